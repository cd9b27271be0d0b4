//! Which source item is which shop item.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::rig::*;
use crate::plan::{Claim, Listed, ListedItem, Match, Matching, ShopList, agree, match_items};
use crate::*;

const WAYS: [MatchBy; 4] = [MatchBy::Handle, MatchBy::Sku, MatchBy::Barcode, MatchBy::Path];

pub(super) fn listed(id: u64, key: Option<u64>, sync_id: Option<u64>, clues: Vec<Clue>) -> Listed {
    let item = Item::new(id.into(), key.map(Key::from));
    Box::new(ListedItem::new(
        Product,
        item,
        sync_id.map(ShopId::from),
        Description { clues, ..Description::default() },
    ))
}

pub(super) fn entry(id: u64, stamp: Option<u64>, clues: Vec<Clue>) -> ShopEntry {
    let stamp = stamp.map(|key| Stamp::new(key.into()));
    ShopEntry { stamp, clues, ..ShopEntry::new(id.into(), "entry") }
}

pub(super) fn clue(way: MatchBy, value: &str) -> Vec<Clue> {
    Vec::from_iter(Clue::new(way, value))
}

pub(super) fn matched(items: &[Listed], shop: &[ShopEntry]) -> Matching {
    match_items(items, &ShopList { entries: shop.to_vec(), ..ShopList::default() }, MatchBy::ALL)
}

/// Values come from small ranges, so that they collide often.
fn sides() -> impl Strategy<Value = (Vec<Listed>, Vec<ShopEntry>)> {
    let clue =
        (0..WAYS.len(), 0..5u8).prop_map(|(way, n)| Clue::new(WAYS[way], &n.to_string()).unwrap());
    let clues = || prop::collection::vec(clue.clone(), 0..3);
    let item = (prop::option::weighted(0.9, 0..12u64), prop::option::of(0..12u64), clues());
    let stored = (prop::option::of(0..12u64), prop::bool::weighted(0.2), clues());
    (prop::collection::vec(item, 0..8), prop::collection::vec(stored, 0..8)).prop_map(
        |(items, entries)| {
            let items = (0..).zip(items).map(|(n, (key, id, clues))| listed(n, key, id, clues));
            let entries = (0..).zip(entries).map(|(n, (stamp, foreign, clues))| {
                let mut entry = entry(n, stamp, clues);
                entry.stamp.iter_mut().for_each(|stamp| stamp.foreign = foreign);
                entry
            });
            (items.collect(), entries.collect())
        },
    )
}

/// The matching by ids, without the positions and messages that depend on order.
fn by_name(items: &[Listed], shop: &[ShopEntry]) -> BTreeMap<String, String> {
    let Matching { matches, claims, .. } = matched(items, shop);
    let matches = items.iter().zip(matches).map(|(item, found)| {
        let found = match found {
            Match::Linked { entry, by } => format!("{} by {by:?}", shop[entry].id),
            other => format!("{:?}", std::mem::discriminant(&other)),
        };
        (format!("item {}", item.id), found)
    });
    let claims = shop.iter().zip(claims).map(|(e, claim)| (e.id.to_string(), format!("{claim:?}")));
    matches.chain(claims).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn each_item_is_in_one_list_and_no_entry_is_linked_twice((items, shop) in sides()) {
        let Matching { matches, claims, .. } = matched(&items, &shop);
        prop_assert_eq!((matches.len(), claims.len()), (items.len(), shop.len()));
        for (at, claim) in claims.iter().enumerate() {
            let links = matches.iter().filter(|v| matches!(v, Match::Linked { entry, .. } if *entry == at));
            prop_assert_eq!(links.count(), usize::from(*claim == Claim::Linked));
        }
    }

    #[test]
    fn an_item_is_rejected_if_its_key_is_not_its_own_and_else_only_for_a_shared_sync_id(
        (items, shop) in sides()
    ) {
        for (item, found) in items.iter().zip(matched(&items, &shop).matches) {
            let others = || items.iter().filter(|other| other.id != item.id);
            let lacks_key = item.key.is_none() || others().any(|other| other.key == item.key);
            let shares_id = item.sync_id.is_some() && others().any(|own| own.sync_id == item.sync_id);
            let is_rejected = matches!(found, Match::Rejected { .. });
            prop_assert!(is_rejected == lacks_key || is_rejected && shares_id);
        }
    }

    #[test]
    fn nothing_of_an_unlinked_item_is_an_orphan((items, shop) in sides()) {
        let Matching { matches, claims, .. } = matched(&items, &shop);
        let unlinked = items.iter().zip(&matches).filter(|(_, v)| !matches!(v, Match::Linked { .. }));
        for (item, _) in unlinked {
            for (entry, _) in shop.iter().zip(&claims).filter(|(_, claim)| **claim == Claim::Orphan) {
                prop_assert_ne!(item.sync_id.as_ref(), Some(&entry.id));
                match &entry.stamp {
                    Some(stamp) => prop_assert_ne!(item.key.as_ref(), Some(&stamp.key)),
                    None => prop_assert!(!entry.clues.iter().any(|c| item.description.clues.contains(c))),
                }
            }
        }
    }

    #[test]
    fn a_clue_takes_no_entry_of_a_listed_key_and_a_key_is_new_only_if_its_entry_is_another_s(
        (items, shop) in sides()
    ) {
        let Matching { matches, claims, taken_keys, .. } = matched(&items, &shop);
        for (item, found) in items.iter().zip(matches) {
            if let Match::Linked { entry, by: Some(way) } = found {
                match (way, shop[entry].stamp.as_ref().map(|stamp| &stamp.key)) {
                    (MatchBy::Stamp, stamp) => prop_assert_eq!(stamp, item.key.as_ref()),
                    (_, None) => {}
                    (_, Some(key)) => {
                        prop_assert!(items.iter().all(|item| item.key.as_ref() != Some(key)));
                        prop_assert!(taken_keys.contains(key) && way != MatchBy::Barcode);
                    }
                }
            }
            for (entry, claim) in shop.iter().zip(&claims).filter(|_| found == Match::New) {
                let has_key = entry.stamp.as_ref().is_some_and(|s| Some(&s.key) == item.key.as_ref());
                prop_assert!(!has_key || *claim == Claim::Linked);
            }
        }
    }

    #[test]
    fn the_order_of_the_lists_does_not_matter(
        (items, shop, mixed_items, mixed_shop) in sides().prop_flat_map(|(items, shop)| {
            let (items, shop) = (Just(items), Just(shop));
            (items.clone(), shop.clone(), items.prop_shuffle(), shop.prop_shuffle())
        })
    ) {
        prop_assert_eq!(by_name(&items, &shop), by_name(&mixed_items, &mixed_shop));
    }
}

#[test]
fn sync_id_comes_first_then_stamp_handle_sku_barcode_and_path() {
    let mut shop: Vec<_> = (1..).zip(WAYS).map(|(n, way)| entry(n, None, clue(way, "x"))).collect();
    let clues = || WAYS.into_iter().flat_map(|way| clue(way, "x")).collect();
    let by_id = matched(&[listed(1, Some(7), Some(3), clues())], &shop);
    assert_eq!(by_id.matches, [Match::Linked { entry: 2, by: None }]);
    shop.insert(0, entry(0, Some(7), Vec::new()));
    for &way in MatchBy::ALL {
        let found = matched(&[listed(1, Some(7), Some(99), clues())], &shop);
        assert_eq!(found.matches, [Match::Linked { entry: 0, by: Some(way) }]);
        shop.remove(0);
    }
}

#[test]
fn only_the_exact_sku_matches_whether_it_is_listed_or_asked_for() {
    let items = [listed(1, Some(1), None, clue(MatchBy::Sku, "A B"))];
    let near = (0..).zip(["A", "a b", "A B C"]);
    let shop: Vec<_> = near.map(|(n, sku)| entry(n, None, clue(MatchBy::Sku, sku))).collect();
    assert_eq!(matched(&items, &shop).matches, [Match::New]);
    let asked = [(2.into(), clue(MatchBy::Sku, "A B").remove(0))];
    let found = match_items(
        &items,
        &ShopList { entries: shop, clues: asked.into(), ..ShopList::default() },
        MatchBy::ALL,
    );
    assert_eq!(found.matches, [Match::Linked { entry: 2, by: Some(MatchBy::Sku) }]);
}

#[test]
fn a_copied_sync_id_does_not_take_the_original_s_entry() {
    let sku = || clue(MatchBy::Sku, "A");
    let items = [listed(1, Some(1), None, sku()), listed(2, Some(2), Some(5), Vec::new())];
    let found = matched(&items, &[entry(5, Some(1), sku())]);
    let original = Match::Linked { entry: 0, by: Some(MatchBy::Stamp) };
    assert_eq!(found.matches, [original, Match::New]);
}

#[tokio::test(start_paused = true)]
async fn match_by_limits_the_clues_but_not_the_stamp() {
    for (ways, created) in [(vec![MatchBy::Sku], 0), (vec![MatchBy::Handle], 1), (vec![], 1)] {
        let mut rig = Rig::new(0);
        rig.options.match_by = ways;
        rig.setting("SyncType", "Add, Update");
        rig.shop.add(Product, &[("Sku", "A1")]);
        rig.source.save(Product, item("a", &[("Sku", "A1")]));
        assert_eq!(rig.sync().await.products.created, created);
        rig.edit(Product, "a", |item| item.sync = SyncState::default());
        assert_eq!(rig.sync().await.products.unchanged, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn an_ambiguous_item_fails_and_names_the_candidates() {
    let rig = Rig::new(1);
    rig.shop.add(Product, &[("Sku", "A1"), ("Title", "One")]);
    rig.shop.add(Product, &[("Sku", "A1"), ("Title", "Two")]);
    rig.source.save(Product, item("a", &[("Sku", "A1")]));
    assert_eq!(rig.sync().await.products, Counts { created: 1, failed: 1, ..Counts::default() });
    assert!(rig.messages()[0].contains("1 (One), 2 (Two)"), "{:?}", rig.messages());
}

#[tokio::test(start_paused = true)]
async fn a_changed_key_keeps_its_shop_item() {
    let rig = Rig::synced(1).await;
    rig.edit(Product, "p0", |item| item.key = Key::new("renamed"));
    assert_eq!(rig.sync().await.products, Counts { updated: 1, ..Counts::default() });
    assert_eq!(rig.shop.products().await[0].key, Key::new("renamed"));
}

#[test]
fn a_sealed_stamp_finds_its_key_and_yields_to_a_sync_id_or_once_its_key_has_gone_to_a_clue() {
    let sku = || clue(MatchBy::Sku, "A");
    let item = |key: u64, sync_id, clues| {
        let mut item = listed(key, Some(key), sync_id, clues);
        std::sync::Arc::make_mut(&mut item.description).digest = Some((key + 100).into());
        item
    };
    let mut shop = [entry(7, Some(101), sku())];
    shop[0].stamp.iter_mut().for_each(|stamp| stamp.sealed = true);
    let matches = |items: &[Listed]| matched(items, &shop).matches;
    let linked = |by| Match::Linked { entry: 0, by };
    assert_eq!(
        matches(&[item(1, None, vec![]), item(2, None, sku())]),
        [linked(Some(MatchBy::Stamp)), Match::New]
    );
    assert_eq!(
        matches(&[item(1, None, vec![]), item(2, Some(7), vec![])]),
        [Match::New, linked(None)]
    );
    assert_eq!(matches(&[item(2, None, sku())]), [linked(Some(MatchBy::Sku))]);
    let rejected = [item(1, None, vec![]), item(1, None, vec![])];
    assert_eq!(matched(&rejected, &shop).claims, [Claim::Protected]);
}

/// This is what lets a run for a few keys do without the whole lists.
#[test]
fn an_item_and_an_entry_that_agree_are_linked_whatever_else_the_lists_hold() {
    let config = Config {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let agreeing = std::cell::Cell::new(0);
    proptest!(config, |((mut items, mut entries) in sides(), is_sealed in any::<bool>())| {
        // Most of the first entries are given the stamp of an item that names them.
        for (at, (item, entry)) in (0..3).zip(items.iter_mut().zip(&mut entries)) {
            item.sync_id = Some(at.into());
            entry.stamp = item.key.clone().map(Stamp::new);
        }
        entries.iter_mut().flat_map(|own| &mut own.stamp).for_each(|own| own.sealed = is_sealed);
        let shop = ShopList { entries, clues: Vec::new(), ids_can_coincide: is_sealed };
        let matching = match_items(&items, &shop, MatchBy::ALL);
        for (item, found) in items.iter().zip(matching.matches) {
            let is_unique = items.iter().filter(|other| other.key == item.key).count() == 1;
            if let Some(entry) = shop.entries.iter().position(|own| is_unique && agree(item, own)) {
                agreeing.set(agreeing.get() + 1);
                prop_assert_eq!(found, Match::Linked { entry, by: None });
            }
        }
    });
    assert!(agreeing.get() > 1000, "{agreeing:?}");
}
