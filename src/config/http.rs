//! The `[http]` table.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use super::{ConfigError, Document};

const DEFAULT_PORT: u16 = 9464;

/// Where the HTTP port listens, and who may use it.
pub(crate) struct HttpOptions {
    pub(crate) listen: SocketAddr,
    pub(crate) token: Option<SecretString>,
}

#[derive(Deserialize)]
struct HttpSection {
    listen: Option<Listen>,
    token: Option<SecretString>,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Listen(SocketAddr);

impl TryFrom<String> for Listen {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let address = text.trim().to_ascii_lowercase().replace("localhost:", "127.0.0.1:").parse();
        address.map(Self).map_err(|_| "give an IP address, a colon and a port, as in the default")
    }
}

impl HttpOptions {
    /// Takes the table out of the document, if it has one, and validates it.
    pub(crate) fn take(document: &mut Document) -> Result<Option<Self>, ConfigError> {
        if !document.has("http") {
            return Ok(None);
        }
        let table = document.take("http");
        let HttpSection { listen, token } = table.read()?;
        let fits_a_header =
            |token: &str| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        if token.as_ref().is_some_and(|token| !fits_a_header(token.expose_secret().trim())) {
            return Err(table.key_error(
                "token",
                "must be ASCII letters, digits or punctuation, without spaces. `openssl rand -hex \
                 32` makes a good one",
            ));
        }
        let listen = listen.map_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(), |listen| listen.0);
        Ok(Some(Self { listen, token }))
    }

    /// The port's address for a caller on this machine.
    pub(crate) fn local_url(&self) -> String {
        let mut address = self.listen;
        match address {
            _ if !address.ip().is_unspecified() => {}
            SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        format!("http://{address}")
    }
}
