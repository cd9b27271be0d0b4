mod shipped_files;

use connector_core::Channel;
use connector_core::testing::MemorySource;

use super::*;
use crate::config::{ChannelFile, Document};

fn wire_example(text: &str, secrets: &[&str]) -> Wired {
    let mut document = Document::parse(Path::new("config/shopify.toml"), text).unwrap();
    document.overlay(secrets.iter().map(|name| (name.into(), "secret".into()))).unwrap();
    wire(document).unwrap()
}

const EXAMPLE: &str = include_str!("../../../config/shopify.toml");

#[test]
fn the_ucommerce_example_loads_with_and_without_its_optional_keys() {
    let text = include_str!("../../../config/ucommerce.toml").replace("\n#ca_file", "\n# ca_file");
    for text in [text.replace("\n# ", "\n## ").replace("\n#", "\n"), text] {
        assert_eq!(
            wire_example(&text, &["SHELFSYNC_PERFION__PASSWORD"]).identity.channel,
            "Ucommerce"
        );
    }
}

#[test]
fn the_sana_example_loads_with_and_without_its_optional_keys() {
    let text = include_str!("../../../config/sana.toml").to_owned();
    for text in [text.replace("\n# ", "\n## ").replace("\n#", "\n"), text] {
        assert!(wire_example(&text, &["SHELFSYNC_PERFION__PASSWORD"]).gateway.is_some());
    }
}

#[test]
fn the_example_file_loads() {
    let secrets = ["SHELFSYNC_PERFION__PASSWORD", "SHELFSYNC_SHOPIFY__CLIENT_SECRET"];
    let wired = wire_example(EXAMPLE, &secrets);
    assert_eq!(wired.identity.channel, "Shopify");
    assert_eq!(wired.log.folder, Path::new("config/logs"));
}

#[test]
fn the_example_file_loads_with_its_optional_keys_switched_on() {
    let wired = wire_example(&EXAMPLE.replace("\n# ", "\n## ").replace("\n#", "\n"), &[]);
    assert_eq!(wired.identity.channel, "Shopify");
}

#[test]
fn every_shop_takes_a_source_that_is_on_disk() {
    let source = BuiltSource {
        source: Arc::new(MemorySource::new(Channel::new("Web"))),
        channel: "Web".into(),
        location: "file:///data/products.xlsx".parse().unwrap(),
    };
    for (shop, setup) in SHOPS.iter().filter_map(|shop| Some((shop, shop.setup.as_ref()?))) {
        let channel_file = Path::new("shop.toml");
        let mut document = Document::parse(channel_file, setup.example).unwrap();
        document.overlay(setup.secret.map(|name| (name.into(), "secret".into()))).unwrap();
        let file = ChannelFile::read(document, &[("perfion", ())], &[(shop.table, ())]).unwrap();
        let context = AdapterContext { channel_file, network: &file.network, shop: shop.table };
        let failure = (shop.build)(&file.shop.1, &context, &source).err();
        assert!(failure.is_none(), "{}: {failure:?}", shop.table);
    }
}

#[test]
fn a_shop_is_identified_without_its_secrets() {
    let source = "[perfion]\nurl = 'https://pim.example'\nchannel = 'Web'\n";
    for (table, identity) in [
        ("[shopify]\nurl = 'https://A.myshopify.com/'\ntoken = 'secret'", "a.myshopify.com"),
        (
            "[ucommerce]\nconnection_string = 'User=a;Pwd={secret;Database=x};Data Source=tcp:db,1;\
             Initial Catalog=shop'",
            "db,1/shop",
        ),
        ("[sana]\nerp_url = 'https://erp.example:7047/ws?key=secret'", "erp.example:7047/ws"),
        ("[sana]\ntoken = 'secret'", "shopify.snapshot.db"),
    ] {
        assert_eq!(wire_example(&format!("{source}{table}"), &[]).identity.shop, identity);
    }
}

#[test]
fn a_source_or_shop_that_the_build_leaves_out_is_refused_with_its_feature() {
    let refusal = |text| {
        let document = Document::parse(Path::new("shop.toml"), text).unwrap();
        let chosen = wiring::choose(document, &[&file::ADAPTER], &[&shopify::ADAPTER]);
        chosen.err().map(|failure| failure.to_string())
    };
    assert_eq!(refusal("[file]\n[shopify]"), None);
    for (text, feature) in [
        ("[perfion]\n[shopify]", "perfion"),
        ("[file]\n[sana]", "sana"),
        ("[file]\n[ucommerce]", "ucommerce"),
    ] {
        let refusal = refusal(text).unwrap();
        assert!(refusal.contains(&format!("add {feature} to --features")), "{refusal}");
    }
}
