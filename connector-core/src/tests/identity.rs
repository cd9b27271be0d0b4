//! An item keeps its shop item, whatever editors do to keys.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::matching::{clue, entry, listed, matched};
use super::rig::*;
use crate::plan::{Claim, Listed, Match};
use crate::*;

/// How many items are in the shop at first. Item `n` has the key `n`, and is the shop's entry `n`.
const SYNCED: u64 = 5;

/// An editor's act on the item at some position.
#[derive(Clone, Copy, Debug)]
enum Edit {
    /// To a key that may be fresh, given up by another item, or still in use.
    Rename(usize, u64),
    Swap(usize, usize),
    /// A new item, under a key that may have been another's.
    Add(u64),
    /// With its SyncID and SKU, and with its key unless it gets this one.
    Copy(usize, Option<u64>),
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let (at, key) = (|| 0..20usize, || 0..SYNCED + 4);
    let edit = prop_oneof![
        3 => (at(), key()).prop_map(|(at, key)| Edit::Rename(at, key)),
        2 => (at(), at()).prop_map(|(a, b)| Edit::Swap(a, b)),
        1 => key().prop_map(Edit::Add),
        1 => (at(), prop::option::of(key())).prop_map(|(at, key)| Edit::Copy(at, key)),
    ];
    prop::collection::vec(edit, 1..6)
}

/// Where SKUs come from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Skus {
    None,
    Own,
    FromKey,
}

/// The two lists after the edits. The first [`SYNCED`] items are the original ones.
fn after(edits: &[Edit], skus: Skus) -> (Vec<Listed>, Vec<ShopEntry>) {
    let sku = |origin: u64, key: u64| match skus {
        Skus::None => Vec::new(),
        Skus::Own => clue(MatchBy::Sku, &"x".repeat(origin as usize + 1)),
        Skus::FromKey => clue(MatchBy::Sku, &format!("SKU-{key}")),
    };
    let mut items = Vec::from_iter((0..SYNCED).map(|n| (n, n)));
    for edit in edits {
        let count = items.len();
        match *edit {
            Edit::Rename(at, key) => items[at % count].1 = key,
            Edit::Swap(a, b) => {
                let (a, b) = (a % count, b % count);
                (items[a].1, items[b].1) = (items[b].1, items[a].1);
            }
            Edit::Add(key) => items.push((count as u64, key)),
            Edit::Copy(at, key) => {
                items.push((items[at % count].0, key.unwrap_or(items[at % count].1)))
            }
        }
    }
    let item = |(id, (origin, key))| {
        listed(id, Some(key), (origin < SYNCED).then_some(origin), sku(origin, key))
    };
    let entries = (0..SYNCED).map(|n| entry(n, Some(n), sku(n, n)));
    ((0..).zip(items).map(item).collect(), entries.collect())
}

proptest! {
    #![proptest_config(Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_item_keeps_its_shop_item_or_fails_and_nothing_is_removed(
        edits in edits(),
        skus in prop::sample::select(&[Skus::None, Skus::Own, Skus::FromKey]),
    ) {
        let (items, shop) = after(&edits, skus);
        let matching = matched(&items, &shop);
        prop_assert!(!matching.claims.contains(&Claim::Orphan));
        // A copy that has got its original's key is the original, for all that the lists say.
        let has_the_key = |copy: &Listed| {
            copy.sync_id.as_ref().map(ShopId::as_str) == copy.key.as_ref().map(Key::as_str)
        };
        prop_assume!(!items[shop.len()..].iter().any(|copy| {
            has_the_key(copy) && items.iter().filter(|own| own.key == copy.key).count() == 1
        }));
        for (at, found) in matching.matches.iter().enumerate() {
            match found {
                Match::Linked { entry, .. } => prop_assert_eq!(*entry, at),
                Match::New => prop_assert!(at >= shop.len()),
                Match::Rejected { .. } | Match::Ambiguous(_) => {}
            }
        }
    }

    #[test]
    fn none_fails_while_keys_are_unique_nothing_is_copied_and_a_reused_key_has_its_own_sku(
        edits in edits(),
        skus in prop::sample::select(&[Skus::None, Skus::Own, Skus::FromKey]),
    ) {
        let is_clear = |edit: &Edit| match edit {
            Edit::Add(key) => skus == Skus::Own || *key >= SYNCED,
            Edit::Copy(..) => false,
            Edit::Rename(..) | Edit::Swap(..) => true,
        };
        let (items, shop) = after(&Vec::from_iter(edits.into_iter().filter(is_clear)), skus);
        let is_unique = |own: &Listed| items.iter().filter(|item| item.key == own.key).count() == 1;
        let reuses = |own: &Listed| shop.iter().any(|entry| own.key == Key::new(entry.id.as_str()));
        let is_decidable = skus == Skus::Own || !items[shop.len()..].iter().any(reuses);
        if items.iter().all(is_unique) && is_decidable {
            for (entry, found) in matched(&items, &shop).matches.into_iter().enumerate() {
                let kept = Match::Linked { entry, by: None };
                prop_assert_eq!(found, if entry < shop.len() { kept } else { Match::New });
            }
        }
    }
}

/// Two products with SKUs of their own.
async fn mug_and_pot() -> Rig {
    let rig = Rig::new(0);
    rig.source.save(Product, item("p1", &[("Title", "Mug"), ("Sku", "M")]));
    rig.source.save(Product, item("p2", &[("Title", "Pot"), ("Sku", "T")]));
    rig.sync().await;
    rig
}

/// Each shop product's id, stamp and title.
async fn in_shop(rig: &Rig) -> Vec<String> {
    let products = rig.shop.products().await.into_iter();
    products.map(|own| format!("{} {} {}", own.id, own.key.unwrap(), own.title)).collect()
}

#[tokio::test(start_paused = true)]
async fn a_new_item_can_reuse_the_key_of_one_that_was_renamed() {
    for (keys, old_stamp) in [(vec![], "p9"), (vec![key("p1")], "(moved 1)")] {
        let rig = mug_and_pot().await;
        rig.edit(Product, "p1", |item| item.key = Key::new("p9"));
        rig.source.save(Product, Item { key: Key::new("p1"), ..item("jug", &[("Sku", "J")]) });
        assert!(!rig.run(RunRequest { keys, ..RunRequest::default() }).await.has_failures());
        assert_eq!(in_shop(&rig).await, [&format!("1 {old_stamp} Mug"), "2 p2 Pot", "3 p1 jug"]);
        rig.sync().await;
        assert_eq!(in_shop(&rig).await, ["1 p9 Mug", "2 p2 Pot", "3 p1 jug"]);
    }
}

#[tokio::test(start_paused = true)]
async fn in_a_shop_that_cannot_restamp_it_waits_a_run_and_overwrites_nothing() {
    let rig = mug_and_pot().await;
    rig.script(|call| refuse(*call == Call::Restamp, Error::item("It cannot.")));
    rig.edit(Product, "p1", |item| item.key = Key::new("p9"));
    rig.source.save(Product, Item { key: Key::new("p1"), ..item("jug", &[("Sku", "J")]) });
    assert_eq!(rig.sync().await.products.failed, 1);
    assert_eq!(in_shop(&rig).await, ["1 p9 Mug", "2 p2 Pot"]);
    assert_eq!(rig.sync().await.products.created, 1);
}

#[tokio::test(start_paused = true)]
async fn a_renamed_item_without_a_sync_id_is_known_by_its_sku() {
    let rig = mug_and_pot().await;
    rig.edit(Product, "p1", |item| (item.key, item.sync.id) = (Key::new("p9"), None));
    assert_eq!(rig.sync().await.products, Counts { updated: 1, skipped: 1, ..Counts::default() });
    assert_eq!(in_shop(&rig).await, ["1 p9 Mug", "2 p2 Pot"]);
}

#[tokio::test(start_paused = true)]
async fn but_not_if_a_second_read_finds_the_key_that_it_would_take_over() {
    let rig = mug_and_pot().await;
    let mut missed = Some(rig.source.edit(Product, |items| items.remove(0)));
    rig.source.save(Product, item("twin", &[("Sku", "M")]));
    let source = rig.source.clone();
    rig.script(move |call| {
        source.edit(Product, |items| {
            items.extend(missed.take_if(|_| *call == Call::LookUp(Product)))
        });
        None
    });
    rig.sync().await;
    assert_eq!(in_shop(&rig).await, ["1 p1 Mug", "2 p2 Pot", "3 twin twin"]);
}

#[tokio::test(start_paused = true)]
async fn a_copy_is_told_from_its_original_by_the_stamp_or_else_by_a_clue() {
    for (key, sku, failed) in [("p1", "M", 0), ("p9", "J", 0), ("p9", "M", 2)] {
        let rig = mug_and_pot().await;
        let sync = rig.stored(Product, "p1").sync;
        rig.source.edit(Product, |items| items.push(Item { sync, ..item("jug", &[("Sku", sku)]) }));
        rig.edit(Product, "p1", |item| item.key = Key::new(key));
        assert_eq!(rig.sync().await.products.failed, failed);
        if failed == 0 {
            assert_eq!(in_shop(&rig).await, [&format!("1 {key} Mug"), "2 p2 Pot", "3 jug jug"]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_copy_that_cannot_be_created_does_not_stop_a_later_renaming_of_its_original() {
    let rig = mug_and_pot().await;
    let copy = item("jug", &[("Sku", "M"), ("Price", "ask us")]);
    let copy = Item { sync: rig.stored(Product, "p1").sync, ..copy };
    rig.source.edit(Product, |items| items.push(copy));
    rig.sync().await;
    rig.edit(Product, "p1", |item| item.key = Key::new("p9"));
    rig.sync().await;
    assert_eq!(in_shop(&rig).await, ["1 p9 Mug", "2 p2 Pot"]);
}

#[tokio::test(start_paused = true)]
async fn a_key_of_a_deleted_item_can_be_given_to_a_linked_one() {
    let rig = Rig::synced(3).await;
    rig.setting("SyncType", "Add, Update, Deactivate");
    rig.source.edit(Product, |items| drop(items.remove(0)));
    rig.sync().await;
    rig.edit(Product, "p1", |item| item.key = Key::new("p0"));
    rig.sync().await;
    assert_eq!(rig.sync().await.products.failed, 0, "{:?}", rig.messages());
}

#[tokio::test(start_paused = true)]
async fn an_ambiguous_category_is_not_created_whatever_its_own_sync_type() {
    let rig = Rig::new(0);
    (0..2).for_each(|_| drop(rig.shop.add(Category, &[("Handle", "hats")])));
    rig.source.save(Category, item("c", &[("Handle", "hats"), ("SyncType", "NoUpdate")]));
    assert_eq!(rig.sync().await.categories, Counts { failed: 1, ..Counts::default() });
}

#[test]
fn products_that_are_split_or_merged_under_new_keys_are_new() {
    let skus = |skus: &[&str]| skus.iter().flat_map(|sku| clue(MatchBy::Sku, sku)).collect();
    let parts = |key: u64| [(key, skus(&["A"])), (key + 1, skus(&["B"]))].to_vec();
    let whole = |key: u64| vec![(key, skus(&["A", "B"]))];
    for (in_source, in_shop) in [(parts(1), whole(5)), (whole(1), parts(5))] {
        let items =
            Vec::from_iter(in_source.into_iter().map(|(n, own)| listed(n, Some(n), None, own)));
        let shop = Vec::from_iter(in_shop.into_iter().map(|(n, own)| entry(n, Some(n), own)));
        let found = matched(&items, &shop);
        assert!(found.matches.iter().all(|own| *own == Match::New), "{found:?}");
        assert!(found.claims.iter().all(|claim| *claim == Claim::Orphan));
    }
}
