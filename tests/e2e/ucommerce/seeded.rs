//! What holds of saved plans and undos after random edits.

use connector_core::Outcome;
use connector_sandbox::Entity::{Category, Product, Variant};
use fastrand::Rng;

use super::undo::furnish;
use super::*;

/// Makes one edit that an undo can take back.
fn edit(site: &Site, random: &mut Rng) {
    let perfion = site.perfion();
    let [product, variant, category] =
        [Product, Variant, Category].map(|entity| random.choice(perfion.keys(entity)).unwrap());
    let kind = random.u8(..12);
    let some = |entity, random: &mut Rng| {
        Vec::from_iter(perfion.keys(entity).into_iter().filter(|_| random.bool()))
    };
    let (products, categories) = (some(Product, random), some(Category, random));
    let mut pick = |texts: &[&'static str]| *random.choice(texts).unwrap();
    let words = ["", "Wool", "Silk, raw"];
    match kind {
        0 => site.edit(
            Product,
            &product,
            pick(&["Title", "Vendor", "PrimaryImageMediaId"]),
            pick(&words),
        ),
        1 => site.edit(Product, &product, "Publish", pick(&["true", "false"])),
        2 => site.edit(Product, &product, "Hue", pick(&["", "Red", "Blue"])),
        3 => site.edit(Product, &product, "Definition", pick(&["Hat", "Product"])),
        4 | 5 => {
            site.edit(Variant, &variant, pick(&["Price", "Price|EUR|10"]), pick(&["", "0", "7.5"]))
        }
        6 => site.translate(
            Product,
            &product,
            pick(&["Care", "ShortDescription"]),
            [pick(&words), pick(&words)],
        ),
        7 => site.translate(
            Category,
            &category,
            pick(&["Slogan", "Description"]),
            [pick(&words), pick(&words)],
        ),
        8 => site.edit(Category, &category, "Title", pick(&words)),
        9 => perfion
            .set_categories(&product, &Vec::from_iter(categories.iter().map(|own| &**own)))
            .unwrap(),
        _ => perfion
            .set_related(&product, "Default", &Vec::from_iter(products.iter().map(|own| &**own)))
            .unwrap(),
    }
    site.touch(Product, &product);
}

/// Adds two nested categories and a product that another relates to, and removes an earlier one.
fn reshape(site: &Site, random: &mut Rng, round: usize) {
    let perfion = site.perfion();
    let [upper, lower, new] = ["upper", "lower", "new"].map(|name| format!("{name}{round}"));
    site.add_category(&upper, random.choice(perfion.keys(Category)).as_deref());
    site.add_category(&lower, Some(&upper));
    site.add_product(&new);
    perfion.set_categories(random.choice([&*new, "shirt", "cap"]).unwrap(), &[&lower]).unwrap();
    perfion.set_related(&new, "Default", &["cap"]).unwrap();
    perfion
        .set_related("scarf", "Default", &[&new, random.choice(["cap", "shirt"]).unwrap()])
        .unwrap();
    site.touch(Product, "scarf");
    if let Some(earlier) = round.checked_sub(1) {
        perfion.remove(Product, &format!("new{earlier}")).unwrap();
    }
}

/// Each item that the run wrote, or would write, with its changes.
fn written(run: &Run) -> Vec<String> {
    let items = run
        .items
        .iter()
        .filter(|own| !matches!(own.outcome, Outcome::Skipped | Outcome::Unchanged));
    let mut lines = Vec::new();
    for ItemReport { name, outcome, changes, .. } in items {
        lines.push(format!("{name} {outcome:?}"));
        lines.extend(changes.iter().map(|own| format!("{name} {own:?}")));
    }
    lines.sort();
    lines
}

#[tokio::test]
async fn a_saved_plan_writes_exactly_the_saved_changes() {
    for (seed, schema) in (1..).zip(SCHEMAS) {
        let (site, mut random) = (Site::small(schema).await, Rng::with_seed(seed));
        furnish(&site).await;
        for round in 0..6 {
            (0..8).for_each(|_| edit(&site, &mut random));
            reshape(&site, &mut random, round);
            let plan = site.run(|request| request.plan_only = true).await.ok();
            site.add_product("unreviewed");
            let run = site.run(|request| request.saved_plan = Some(plan.saved())).await.ok();
            assert_eq!(written(&run), written(&plan), "seed {seed}, round {round}");
            site.perfion().remove(Product, "unreviewed").unwrap();
            site.sync().await.ok().assert_wrote_nothing();
            site.run(|request| request.force = true).await.ok();
        }
    }
}

#[tokio::test]
async fn a_sync_and_its_undo_leave_the_rows_as_they_were() {
    for (seed, schema) in (1..).zip(SCHEMAS) {
        let (site, mut random) = (Site::small(schema).await, Rng::with_seed(seed));
        furnish(&site).await;
        for round in 0..10 {
            let before = site.contents();
            (0..8).for_each(|_| edit(&site, &mut random));
            let run = site.sync().await.ok();
            let after = site.contents();
            assert_ne!(after, before);
            let undo = site.undo(&run.items).await.ok();
            assert_eq!(site.contents(), before, "seed {seed}, round {round}");
            site.undo(&undo.items).await.ok();
            assert_eq!(site.contents(), after, "seed {seed}, round {round}");
        }
    }
}
