//! Checks what the gateway needs, without taking its address: a running service may hold that.

use connector_core::http::{Effect, Http, Reply};
use connector_core::{Checklist, Error, Result};
use hyper::Method;
use hyper::header::WWW_AUTHENTICATE;
use url::Url;

use super::{Gateway, server};
use crate::SanaOptions;

impl Gateway {
    pub(crate) async fn check(self, list: &mut Checklist) {
        let SanaOptions { listen, tls_certificate, tls_key, .. } = &*self.options;
        if let (Some(certificate), Some(key)) = (tls_certificate, tls_key) {
            if list.take("Gateway", server::acceptor(certificate, key)).is_some() {
                list.pass("Gateway", format!("It is set to listen on https://{listen}."));
            }
        } else if listen.ip().is_loopback() {
            list.pass("Gateway", format!("It is set to listen on http://{listen}."));
        } else {
            let risk = format!("Logins and orders reach {listen} unencrypted.");
            list.warn("Gateway", format!("{risk} Set sana.tls_certificate and sana.tls_key."));
        }
        let Some(erp) = &self.erp else {
            return match self.options.token {
                Some(_) => list.pass("ERP", "None is set, so only add-ons can call the gateway."),
                None => {
                    list.warn("ERP", "Every caller is refused. Set sana.erp_url or sana.token.")
                }
            };
        };
        let Some(http) = list.take("ERP", erp.http()) else { return };
        match list.connect("ERP", "sana.erp_url", probe(http, &erp.url)).await {
            None => {}
            Some(reply) if offers_only_windows_logins(&reply) => list.warn(
                "ERP",
                "It asks for a Windows login, which cannot cross the relay. Let Sana use Basic or \
                 OAuth.",
            ),
            Some(reply) => list.pass(
                "ERP",
                format!(
                    "It answers (HTTP {}). Only Sana has its login, so that is not tried.",
                    reply.status.as_u16()
                ),
            ),
        }
    }
}

/// A GET without a login calls no operation. A refusal shows that the service is there.
async fn probe(http: &Http, url: &Url) -> Result<Reply> {
    let reply = http.send("check", Effect::Read, http.request(Method::GET, url.clone())).await?;
    let answered = format!("The ERP answered HTTP {}.", reply.status.as_u16());
    match reply.status.as_u16() {
        300..=399 | 404 | 410 => Err(Error::configuration(format!(
            "{answered} Set sana.erp_url to the whole and final SOAP address."
        ))),
        408 | 429 | 500.. => Err(Error::temporary(answered)),
        _ => Ok(reply),
    }
}

fn offers_only_windows_logins(reply: &Reply) -> bool {
    let offers = reply.headers.get_all(WWW_AUTHENTICATE).iter();
    let offers: String = offers.filter_map(|offer| offer.to_str().ok()).collect();
    let has = |scheme| offers.to_ascii_lowercase().contains(scheme);
    (has("ntlm") || has("negotiate")) && !has("basic") && !has("bearer")
}
