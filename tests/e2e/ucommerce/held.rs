//! Harm that is held until it is approved.

use connector_core::{Harm, Outcome, Stop};
use connector_sandbox::Entity::{Product, Variant};

use super::*;

const PRICES: &str = "SELECT DISTINCT Amount FROM _Price";

fn keys(range: std::ops::Range<usize>) -> Vec<String> {
    range.map(|n| format!("p{n}")).collect()
}

/// A synced shop whose products each have one variant at 20, a description and two images.
async fn stocked(count: usize, schema: UcommerceSchema) -> Site {
    let mut text = "Handle,Title,Body (HTML),Vendor,Type,Published,Option1 Name,Option1 Value,\
        Variant SKU,Variant Price\n"
        .to_owned();
    for key in keys(0..count) {
        text += &format!("{key},Cap,Warm,Acme,Hats,true,Size,One,{key}-1,20\n");
    }
    let site = Site::start(Catalogue::from_csv_text(&text).unwrap(), schema).await;
    edit_all(&site, Product, "PrimaryImageMediaId", "large");
    edit_all(&site, Product, "ThumbnailImageMediaId", "small");
    site.sync().await.ok();
    site
}

fn edit_all(site: &Site, entity: Entity, to: &str, text: &str) {
    site.perfion().keys(entity).iter().for_each(|key| site.edit(entity, key, to, text));
}

/// The harms that are held in the first product.
#[track_caller]
fn held(run: &Run) -> Vec<Harm> {
    assert!(matches!(run.summary.stopped, Some(Stop::ChangeGuard(_))), "{:?}", run.summary);
    assert_eq!(run.summary.products.failed, 0);
    run.product("p0").changes.iter().filter(|own| own.held).filter_map(|own| own.harm).collect()
}

async fn plan(site: &Site) -> Run {
    site.run(|request| request.plan_only = true).await
}

async fn carry_out(site: &Site, plan: &Run) -> Run {
    site.run(|request| request.saved_plan = Some(plan.saved())).await
}

#[tokio::test]
async fn prices_of_zero_or_in_cents_are_not_written_until_approved() {
    for (schema, price) in SCHEMAS.into_iter().zip(["0", "2000"]) {
        let site = stocked(12, schema).await;
        edit_all(&site, Variant, "Price", price);
        for _ in 0..2 {
            let run = site.sync().await;
            assert_eq!((held(&run), run.mutation_count()), (vec![Harm::Price], 0));
        }
        carry_out(&site, &plan(&site).await).await.ok();
        assert_eq!(site.rows(PRICES), [format!("{price}.0000")]);
    }
}

#[tokio::test]
async fn unpublishing_and_blanking_are_held_while_other_changes_are_written() {
    for schema in SCHEMAS {
        let site = stocked(12, schema).await;
        edit_all(&site, Product, "Title", "Hat");
        edit_all(&site, Variant, "Price", "21");
        edit_all(&site, Product, "Publish", "false");
        for to in ["BodyHtml", "Vendor", "PrimaryImageMediaId", "ThumbnailImageMediaId"] {
            edit_all(&site, Product, to, "");
        }
        keys(0..12).iter().for_each(|key| site.perfion().set_categories(key, &[]).unwrap());
        let state = "SELECT DISTINCT Name, DisplayName, DisplayOnSite, PrimaryImageMediaId,
            ThumbnailImageMediaId, LongDescription, CategoryId IS NOT NULL,
            (SELECT count(*) FROM _ProductProperty WHERE Value = 'Acme') AS vendors
            FROM _Product JOIN _ProductDescription USING (ProductId)
            LEFT JOIN _CategoryProductRelation USING (ProductId) WHERE ParentProductId IS NULL";
        let run = site.sync().await;
        let mut harms = held(&run);
        harms.sort();
        harms.dedup();
        assert_eq!(harms, [Harm::Blanked, Harm::ImagesRemoved, Harm::OffSale]);
        assert_eq!(site.rows(state), ["Hat|Hat|1|large|small|Warm|1|12"]);
        assert_eq!(site.rows(PRICES), ["21.0000"]);

        site.undo(&run.items).await.ok();
        assert_eq!(site.rows(state), ["Cap|Cap|1|large|small|Warm|1|12"]);
        carry_out(&site, &plan(&site).await).await.ok();
        assert_eq!(site.rows(state), ["Hat|Hat|0|null|null|null|0|0"]);
    }
}

#[tokio::test]
async fn a_rise_of_a_quarter_and_the_loss_of_one_image_need_no_approval() {
    let site = stocked(12, UcommerceSchema::NextGen).await;
    edit_all(&site, Variant, "Price", "25");
    edit_all(&site, Product, "ThumbnailImageMediaId", "");
    site.settle().await;
    assert_eq!(site.rows(PRICES), ["25.0000"]);
    assert_eq!(site.rows("SELECT DISTINCT ThumbnailImageMediaId FROM _Product"), ["null"]);
}

#[tokio::test]
async fn a_saved_plan_with_twelve_removals_removes_none_of_twelve_others() {
    for schema in SCHEMAS {
        let site = stocked(30, schema).await;
        let left = || site.rows("SELECT Sku FROM _Product WHERE ParentProductId IS NULL");
        site.perfion().hide(keys(0..12));
        let reviewed = plan(&site).await;
        assert_eq!(reviewed.items.iter().filter(|item| item.outcome == Outcome::Held).count(), 12);
        site.perfion().show_all();
        site.perfion().hide(keys(12..24));
        let run = carry_out(&site, &reviewed).await;
        assert_eq!((run.mutation_count(), run.summary.products.failed, left().len()), (0, 12, 30));

        site.perfion().hide(keys(0..12));
        carry_out(&site, &reviewed).await.ok();
        assert_eq!(left(), keys(12..30));
    }
}

#[tokio::test]
async fn a_saved_plan_relinks_a_product_whose_related_one_it_removes() {
    let site = stocked(30, UcommerceSchema::Classic).await;
    site.perfion().map(Product, "Default", "RelatedProduct");
    let relate = |keys: &[&str]| {
        site.perfion().set_related("p20", "Default", keys).unwrap();
        site.touch(Product, "p20");
    };
    relate(&["p0", "p21"]);
    site.sync().await.ok();
    site.perfion().hide(keys(0..12));
    relate(&["p22"]);
    carry_out(&site, &plan(&site).await).await.ok();
    assert_eq!(
        site.rows("SELECT RelatedProductId FROM _ProductRelation"),
        [site.id(Product, "p22")]
    );
}

#[tokio::test]
async fn titles_that_are_emptied_do_not_fall_back_to_the_sku_unapproved() {
    let site = stocked(12, UcommerceSchema::Classic).await;
    edit_all(&site, Product, "Title", "");
    let run = site.sync().await;
    assert!(held(&run).contains(&Harm::Blanked));
    assert_eq!(run.mutation_count(), 0);
}
