//! The three ways to authenticate, and the secrets that each puts on the wire.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::http::{Effect, Http, TokenCache, secret_header};
use connector_core::{Error, Result};
use reqwest::Method;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use url::Url;

use crate::failure::{self, Secrets};
use crate::{Auth, PerfionOptions, inferred};

const CHECK_LOGIN: &str = "Check perfion.user, perfion.password and perfion.auth.";

/// What authenticates one request.
#[derive(Clone, Debug, Default)]
pub(crate) struct Authorization {
    pub(crate) headers: HeaderMap,
    pub(crate) secrets: Secrets,
    token: Option<SecretString>,
}

impl Authorization {
    fn bearer(what: &str, token: &SecretString) -> Result<Self> {
        let mut authorization = Self { token: Some(token.clone()), ..Self::default() };
        let token = token.expose_secret().trim();
        authorization
            .headers
            .insert(AUTHORIZATION, secret_header(what, &format!("Bearer {token}"))?);
        authorization.secrets.add(token);
        Ok(authorization)
    }

    /// Perfion takes the password's digest in place of the password, also in Basic.
    fn hashed(user: &str, password: &SecretString, auth: Auth) -> Result<Self> {
        let hash = BASE64_STANDARD.encode(Sha256::digest(password.expose_secret()));
        let mut authorization = Self::default();
        authorization.secrets.add(password.expose_secret());
        authorization.secrets.add(&hash);
        if auth == Auth::Headers {
            authorization.headers.insert("user", secret_header("perfion.user", user)?);
            authorization.headers.insert("pwd", secret_header("perfion.password", &hash)?);
        } else if user.contains(':') {
            return Err(Error::configuration(
                "perfion.user holds a colon, which Basic authentication cannot carry. Set \
                 perfion.auth to \"headers\" or \"token\".",
            ));
        } else {
            let pair = BASE64_STANDARD.encode(format!("{user}:{hash}"));
            let header = secret_header("perfion.user", &format!("Basic {pair}"))?;
            authorization.headers.insert(AUTHORIZATION, header);
            authorization.secrets.add(&pair);
        }
        Ok(authorization)
    }
}

/// Where each request's authorization comes from.
#[derive(Debug)]
pub(crate) enum Credentials {
    Fixed { authorization: Authorization, remedy: &'static str },
    Issued(TokenService),
}

impl Credentials {
    pub(crate) fn new(options: &PerfionOptions) -> Result<Self> {
        let token = options.token.as_ref().filter(|token| !token.expose_secret().trim().is_empty());
        let user = options.user.as_deref().map(str::trim).filter(|user| !user.is_empty());
        let refuse = |problem| Err(Error::configuration(problem));
        let (authorization, remedy) = match (token, user, &options.password, options.auth) {
            (None, None, None, None) => (
                Authorization::default(),
                "Set perfion.token, or perfion.user and perfion.password. The secret may come from \
                 SHELFSYNC_PERFION__TOKEN or SHELFSYNC_PERFION__PASSWORD, or from a file named in \
                 perfion.token_file or perfion.password_file.",
            ),
            (Some(token), None, None, None | Some(Auth::Token)) => (
                Authorization::bearer("perfion.token", token)?,
                "Check perfion.token; it may have expired.",
            ),
            (None, Some(user), Some(password), Some(Auth::Token)) => {
                return Ok(Self::Issued(TokenService {
                    url: options.token_url(),
                    user: user.to_owned(),
                    password: password.clone(),
                    cache: TokenCache::default(),
                }));
            }
            (None, Some(user), Some(password), auth) => {
                (Authorization::hashed(user, password, auth.unwrap_or(Auth::Basic))?, CHECK_LOGIN)
            }
            (Some(_), ..) => {
                return refuse(
                    "perfion.token cannot be combined with perfion.user, perfion.password or \
                     perfion.auth. Keep either the token or those.",
                );
            }
            (None, Some(_), None, _) => return refuse("perfion.user needs perfion.password."),
            (None, None, Some(_), _) => return refuse("perfion.password needs perfion.user."),
            (None, None, None, Some(_)) => {
                return refuse("perfion.auth needs perfion.user and perfion.password.");
            }
        };
        Ok(Self::Fixed { authorization, remedy })
    }

    pub(crate) async fn authorization(&self, http: &Http) -> Result<Authorization> {
        match self {
            Self::Fixed { authorization, .. } => Ok(authorization.clone()),
            Self::Issued(service) => {
                let token = service.cache.get(|| service.issue(http)).await?;
                let mut authorization = Authorization::bearer("Perfion's token", &token)?;
                authorization.secrets.add(service.password.expose_secret());
                Ok(authorization)
            }
        }
    }

    /// Drops an authorization that was refused. Says whether the next one can be any different.
    pub(crate) async fn discard(&self, refused: &Authorization) -> bool {
        let (Self::Issued(service), Some(token)) = (self, &refused.token) else { return false };
        service.cache.reject(token).await;
        true
    }

    /// What to tell the operator after a refusal.
    pub(crate) fn remedy(&self) -> &'static str {
        match self {
            Self::Fixed { remedy, .. } => remedy,
            Self::Issued(_) => CHECK_LOGIN,
        }
    }
}

/// Perfion's token service.
#[derive(Debug)]
pub(crate) struct TokenService {
    url: Url,
    user: String,
    password: SecretString,
    cache: TokenCache,
}

impl TokenService {
    /// The address holds the password and error pages repeat the address, so none is ever quoted.
    async fn issue(&self, http: &Http) -> Result<(SecretString, Option<Duration>)> {
        let request = http.request(Method::GET, self.url.clone()).query(&[
            ("username", self.user.as_str()),
            ("password", self.password.expose_secret()),
            ("grant_type", "Password"),
        ]);
        let reply = http.send("token", Effect::Read, request).await?;
        let service = "Perfion's token service";
        let error = match reply.status.as_u16() {
            200..=299 => match inferred::token(&reply.body) {
                Some(token) => return Ok(token),
                None => Error::temporary(format!("{service} answered without a usable token.")),
            },
            400 => failure::refused(service, &reply, CHECK_LOGIN),
            _ => failure::status(service, &reply, Effect::Read, CHECK_LOGIN, None),
        };
        Err(error.in_request(reply.request))
    }
}
