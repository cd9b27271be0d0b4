//! A sync and its undo leave the shop as it was, but for images, options and the set of variants.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn an_undo_leaves_the_shop_as_it_was() {
    holds_with(0..2, check, |_| ()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_undo_leaves_the_shop_as_it_was_in_bulk() {
    holds_with(0..2, check, |options| options.bulk = Bulk::Always).await;
}

async fn check(models: Vec<Model>, adjust: Adjust) {
    let mut rig = start().await;
    adjust(&mut rig.shopify_options);
    rig.options.guard.holds_changes = false;
    if models.len().is_multiple_of(2) {
        for setting in ["SyncType", "CategorySyncType"] {
            rig.perfion().set_setting(setting, Some("Add, Update, Deactivate"));
        }
    }
    let mut saved = Model::default();
    for (number, model) in models.into_iter().enumerate() {
        model.save(&saved, &rig);
        saved = model;
        let before = normalised(&rig, rig.snapshot_with_ids());
        let run = rig.run(|request| request.allow_removals = 1000).await.ok();
        let (synced, with_ids) = (comparable(&rig), normalised(&rig, rig.snapshot_with_ids()));
        let undo = rig.undo(&run).await.ok();
        assert_restored(&rig, before, &with_ids);

        // Either way back to the synced shop needs a stamp whose claims are true.
        if number % 2 == 0 {
            rig.undo(&undo).await.ok();
            comparable(&rig).assert_same_items(&synced);
        }
        rig.run(|request| (request.force, request.allow_removals) = (true, 1000)).await.ok();
        comparable(&rig).assert_same_items(&synced);
    }
}

#[track_caller]
fn assert_restored(rig: &Rig, mut before: Snapshot, synced: &Snapshot) {
    let mut now = normalised(rig, rig.snapshot_with_ids());
    assert!(now.products.keys().eq(synced.products.keys()));
    assert!(now.collections.keys().eq(synced.collections.keys()));
    // A new key may have taken over a removed product that had its SKU.
    let is_new = |product: &Value| before.products.values().all(|old| old["id"] != product["id"]);
    for (key, product) in now.products.iter().filter(|own| is_new(own.1)) {
        assert_eq!(product["status"], "DRAFT", "{key}");
    }
    for (key, own) in now.collections.iter().filter(|own| !before.collections.contains_key(own.0)) {
        assert_eq!(own["publications"], json!({}), "{key}");
    }
    before.collections.retain(|key, _| now.collections.contains_key(key));
    let is_left = |name: &Value| now.collections.contains_key(name.as_str().unwrap());
    for product in before.products.values_mut() {
        product["collections"].as_array_mut().unwrap().retain(is_left);
    }
    now.collections.retain(|key, _| before.collections.contains_key(key));
    before.products.retain(|key, _| now.products.contains_key(key));
    now.products.retain(|key, _| before.products.contains_key(key));
    for (old, new) in before.products.values_mut().zip(now.products.values_mut()) {
        keep_restorable_links(old, new);
        let both = [old.clone(), new.clone()];
        [old, new].into_iter().for_each(|product| keep_restorable(product, &both));
    }
    for collection in before.collections.values_mut().chain(now.collections.values_mut()) {
        collection["image"].take();
    }
    now.without_ids().assert_same_items(&before.without_ids());
}

fn list(value: &Value) -> Vec<Value> {
    value.as_array().unwrap().clone()
}

/// Puts in `old` what an undo leaves of the run: the links of a product whose options or set of
/// variants differ, with the category that they need, and the metafields that follow other values.
fn keep_restorable_links(old: &mut Value, new: &Value) {
    let each = |own: &Value, list_name: &str, member: &str| {
        BTreeSet::from_iter(list(&own[list_name]).iter().map(|own| own[member].to_string()))
    };
    let is_reshaped = [("options", "name"), ("variants", "id")]
        .iter()
        .any(|(list, member)| each(old, list, member) != each(new, list, member));
    let links = |own: &Value| {
        let link = |own: &Value| {
            let values =
                Vec::from_iter(list(&own["optionValues"]).iter().map(|own| own["name"].clone()));
            Some((own["link"].as_str()?.to_owned(), (own["name"].clone(), values)))
        };
        BTreeMap::from_iter(list(&own["options"]).iter().filter_map(link))
    };
    let (before, now) = (links(old), links(new));
    let places = |links: &BTreeMap<String, (Value, _)>| {
        Vec::from_iter(links.iter().map(|(to, (option, _))| json!([to, option])))
    };
    assert!(is_reshaped || places(&before) == places(&now), "{before:?} became {now:?}");
    for (name, option) in now.iter().filter(|(name, option)| before.get(*name) != Some(option)) {
        old["metafields"][name] = new["metafields"][name].clone();
        if name.starts_with("shopify.") && before.get(name).is_none_or(|own| own.0 != option.0) {
            old["category"] = new["category"].clone();
        }
    }
}

/// Drops the images, the variants that only one of `both` has, and options that were reshaped.
fn keep_restorable(product: &mut Value, both: &[Value; 2]) {
    let named = |own: &Value| json!([own["id"], own["name"]]);
    let option = |own: &Value| {
        (
            named(own),
            Vec::from_iter(list(&own["optionValues"]).iter().map(named)),
            own["link"].clone(),
        )
    };
    let [old, new] =
        both.each_ref().map(|own| Vec::from_iter(list(&own["options"]).iter().map(option)));
    if old != new {
        product["options"].take();
    }
    product["images"].as_array_mut().unwrap().retain(|media| media["kind"].is_string());
    let variants = product["variants"].as_array_mut().unwrap();
    let has = |own: &Value, id: &Value| list(&own["variants"]).iter().any(|own| own["id"] == *id);
    variants.retain(|variant| both.iter().all(|own| has(own, &variant["id"])));
    variants.sort_by_key(|variant| variant["id"].to_string());
    for variant in variants {
        (variant["title"], variant["image"]) = (Value::Null, Value::Null);
    }
}
