//! The `[perfion]` table of the channel file.

use std::num::NonZeroU32;
use std::time::Duration;

use connector_core::http::{HttpOptions, Network};
use connector_core::{Error, Language, Result};
use secrecy::SecretString;
use serde::Deserialize;
use url::Url;

use crate::{dialect, inferred};

const SERVICE_PATH: &str = "/Perfion/GetData.asmx";

/// Where Perfion is, and how to talk to it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PerfionOptions {
    /// The SOAP address, or a base address to which `/Perfion/GetData.asmx` is added.
    pub url: Url,
    /// The name of the ECommerce channel.
    pub channel: String,
    /// The key `where`: a `<Where>` element of the Query API. Products outside it are left alone.
    #[serde(rename = "where")]
    pub filter: Option<String>,
    /// A ready-made bearer token, instead of `user` and `password`.
    pub token: Option<SecretString>,
    /// The Perfion user.
    pub user: Option<String>,
    /// That user's password, as typed at login.
    pub password: Option<SecretString>,
    /// How `user` and `password` are sent. Basic, if not set.
    pub auth: Option<Auth>,
    /// For one request, including its reply. 100 by default.
    #[serde(default = "default_timeout_seconds")]
    pub timeout_seconds: u64,
    /// A cap on the request rate. None by default.
    pub requests_per_second: Option<NonZeroU32>,
    /// A longer reply is refused, and replies that are read at the same time share the limit. It
    /// also bounds their XML elements and their text. 128 by default.
    #[serde(default = "default_max_reply_mb")]
    pub max_reply_mb: usize,
    /// A larger embedded file fails its item. 64 by default.
    #[serde(default = "default_max_file_mb")]
    pub max_file_mb: usize,
    /// Each language's code with its culture, the main one first, instead of those that Perfion
    /// lists. In the file it is a table, such as `{ EN = "en-US", DAN = "da-DK" }`.
    #[serde(default, deserialize_with = "dialect::languages")]
    pub languages: Vec<Language>,
    /// The attribute that gives the language of a value with no `culture`, instead of `language`.
    pub language_attribute: Option<String>,
    /// The base feature of products and variants, instead of their Context mapping's.
    pub product_feature: Option<String>,
    /// The base feature of categories, instead of their Context mapping's.
    pub category_feature: Option<String>,
    /// The element that holds a product's variants, instead of `Variants`.
    pub variant_block: Option<String>,
    /// Whether a variant that is listed beside the products, and names none, belongs to the one
    /// before it.
    #[serde(default)]
    pub variants_follow_product: bool,
    /// The element that holds what a VariantDimension mapping gives, if that is not a field.
    pub dimension_block: Option<String>,
    /// The names of unknown elements that are passed over in silence.
    #[serde(default)]
    pub ignored_blocks: Vec<String>,
    /// What pages of products are ordered by, instead of the key. Empty asks for no order, which
    /// is `false` in the file.
    #[serde(default, deserialize_with = "dialect::order")]
    pub order_by: Option<String>,
    /// The `Index` of the first product: 0, as by default, or 1.
    #[serde(default = "default_first_index")]
    pub first_index: usize,
    /// Whether a read may name the mappings that it wants. True by default.
    #[serde(default = "yes")]
    pub reduced_reads: bool,
    /// Whether Perfion is asked to reload its configuration before that is read. True by default.
    #[serde(default = "yes")]
    pub refresh_configuration: bool,
    /// Whether SyncID, SyncDate and SyncMsg are written and heeded. True by default.
    #[serde(default = "yes")]
    pub write_back: bool,
    /// More words by which an error shows that it is worth another attempt.
    #[serde(default)]
    pub retry_errors: Vec<String>,
    /// The proxy and the private authorities, from the `[network]` table.
    #[serde(skip)]
    pub network: Network,
}

/// How a user name and password are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Auth {
    /// In the `Authorization` header, with the password hashed. Perfion 5.0 and later.
    Basic,
    /// In the headers `user` and `pwd`, with the password hashed. Any version.
    Headers,
    /// To `<base>/token`, in exchange for a bearer token that is renewed as needed.
    Token,
}

fn yes() -> bool {
    true
}

fn default_first_index() -> usize {
    inferred::FIRST_INDEX
}

fn default_timeout_seconds() -> u64 {
    100
}

fn default_max_reply_mb() -> usize {
    128
}

fn default_max_file_mb() -> usize {
    64
}

impl PerfionOptions {
    /// The default limits, and no credentials.
    pub fn new(url: Url, channel: impl Into<String>) -> Self {
        Self {
            url,
            channel: channel.into(),
            filter: None,
            token: None,
            user: None,
            password: None,
            auth: None,
            timeout_seconds: default_timeout_seconds(),
            requests_per_second: None,
            max_reply_mb: default_max_reply_mb(),
            max_file_mb: default_max_file_mb(),
            languages: Vec::new(),
            language_attribute: None,
            product_feature: None,
            category_feature: None,
            variant_block: None,
            variants_follow_product: false,
            dimension_block: None,
            ignored_blocks: Vec::new(),
            order_by: None,
            first_index: default_first_index(),
            reduced_reads: true,
            refresh_configuration: true,
            write_back: true,
            retry_errors: Vec::new(),
            network: Network::default(),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let problem = if !matches!(self.url.scheme(), "http" | "https") {
            "perfion.url must begin with https:// or http://."
        } else if !self.url.username().is_empty() || self.url.password().is_some() {
            "perfion.url holds a user name or password. Move them to perfion.user and \
             perfion.password."
        } else if self.channel.trim().is_empty() {
            "perfion.channel is empty. Give the name of an ECommerce channel."
        } else if self.timeout_seconds == 0 {
            "perfion.timeout_seconds must be at least 1."
        } else if self.max_reply_mb == 0 {
            "perfion.max_reply_mb must be at least 1."
        } else if self.max_file_mb == 0 {
            "perfion.max_file_mb must be at least 1."
        } else if self.first_index > 1 {
            "perfion.first_index must be 0 or 1."
        } else if self.retry_errors.iter().any(|words| words.trim().is_empty()) {
            "perfion.retry_errors has a blank entry. Take it out."
        } else {
            return Ok(());
        };
        Err(Error::configuration(problem))
    }

    pub(crate) fn http(&self) -> HttpOptions {
        let mut http = HttpOptions::default();
        http.network = self.network.clone();
        http.timeout = Duration::from_secs(self.timeout_seconds);
        http.max_reply_bytes = self.max_reply_mb.saturating_mul(1 << 20);
        http.shares_reply_limit = true;
        http.requests_per_second = self.requests_per_second;
        http
    }

    /// The memory for the XML tree of one reply: twice the limit of its text.
    pub(crate) fn max_tree_bytes(&self) -> usize {
        self.max_reply_mb.saturating_mul(2 << 20)
    }

    /// The text of the items in one reply, files aside. A shop makes several copies of it.
    pub(crate) fn max_text_bytes(&self) -> usize {
        self.max_reply_mb.saturating_mul(1 << 18)
    }

    /// The address that requests go to, whichever form `url` has.
    pub fn service_url(&self) -> Url {
        match self.service_path() {
            Some(path) => self.at(path),
            None => self.at(&format!("{}{SERVICE_PATH}", self.base_path())),
        }
    }

    pub(crate) fn token_url(&self) -> Url {
        self.at(&format!("{}/token", self.base_path()))
    }

    /// The path, if it names the service itself.
    fn service_path(&self) -> Option<&str> {
        let path = self.url.path().trim_end_matches('/');
        path.to_ascii_lowercase().ends_with(".asmx").then_some(path)
    }

    fn base_path(&self) -> &str {
        let Some(path) = self.service_path() else { return self.url.path().trim_end_matches('/') };
        let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
        match folder.rsplit_once('/') {
            Some((base, last)) if last.eq_ignore_ascii_case("Perfion") => base,
            _ => folder,
        }
    }

    /// Drops the query too: an address copied from a browser tends to end in `?WSDL`.
    fn at(&self, path: &str) -> Url {
        let mut url = self.url.clone();
        url.set_path(path);
        url.set_query(None);
        url.set_fragment(None);
        url
    }
}
