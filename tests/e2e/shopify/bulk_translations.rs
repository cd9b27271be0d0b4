//! Translations through exports and bulk mutations.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use connector_sandbox::{Entity, Moment};
use connector_shopify::Bulk;

use super::bulk_writes::{findings, lines, on_route};
use super::*;

const MATERIAL: &str = "Metafield|custom|material|single_line_text_field";
const CUT: &str = "Metafield|custom|cut|single_line_text_field";
const PRODUCTS: usize = 3;
const CULTURES: [&str; 2] = ["da-DK", "de-DE"];
/// A text of each kind of resource, and its place in a product of the snapshot.
const TEXTS: [(Entity, &str, &str, &str); 7] = [
    (Product, "Title", "", "title"),
    (Product, "BodyHtml", "", "body_html"),
    (Product, "Options", "/options/0", "name"),
    (Variant, "Size", "/options/0/optionValues/0", "name"),
    (Product, MATERIAL, "/metafields/custom.material", "value"),
    (Variant, CUT, "/variants/0/metafields/custom.cut", "value"),
    (Product, "Images@AltText", "/images/0", "alt"),
];

fn keys() -> impl Iterator<Item = String> {
    (1..=PRODUCTS).map(|n| format!("p{n}"))
}

/// Gives every text this translation, followed by its culture. An empty one removes them.
fn translate(rig: &Rig, text: &str) {
    for (key, culture) in keys().flat_map(|key| CULTURES.map(|own| (key.clone(), own))) {
        let text = if text.is_empty() { String::new() } else { format!("{text} {culture}") };
        for (entity, to, ..) in TEXTS {
            let owner = if entity == Variant { format!("{key}/1") } else { key.clone() };
            rig.perfion().set_localised(entity, &owner, to, culture, &text).unwrap();
        }
        rig.touch(Product, &key);
    }
}

async fn translated(bulk: Bulk) -> Rig {
    let rig = on_route(PRODUCTS, bulk).await;
    rig.perfion().add_language("DAN", CULTURES[0]);
    rig.perfion().add_language("DEU", CULTURES[1]);
    for key in keys() {
        let image = address(&format!("{key}.jpg"));
        rig.edit(Product, &key, "Images", &image);
        for culture in CULTURES {
            rig.perfion().set_localised(Product, &key, "Images", culture, &image).unwrap();
        }
        rig.edit(Product, &key, "Images@AltText", "Front");
        rig.edit(Variant, &format!("{key}/1"), CUT, "Wide");
    }
    translate(&rig, "First");
    rig
}

async fn loaded() -> Rig {
    let rig = translated(Bulk::Always).await;
    rig.sync().await.ok();
    rig
}

#[track_caller]
fn assert_translated(rig: &Rig, key: &str, text: &str) {
    let product = product(rig, key);
    for (_, to, place, name) in TEXTS {
        for culture in CULTURES {
            let found = product.pointer(&format!("{place}/translations/{}.{name}", &culture[..2]));
            let expected = (!text.is_empty()).then(|| json!(format!("{text} {culture}")));
            assert_eq!(found, expected.as_ref(), "{to} of {key}");
        }
    }
}

/// Counts the direct reads of translations, and calls `act` before each export of them.
fn count_direct_reads(rig: &Rig, act: impl Fn() + Send + Sync + 'static) -> Arc<AtomicUsize> {
    let count = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&count);
    rig.sandbox.shop_faults().hook(move |moment, request| match moment {
        Moment::Before if request.contains("query ExportTranslations") => act(),
        Moment::Before if request.contains("query ReadTranslations") => {
            counter.fetch_add(1, Ordering::SeqCst);
        }
        _ => {}
    });
    count
}

#[tokio::test]
async fn both_routes_add_change_renew_and_remove_translations_alike() {
    let (direct, bulk) = (translated(Bulk::Never).await, translated(Bulk::Always).await);
    let reads = count_direct_reads(&bulk, || ());
    // The translation, and the text that the sources get with it.
    let steps = [
        ("First", None),
        ("Second", None),
        ("Second", Some("Renamed")),
        ("Third", Some("Again")),
        ("", None),
        ("Back", None),
        ("", Some("Last")),
    ];
    for (text, source) in steps {
        for rig in [&direct, &bulk] {
            translate(rig, text);
            for (key, source) in keys().zip(source.into_iter().cycle()) {
                rig.edit(Product, &key, "Title", source);
                rig.edit(Product, &key, MATERIAL, source);
                rig.edit(Variant, &format!("{key}/1"), CUT, source);
            }
        }
        let plan = bulk.plan().await.ok();
        let (expected, run) = (direct.sync().await.ok(), bulk.sync().await.ok());
        assert_eq!(findings(&run), findings(&expected), "{text} {source:?}");
        assert_eq!(findings(&run), findings(&plan), "{text} {source:?}");
        let is_direct =
            |name: &&String| name.starts_with("translations") || name.starts_with("product");
        assert_eq!(run.mutations.keys().find(is_direct), None, "{text} {source:?}");
        keys().for_each(|key| assert_translated(&bulk, &key, text));
        bulk.snapshot().assert_same_items(&direct.snapshot());
        bulk.force().await.ok().assert_wrote_nothing();
        assert!(bulk.shop().stats().bulk_lines.is_empty());
    }
    assert_eq!(reads.load(Ordering::SeqCst), 0);
}

#[tokio::test]
async fn a_first_load_sends_each_translated_resource_once() {
    let rig = loaded().await;
    assert_eq!(lines(&rig, "translationsRegister"), 6 * PRODUCTS as u64);
}

#[tokio::test]
async fn a_bulk_run_is_undone() {
    let rig = loaded().await;
    let before = rig.snapshot();
    for text in ["Wrong", ""] {
        translate(&rig, text);
        // An undo does not restore these.
        for (key, culture) in keys().flat_map(|key| CULTURES.map(|own| (key.clone(), own))) {
            let (perfion, text) = (rig.perfion(), format!("First {culture}"));
            perfion.set_localised(Product, &key, "Images@AltText", culture, &text).unwrap();
        }
        let run = rig.sync().await.ok();
        assert!(lines(&rig, "translationsRegister") + lines(&rig, "translationsRemove") > 0);
        rig.undo(&run).await.ok();
        rig.snapshot().assert_same_items(&before);
    }
}

#[tokio::test]
async fn a_refused_translation_fails_by_name_and_the_rest_is_written() {
    let rig = loaded().await;
    translate(&rig, "Second");
    rig.perfion().set_localised(Product, "p1", "Title", "da-DK", "Forbidden").unwrap();
    rig.shop().refuse("translationsRegister", "Forbidden");
    let run =
        assert_fails(&rig, "p1", &["Not written: Title [da].", "refused a translation"]).await;
    assert_eq!(run.summary.products.updated, PRODUCTS - 1);
    assert_translated(&rig, "p2", "Second");
    let titles = &product(&rig, "p1")["translations"];
    assert_eq!([&titles["da.title"], &titles["de.title"]], ["First da-DK", "Second de-DE"]);
}

#[tokio::test]
async fn a_translation_is_ours_though_the_run_ends_right_after_writing_it() {
    let mut rig = loaded().await;
    translate(&rig, "");
    rig.sync().await.ok();
    translate(&rig, "Second");
    let shop = rig.shop().clone();
    rig.sandbox.shop_faults().hook(move |_, request| {
        if request.contains("mutation RegisterTranslations") {
            shop.deny("metafieldsSet", "");
        }
    });
    rig.sync().await;
    assert_translated(&rig, "p1", "Second");
    rig.sandbox.shop_faults().hook(|_, _| ());
    rig.shop().allow_all();
    rig.shopify_options.bulk = Bulk::Never;
    translate(&rig, "");
    rig.sync().await.ok();
    assert_translated(&rig, "p1", "");
}

#[tokio::test]
async fn what_a_failed_or_short_export_lacks_is_read_directly() {
    let rig = loaded().await;
    for fails in [true, false] {
        let shop = rig.shop().clone();
        let spoil =
            move || if fails { shop.fail_next_bulk(1) } else { shop.truncate_next_export(1) };
        let reads = count_direct_reads(&rig, spoil);
        rig.force().await.ok().assert_wrote_nothing();
        assert!(rig.shop().stats().bulk_lines.is_empty());
        assert!(reads.load(Ordering::SeqCst) > 0);
    }
}

#[tokio::test]
async fn only_the_kinds_of_resource_that_are_translated_are_exported() {
    let rig = on_route(2, Bulk::Always).await;
    rig.perfion().add_language("DAN", "da-DK");
    rig.sync().await.ok();
    rig.force().await.ok();
    let untranslated = rig.shop().stats().bulk_queries;
    rig.perfion().set_localised(Product, "p1", "Title", "da-DK", "Vare").unwrap();
    rig.force().await.ok();
    rig.force().await.ok();
    assert_eq!((untranslated, rig.shop().stats().bulk_queries), (3, 4));
}
