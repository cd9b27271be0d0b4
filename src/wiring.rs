//! The one place that names the adapters.

use std::path::Path;
use std::sync::Arc;

use connector_core::{Engine, Shop};
use connector_perfion::{Perfion, PerfionOptions};
use connector_shopify::Shopify;
use connector_ucommerce::{Ucommerce, UcommerceOptions};
use url::Url;

use crate::config::{ChannelFile, Document, LogOptions, Table};
use crate::exit::Failure;

/// Builds a shop from its table, the source's address and the channel file's folder.
type Connect = fn(&Table, &Url, &Path) -> Result<Arc<dyn Shop>, Failure>;

/// Each shop, by the name of its table in the channel file.
const SHOPS: &[(&str, Connect)] = &[
    ("shopify", |table, source, _| Ok(Arc::new(Shopify::new(table.read()?, source)?))),
    ("ucommerce", |table, _, folder| {
        let mut options: UcommerceOptions = table.read()?;
        options.ca_file = options.ca_file.map(|file| folder.join(file));
        Ok(Arc::new(Ucommerce::new(options)?))
    }),
];

/// A channel that is ready to run. Nothing has been contacted or written yet.
pub(crate) struct Wired {
    pub(crate) engine: Engine,
    pub(crate) source_url: Url,
    pub(crate) channel: String,
    pub(crate) log: LogOptions,
}

pub(crate) fn wire(document: Document) -> Result<Wired, Failure> {
    let folder = document.path().parent().map(Path::to_owned).unwrap_or_default();
    let file = ChannelFile::read(document, SHOPS)?;
    let source: PerfionOptions = file.source.read()?;
    let (source_url, channel) = (source.service_url(), source.channel.clone());
    let (connect, table) = &file.shop;
    let shop = connect(table, &source_url, &folder)?;
    let engine = Engine::new(Arc::new(Perfion::new(source)?), shop, file.sync);
    Ok(Wired { engine, source_url, channel, log: file.log })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wire_example(text: &str, secrets: &[&str]) -> Wired {
        let mut document = Document::parse(Path::new("config/shopify.toml"), text).unwrap();
        document.overlay(secrets.iter().map(|name| (name.into(), "secret".into()))).unwrap();
        wire(document).unwrap()
    }

    const EXAMPLE: &str = include_str!("../config/shopify.toml");

    #[test]
    fn the_ucommerce_example_loads_with_and_without_its_optional_keys() {
        let text = include_str!("../config/ucommerce.toml").replace("\n#ca_file", "\n# ca_file");
        for text in [text.replace("\n# ", "\n## ").replace("\n#", "\n"), text] {
            assert_eq!(wire_example(&text, &["SHELFSYNC_PERFION__PASSWORD"]).channel, "Ucommerce");
        }
    }

    #[test]
    fn the_example_file_loads() {
        let secrets = ["SHELFSYNC_PERFION__PASSWORD", "SHELFSYNC_SHOPIFY__CLIENT_SECRET"];
        let wired = wire_example(EXAMPLE, &secrets);
        assert_eq!(wired.channel, "Shopify");
        assert_eq!(wired.log.folder, Path::new("config/logs"));
    }

    #[test]
    fn the_example_file_loads_with_its_optional_keys_switched_on() {
        let wired = wire_example(&EXAMPLE.replace("\n# ", "\n## ").replace("\n#", "\n"), &[]);
        assert_eq!(wired.channel, "Shopify");
    }
}
