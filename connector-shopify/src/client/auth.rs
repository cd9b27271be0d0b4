//! The two kinds of Admin API credentials.

use std::time::Duration;

use connector_core::http::{Effect, Http, TokenCache};
use connector_core::{Error, Result};
use reqwest::Method;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use url::Url;

use super::errors;
use crate::ShopifyOptions;

pub(super) enum Credentials {
    Permanent(SecretString),
    Client { id: String, secret: SecretString, exchange: Url, cache: TokenCache },
}

#[derive(Deserialize)]
struct Grant {
    access_token: SecretString,
    expires_in: Option<u64>,
}

impl Credentials {
    pub(super) fn new(options: &ShopifyOptions) -> Result<Self> {
        let filled = |secret: &Option<SecretString>| -> Option<SecretString> {
            Some(secret.as_ref()?.expose_secret().trim()).filter(|s| !s.is_empty()).map(Into::into)
        };
        match (filled(&options.token), &options.client_id, filled(&options.client_secret)) {
            (Some(token), None, None) => Ok(Self::Permanent(token)),
            (None, Some(id), Some(secret)) => {
                let mut exchange = options.url.clone();
                exchange.set_path("/admin/oauth/access_token");
                Ok(Self::Client { id: id.clone(), secret, exchange, cache: TokenCache::default() })
            }
            _ => Err(Error::configuration(
                "[shopify] needs either token, or both client_id and client_secret.",
            )),
        }
    }

    pub(super) async fn token(&self, http: &Http) -> Result<SecretString> {
        let (id, secret, exchange, cache) = match self {
            Self::Permanent(token) => return Ok(token.clone()),
            Self::Client { id, secret, exchange, cache } => (id, secret, exchange, cache),
        };
        let issue = || async {
            let form = [
                ("grant_type", "client_credentials"),
                ("client_id", id),
                ("client_secret", secret.expose_secret()),
            ];
            let request = http.request(Method::POST, exchange.clone()).form(&form);
            let reply = http.send("token exchange", Effect::Read, request).await?;
            let status = reply.status.as_u16();
            let error = match (status, serde_json::from_slice::<Grant>(&reply.body)) {
                (200, Ok(grant)) => {
                    return Ok((grant.access_token, grant.expires_in.map(Duration::from_secs)));
                }
                (200 | 429 | 430 | 500.., _) => {
                    Error::temporary(format!("Shopify gave no token (HTTP {status})."))
                }
                _ if String::from_utf8_lossy(&reply.body).contains("shop_not_permitted") => {
                    Error::fatal(
                        "Shopify refuses client credentials for this shop (shop_not_permitted). \
                         The app and the shop must be in one organisation.",
                    )
                }
                _ => errors::for_shop(status).unwrap_or_else(|| {
                    Error::fatal(format!(
                        "Shopify refused the client credentials (HTTP {status}). Check client_id \
                         and client_secret in [shopify], and that the app is installed."
                    ))
                }),
            };
            Err(error.retry_after(reply.retry_after()).in_request(reply.request))
        };
        cache.get(issue).await
    }

    /// Drops a refused token, and says whether a new one can be had.
    pub(super) async fn renew(&self, refused: &SecretString) -> bool {
        let Self::Client { cache, .. } = self else { return false };
        cache.reject(refused).await;
        true
    }
}
