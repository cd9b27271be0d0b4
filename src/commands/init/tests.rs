//! Checks what `init` writes and lists against the file's reader and the adapters' reviews.

use std::sync::Arc;

use connector_core::testing::MemorySource;
use connector_core::{Channel, Engine, Entity, Mapping, OutputKind, Review, Source, SyncOptions};
use connector_perfion::{Perfion, PerfionOptions};

use super::*;
use crate::adapters::{perfion, wire};
use crate::config::Document;

fn listed(setup: &ShopSetup, optional_too: bool) -> Channel {
    let mut channel = Channel::new("Web");
    for own in perfion::mappings(setup).filter(|own| own.is_mandatory || optional_too) {
        let kind = match own.kind {
            "Context" => OutputKind::Context,
            "KeyField" => OutputKind::Key,
            "Field" => OutputKind::Field,
            "Image(Url)" => OutputKind::Image,
            "Attachment(Url)" => OutputKind::Attachment,
            "RelatedCategory" => OutputKind::RelatedCategory,
            "VariantDimension" => OutputKind::VariantDimension,
            other => panic!("Perfion has no output kind {other}"),
        };
        let mapping = |entity: &Entity| {
            let mut mapping = Mapping::new(*entity, own.from, own.to, kind);
            // Perfion marks its own mappings as inputs.
            mapping.is_input = own.to.starts_with("ECommerce");
            mapping
        };
        channel.mappings.extend(own.entities.iter().map(mapping));
    }
    if optional_too {
        channel.settings = setup.settings.iter().map(|[name, value, _]| (name, value)).collect();
    }
    channel
}

async fn review(setup: &ShopSetup, mut channel: Channel) -> Review {
    let mut document = Document::parse(Path::new("shop.toml"), setup.example).unwrap();
    let secrets = ["SHELFSYNC_PERFION__PASSWORD"].into_iter().chain(setup.secret);
    document.overlay(secrets.map(|name| (name.into(), "secret".into()))).unwrap();
    let mut options = SyncOptions::default();
    options.settings.set("SyncType", "Add, Update");
    // The source in memory does not declare the settings that Perfion acts on.
    let perfion = Perfion::new(PerfionOptions::new("http://localhost".parse().unwrap(), "Web"));
    let declared = perfion.unwrap().capabilities().settings;
    channel.settings = channel.settings.iter().filter(|own| !declared.contains(&own.0)).collect();
    let source = Arc::new(MemorySource::new(channel));
    let engine = Engine::new(source, wire(document).unwrap().shop, options);
    engine.configure().await.unwrap().review().clone()
}

#[tokio::test]
async fn the_mandatory_mappings_pass_review_and_none_can_be_spared() {
    for (shop, setup) in shops() {
        let mut channel = listed(setup, false);
        assert_eq!(review(setup, channel.clone()).await.errors, [""; 0], "{}", shop.table);
        // Without a field, an entity that loses its key would count as not synced.
        let message = |entity| Mapping::new(entity, "SyncMsg", "SyncMsg", OutputKind::Field);
        let count = channel.mappings.len();
        channel.mappings.extend([Entity::Product, Entity::Category].map(message));
        for position in 0..count {
            let mut without = channel.clone();
            let gone = without.mappings.remove(position);
            // Perfion needs these, so the shop's review does not miss them.
            if gone.kind != OutputKind::Context && gone.entity != Entity::Variant {
                assert_eq!(review(setup, without).await.errors.len(), 1, "{gone:?}");
            }
        }
    }
}

#[tokio::test]
async fn every_listed_mapping_and_setting_is_known_to_its_shop() {
    for (shop, setup) in shops() {
        let Review { errors, warnings, .. } = review(setup, listed(setup, true)).await;
        assert_eq!((errors, warnings), (vec![], vec![]), "{}", shop.table);
    }
}

#[tokio::test]
async fn a_flag_of_another_shop_names_the_shops_that_take_it() {
    use clap::Parser;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shop.toml");
    for (shop, flag, expected) in [
        ("UCommerce", "--shop-url", "--shop-url needs --shop shopify or sana."),
        ("sana", "--client-id", "--client-id needs --shop shopify."),
        ("shopify", "--connection-string", "--connection-string needs --shop ucommerce."),
    ] {
        let words = ["shelfsync", "init", file.to_str().unwrap(), "--shop", shop, flag, "x"];
        let crate::cli::Command::Init(args) = crate::cli::Cli::parse_from(words).command else {
            panic!("another command");
        };
        assert_eq!(init(&args).await.unwrap_err().to_string(), expected);
    }
    assert!(!file.exists());
}

#[test]
fn any_value_is_written_as_valid_toml() {
    let controls: String = ('\0'..='\u{a0}').collect();
    for value in ["", r"C:\new", "\"\n[shopify]\nurl = '", "'''靴🍵\u{2028}\u{feff}", &controls]
    {
        let placeholder = Placeholder { table: "perfion", key: "url", value: Some(value) };
        let text = fill(shops().next().unwrap().1.example, &[placeholder]);
        let toml = toml_edit::ImDocument::parse(text).unwrap();
        assert_eq!(toml["perfion"]["url"].as_str(), Some(value));
        assert_eq!(toml["shopify"]["url"].as_str(), Some("https://example.myshopify.com"));
    }
}
