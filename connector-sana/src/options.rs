//! The `[sana]` table of the channel file.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};
use std::time::Duration;

use connector_core::http::Network;
use connector_core::{Error, Result};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use url::Url;

use crate::Names;
use crate::mapping::{is_date_format, lcid_of};

/// Where the snapshot is kept, and how the gateway serves it.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SanaOptions {
    /// The SQLite file.
    pub snapshot: PathBuf,
    /// The gateway's address. `127.0.0.1:8470` by default.
    pub listen: SocketAddr,
    /// The ERP's SOAP address. Without it there is no relay.
    pub erp_url: Option<Url>,
    /// Whether a call whose address names another company than `erp_url` is relayed all the same.
    pub any_path: bool,
    /// Whether connections to the ERP are kept open. That is faster, but a call fails if the ERP
    /// closes its connection at that moment.
    pub reuse_connections: bool,
    /// The user of a Basic login to the ERP. Only the checklist uses it.
    pub erp_user: Option<String>,
    /// That user's password.
    pub erp_password: Option<SecretString>,
    /// A bearer token for the ERP, in place of those two.
    pub erp_token: Option<SecretString>,
    /// The `WebsiteId` of the checklist's call to the ERP.
    pub website_id: Option<String>,
    /// The bearer token that the gateway accepts. Without it the plain endpoints refuse all.
    pub token: Option<SecretString>,
    /// A PEM file with the gateway's certificate and its chain.
    pub tls_certificate: Option<PathBuf>,
    /// A PEM file with that certificate's private key.
    pub tls_key: Option<PathBuf>,
    /// The culture whose fields carry no LCID. The channel's first by default.
    pub default_culture: Option<String>,
    /// The name of a field in another culture. `{name}_{lcid}` by default.
    pub localised_name: String,
    /// How the ERP writes true. By default, values are passed on as the source writes them.
    pub true_text: Option<String>,
    /// How the ERP writes false.
    pub false_text: Option<String>,
    /// How the ERP writes a date, in the notation of `strftime`, such as `%m/%d/%y`.
    pub date_format: Option<String>,
    /// The ERP's decimal separator.
    pub decimal_separator: Option<char>,
    /// How much memory holds files that were fetched. 256 by default.
    pub file_cache_mb: u32,
    /// A longer request is refused, and requests in flight share the limit. 32 by default.
    pub max_request_mb: NonZeroU16,
    /// The same for the ERP's replies. It also bounds the number of XML elements. 64 by default.
    pub max_reply_mb: NonZeroU16,
    /// For receiving a request, and for each call to the ERP or for a file. 100 by default.
    pub timeout_seconds: NonZeroU32,
    /// The names that Sana does not publish.
    pub names: Names,
    /// The source's own address: files may be fetched from its host.
    #[serde(skip)]
    pub source_url: Option<Url>,
    /// The proxy and the private authorities, from the `[network]` table.
    #[serde(skip)]
    pub network: Network,
}

impl Default for SanaOptions {
    fn default() -> Self {
        Self::new(PathBuf::new())
    }
}

impl SanaOptions {
    /// The defaults, with the snapshot in that file.
    pub fn new(snapshot: impl Into<PathBuf>) -> Self {
        Self {
            snapshot: snapshot.into(),
            listen: (Ipv4Addr::LOCALHOST, 8470).into(),
            erp_url: None,
            any_path: false,
            reuse_connections: false,
            erp_user: None,
            erp_password: None,
            erp_token: None,
            website_id: None,
            token: None,
            true_text: None,
            false_text: None,
            date_format: None,
            decimal_separator: None,
            tls_certificate: None,
            tls_key: None,
            default_culture: None,
            localised_name: "{name}_{lcid}".to_owned(),
            file_cache_mb: 256,
            max_request_mb: NonZeroU16::new(32).unwrap_or(NonZeroU16::MIN),
            max_reply_mb: NonZeroU16::new(64).unwrap_or(NonZeroU16::MIN),
            timeout_seconds: NonZeroU32::new(100).unwrap_or(NonZeroU32::MIN),
            names: Names::default(),
            source_url: None,
            network: Network::default(),
        }
    }

    /// Takes relative paths as relative to a channel file, which also names an unnamed snapshot.
    #[must_use]
    pub fn beside(mut self, channel_file: &Path) -> Self {
        let folder = channel_file.parent().unwrap_or(Path::new(""));
        self.snapshot = match self.snapshot.as_os_str().is_empty() {
            true => channel_file.with_extension("snapshot.db"),
            false => folder.join(self.snapshot),
        };
        self.tls_certificate = self.tls_certificate.map(|file| folder.join(file));
        self.tls_key = self.tls_key.map(|file| folder.join(file));
        self
    }

    pub(crate) fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.get().into())
    }

    pub(crate) fn max_request_bytes(&self) -> usize {
        usize::from(self.max_request_mb.get()).saturating_mul(1 << 20)
    }

    pub(crate) fn max_reply_bytes(&self) -> usize {
        usize::from(self.max_reply_mb.get()).saturating_mul(1 << 20)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let erp = self.erp_url.as_ref();
        let token = self.token.as_ref().map(|token| token.expose_secret().trim());
        let problem = if self.snapshot.file_name().is_none() {
            "sana.snapshot must name a file."
        } else if erp.is_some_and(|url| !matches!(url.scheme(), "http" | "https")) {
            "sana.erp_url must begin with http:// or https://."
        } else if erp.is_some_and(|url| !url.username().is_empty() || url.password().is_some()) {
            "sana.erp_url holds a login, which every caller would get. Take it out: the relay \
             passes on Sana's own."
        } else if token.is_some_and(|t| t.is_empty() || !t.bytes().all(|b| b.is_ascii_graphic())) {
            "sana.token must be one word of ASCII letters, digits and punctuation."
        } else if !self.listen.ip().is_loopback() && token.is_none() && erp.is_none() {
            "sana.listen is not a loopback address, and no caller could authenticate. Set \
             sana.token or sana.erp_url."
        } else if self.tls_certificate.is_some() != self.tls_key.is_some() {
            "sana.tls_certificate and sana.tls_key go together. Set both, or neither."
        } else if !["{name}", "{lcid}"].iter().all(|part| self.localised_name.contains(part)) {
            "sana.localised_name must hold {name} and {lcid}, as in \"{name}_{lcid}\"."
        } else if self.default_culture.as_deref().is_some_and(|name| lcid_of(name).is_none()) {
            "sana.default_culture is not a culture that has an LCID. Write it like en-US."
        } else if self.true_text.is_some() != self.false_text.is_some() {
            "sana.true_text and sana.false_text go together. Set both, or neither."
        } else if self.date_format.as_deref().is_some_and(|format| !is_date_format(format)) {
            "sana.date_format is no format for a date. Write it like \"%m/%d/%Y %H:%M\"."
        } else if self.erp_user.is_some() != self.erp_password.is_some() {
            "sana.erp_user and sana.erp_password go together. Set both, or neither."
        } else {
            return self.names.validate();
        };
        Err(Error::configuration(problem))
    }
}
