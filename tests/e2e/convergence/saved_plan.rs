//! A saved plan writes exactly its changes, even if the source has been edited since.

use std::collections::BTreeSet;

use connector_core::{ItemReport, Kind, Outcome};

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn a_saved_plan_writes_exactly_its_changes() {
    holds_with(0..2, check, |_| ()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_saved_plan_writes_exactly_its_changes_in_bulk() {
    holds_with(0..2, check, |options| options.bulk = Bulk::Always).await;
}

/// A twin shop is synced with each catalogue that is planned, and so shows what the plan means.
async fn check(models: Vec<Model>, adjust: Adjust) {
    let (mut rig, mut twin) = (start().await, start().await);
    adjust(&mut rig.shopify_options);
    twin.options.guard.holds_changes = false;
    let empty = Model::default();
    let (mut saved, mut twins) = (&empty, &empty);
    let (mut is_edited, mut models) = (models.len().is_multiple_of(2), models.iter());
    while let Some(planned) = models.next() {
        planned.save(saved, &rig);
        planned.save(twins, &twin);
        (saved, twins) = (planned, planned);
        twin.run(|request| request.allow_removals = 1000).await.ok();
        // The guard holds all that it can, and the saved plan approves it.
        let guard = &mut rig.options.guard;
        (guard.holds_changes, guard.items, guard.percent, guard.stock_percent) = (true, 0, 0, 0);
        let plan = rig.plan().await;
        let later = is_edited.then(|| models.next()).flatten();
        if let Some(later) = later {
            later.save(saved, &rig);
            saved = later;
        }
        let (mut before, run) = (comparable(&rig), rig.carry_out(&plan).await);
        assert_eq!(run.summary.stopped, None);

        let (mut after, mut meant) = (comparable(&rig), comparable(&twin));
        let mut written = BTreeSet::new();
        for item in run.items.iter().filter(|item| is_written(item)) {
            let saved =
                plan.items.iter().find(|own| (own.kind, &own.name) == (item.kind, &item.name));
            let saved = saved.unwrap_or_else(|| panic!("{} was not planned", item.name));
            assert_eq!(item.outcome, saved.intended.unwrap_or(saved.outcome), "{}", item.name);
            assert_eq!(changes(item), changes(saved), "{}", item.name);
            written.insert((item.kind, item.name.as_str()));
            // A new key may have taken over a removed product that had its SKU.
            let keys =
                item.changes.iter().filter(|own| own.field == "Key" && own.variant.is_none());
            written.extend(keys.filter_map(|change| Some((item.kind, change.old.as_deref()?))));
        }
        for error in run.items.iter().filter_map(|item| item.error.as_ref()) {
            assert!(later.is_some() && error.contains("what the saved plan says"), "{error}");
        }
        if later.is_none() {
            after.assert_same_items(&meant);
        } else {
            let mut left = after.clone();
            share_collections([&mut left, &mut before]);
            share_collections([&mut after, &mut meant]);
            for (shop, is_kept) in
                [(&mut left, false), (&mut before, false), (&mut after, true), (&mut meant, true)]
            {
                shop.products.retain(|key, _| written.contains(&(Kind::Product, key)) == is_kept);
                shop.collections
                    .retain(|key, _| written.contains(&(Kind::Category, key)) == is_kept);
            }
            left.assert_same_items(&before);
            after.assert_same_items(&meant);
            rig.options.guard.holds_changes = false;
            rig.run(|request| request.allow_removals = 1000).await.ok();
        }
        rig.assert_settled().await;
        is_edited ^= true;
    }
}

fn is_written(item: &ItemReport) -> bool {
    !matches!(item.outcome, Outcome::Skipped | Outcome::Unchanged | Outcome::Failed)
}

fn changes(item: &ItemReport) -> BTreeSet<String> {
    let changes = item.changes.iter().map(|own| (&own.variant, &own.field, &own.old, &own.new));
    changes.map(|change| format!("{change:?}")).collect()
}
