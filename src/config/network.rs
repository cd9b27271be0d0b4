//! The `[network]` table.

use std::path::PathBuf;

use connector_core::http::Network;
use connector_core::values;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use super::{ConfigError, Table, secrets};

#[derive(Deserialize)]
struct NetworkSection {
    proxy: Option<SecretString>,
    no_proxy: Option<Hosts>,
    ca_file: Option<PathBuf>,
}

/// A list, or one text as in `NO_PROXY`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "write a list of hosts in quotes")]
enum Hosts {
    Joined(String),
    Listed(Vec<String>),
}

impl Hosts {
    fn joined(self) -> String {
        match self {
            // A variable may hold a TOML array.
            Self::Joined(text) if text.contains(['"', '\'']) => {
                text.trim().trim_matches(['[', ']']).replace(['"', '\''], "")
            }
            Self::Joined(text) => text,
            Self::Listed(hosts) => hosts.join(","),
        }
    }
}

pub(super) fn read(table: &Table) -> Result<Network, ConfigError> {
    let NetworkSection { proxy, no_proxy, ca_file } = table.read()?;
    let mut network = Network::default();
    if let Some(proxy) = proxy {
        network.set_proxy(proxy.expose_secret()).map_err(|why| table.key_error("proxy", why))?;
    }
    let hosts = no_proxy.map(Hosts::joined).unwrap_or_default();
    network.set_no_proxy(values::list(&hosts)).map_err(|why| table.key_error("no_proxy", why))?;
    if let Some(path) = ca_file {
        let file = secrets::read(&table.origin.folder().join(path));
        let file = file.map_err(|why| table.key_error("ca_file", why))?;
        network.set_authorities(&file).map_err(|why| table.key_error("ca_file", why))?;
    }
    Ok(network)
}
