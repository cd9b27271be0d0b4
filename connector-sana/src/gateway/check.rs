//! Checks what the gateway needs, without taking its address: a running service may hold that.

use connector_core::http::{Effect, Http, Reply};
use connector_core::{Channel, Checklist, Error, Result, Source};
use hyper::Method;
use url::Url;

use super::{Gateway, schemes, server};
use crate::SanaOptions;
use crate::mismatch::Mismatch;

impl Gateway {
    pub(crate) async fn check(self, source: Option<(&dyn Source, &Channel)>, list: &mut Checklist) {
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
                None => list.warn("ERP", format!("Every caller is refused. {}", super::SET_ACCESS)),
            };
        };
        let Some(http) = list.take("ERP", erp.http()) else { return };
        let Some(mut reply) = list.connect("ERP", "sana.erp_url", probe(http, &erp.url)).await
        else {
            return;
        };
        if schemes::drop_windows_offers(&mut reply.headers) {
            return list.warn("ERP", Mismatch::WindowsLogin.to_string());
        }
        list.pass("ERP", format!("It answers (HTTP {}).", reply.status.as_u16()));
        drop(reply);
        self.try_products(erp, source, list).await;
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
