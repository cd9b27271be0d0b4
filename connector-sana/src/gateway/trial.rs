//! The checklist's one real call for products, which shows whether the ERP's reply is understood.

use std::collections::HashSet;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::http::{Effect, Reply, secret_header};
use connector_core::{Channel, Checklist, Detail, Error, Key, Kind, Result, Selection, Source};
use hyper::header::{AUTHORIZATION, CONTENT_TYPE};
use secrecy::ExposeSecret;

use super::{Gateway, XML, soap};
use crate::SanaOptions;
use crate::enrich::{Call, product_ids};
use crate::erp::Erp;
use crate::mismatch::Mismatch;
use crate::names::WEBSITE_ID;
use crate::snapshot::fold;

const TOPIC: &str = "Enrichment";
const PAGE_SIZE: &str = "100";
const LOGIN_KEYS: &str = "sana.erp_user and sana.erp_password, or sana.erp_token";

/// The `Authorization` header of the login that is set for the ERP.
fn erp_login(
    SanaOptions { erp_user, erp_password, erp_token, .. }: &SanaOptions,
) -> Option<String> {
    let pair = erp_user.as_ref().zip(erp_password.as_ref());
    let pair = pair.map(|(user, password)| format!("{user}:{}", password.expose_secret()));
    let bearer = || Some(format!("Bearer {}", erp_token.as_ref()?.expose_secret().trim()));
    pair.map(|pair| format!("Basic {}", BASE64_STANDARD.encode(pair))).or_else(bearer)
}

impl Gateway {
    pub(super) async fn try_products(
        &self,
        erp: &Erp,
        source: Option<(&dyn Source, &Channel)>,
        list: &mut Checklist,
    ) {
        let Some(login) = erp_login(&self.options) else {
            let until = format!(
                "the ERP's login is set: {LOGIN_KEYS}. The secret may come from \
                 SHELFSYNC_SANA__ERP_PASSWORD or SHELFSYNC_SANA__ERP_TOKEN, or from \
                 sana.erp_password_file or sana.erp_token_file"
            );
            return list.skip(TOPIC, &until);
        };
        let Some(reply) = list.take(TOPIC, self.ask_for_products(erp, &login).await) else {
            return;
        };
        let (parser, names, status) =
            (&self.enricher.parser, &self.enricher.names, reply.status.as_u16());
        let unusable = |mismatch: Mismatch| Error::configuration(mismatch.to_string());
        let refused = format!(
            "The ERP answers our call for products with an error (HTTP {status}), so its replies \
             are not checked. Set sana.website_id, and compare [sana.names] with a call of Sana's. If the \
             reply is no error, set sana.names.error to another name."
        );
        match status {
            200 => {}
            401 | 403 => {
                let message = format!("The ERP refuses the login. Correct {LOGIN_KEYS}.");
                return list.fail(TOPIC, &Error::configuration(message));
            }
            _ => return list.warn(TOPIC, refused),
        }
        let read = soap::read_reply(parser, names, &reply.body)
            .and_then(|text| Ok((product_ids(parser.parse(&text).as_ref(), names)?, text)));
        let (ids, text) = match list.take(TOPIC, read.map_err(unusable)) {
            None => return,
            Some((None, _)) => return list.warn(TOPIC, refused),
            Some((Some(ids), text)) => (ids, text),
        };
        let Some(example) = ids.first() else {
            return list.warn(TOPIC, "The ERP lists no products.");
        };
        let (matched, state) = match (self.count_enriched(text).await, source) {
            (Some(count), _) => (Some(count), "enriched"),
            (None, Some(source)) => {
                (list.take(TOPIC, count_offered(source, &ids).await), "in the channel")
            }
            (None, None) => return list.skip(TOPIC, "the channel can be read"),
        };
        let said =
            |count| format!("Of the ERP's first {} products, {count} are {state}.", ids.len());
        let remedy = format!("The KeyField must give the ERP's ids, such as \"{example}\".");
        match matched {
            None => {}
            Some(0) => list.warn(TOPIC, format!("{} {remedy}", said(0))),
            Some(count) => list.pass(TOPIC, said(count)),
        }
    }

    async fn ask_for_products(&self, erp: &Erp, login: &str) -> Result<Reply> {
        let (names, http) = (&*self.enricher.names, erp.http()?);
        let service =
            erp.url.path().split_once("/Codeunit/").map(|(_, name)| name.trim_matches('/'));
        let service = service.unwrap_or("SC_NAV_WebService");
        let namespace = format!("urn:microsoft-dynamics-schemas/codeunit/{service}");
        let method = soap::Method { name: "ProcessRequest".to_owned(), namespace };
        let mut parameters = vec![(&*names.page_index, "0"), (&*names.page_size, PAGE_SIZE)];
        parameters.extend(self.options.website_id.as_deref().map(|id| (WEBSITE_ID, id)));
        let request = (http.request(hyper::Method::POST, erp.url.clone()))
            .header(CONTENT_TYPE, XML)
            .header(AUTHORIZATION, secret_header("sana.erp_token", login)?)
            .header("soapaction", format!("\"{}:{}\"", method.namespace, method.name))
            .body(method.call(names, &names.get_products, &parameters));
        http.send("check", Effect::Read, request).await
    }

    /// How many of the reply's products the gateway enriches. `None` before the first sync.
    async fn count_enriched(&self, reply: Arc<str>) -> Option<u64> {
        let names = &self.enricher.names;
        self.enricher.respond(&Call::new(names, &names.get_products, None)?, reply).await.ok()?;
        Some(self.traffic().counts().matched_products)
    }
}

/// How many of the ids are keys of the channel's products.
async fn count_offered((source, channel): (&dyn Source, &Channel), ids: &[String]) -> Result<u64> {
    let keys = Vec::from_iter(ids.iter().filter_map(|id| Key::new(id)));
    let page =
        source.read(channel, Kind::Product, Selection::Keys(&keys), Detail::Reduced(&[])).await?;
    let offered: HashSet<_> =
        page.items.iter().filter_map(|own| Some(fold(own.key.as_ref()?.as_str()))).collect();
    Ok(ids.iter().filter(|id| offered.contains(&fold(id))).count() as u64)
}
