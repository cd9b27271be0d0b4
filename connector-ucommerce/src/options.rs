//! The `[ucommerce]` table of the channel file.

use std::collections::BTreeMap;
use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;
use std::time::Duration;

use connector_core::http::Network;
use secrecy::SecretString;
use serde::Deserialize;
use url::Url;

/// How to reach one Ucommerce database.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct UcommerceOptions {
    /// In ADO.NET's form, such as `Server=db,1433;Database=shop;User ID=sync`.
    pub connection_string: SecretString,
    /// Replaces the connection string's password.
    pub password: Option<SecretString>,
    /// A PEM or DER file of authorities to trust, besides the system's. The network's by default.
    pub ca_file: Option<PathBuf>,
    /// The most connections that are open at once. 8 by default.
    pub pool_size: Option<NonZeroU16>,
    /// For connecting, and for each request. 100 by default.
    pub timeout_seconds: Option<NonZeroU32>,
    /// What the value of an enum field is stored as.
    #[serde(default)]
    pub enum_storage: EnumStorage,
    /// The calls that are made, in this order, after a run that changed something.
    #[serde(default)]
    pub after_sync: Vec<AfterSync>,
    /// The proxy and the private authorities, from the `[network]` table.
    #[serde(skip)]
    pub network: Network,
}

/// What the value of an enum field is stored as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EnumStorage {
    /// The choice's `Guid`.
    Guid,
    /// The choice's `Value`.
    Value,
    /// The value in Classic. In Next Gen, what the database's own rows use, or else the `Guid`.
    #[default]
    Auto,
}

/// An HTTP call that makes the site index its catalogue again, or clear a cache.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AfterSync {
    /// The whole address.
    pub url: Url,
    /// `POST` by default.
    pub method: Option<String>,
    /// Headers by name. Their values are never logged.
    #[serde(default)]
    pub headers: BTreeMap<String, SecretString>,
}

impl AfterSync {
    /// An empty `POST` to `url`.
    pub fn new(url: Url) -> Self {
        Self { url, method: None, headers: BTreeMap::new() }
    }
}

impl UcommerceOptions {
    /// The defaults for that database.
    pub fn new(connection_string: impl Into<SecretString>) -> Self {
        Self {
            connection_string: connection_string.into(),
            password: None,
            ca_file: None,
            pool_size: None,
            timeout_seconds: None,
            enum_storage: EnumStorage::Auto,
            after_sync: Vec::new(),
            network: Network::default(),
        }
    }

    /// The connection string's server and database, as `SERVER/DATABASE`, without its login.
    pub fn server_and_database(&self) -> String {
        crate::sql::server_and_database(self)
    }

    pub(crate) fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.map_or(100, NonZeroU32::get).into())
    }
}
