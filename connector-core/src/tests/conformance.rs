//! The suite passes sound shops of each sort, and catches faulty ones.

use std::sync::Arc;

use async_trait::async_trait;

use crate::testing::MemoryShop;
use crate::testing::conformance::{self, Fixture, StoredCategory, StoredProduct};
use crate::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quirk {
    /// Not a fault: the channel maps no sync values and no variants.
    Stateless,
    NeverLooksFirst,
    NeverSettles,
    WritesWhileComparing,
    KeepsVariants,
    DeletesForGood,
    NeverRemoves,
    IgnoresCategories,
    EscapesText,
    FailsWholeChunks,
}

/// The memory shop, or a session of it, with one quirk.
struct Quirky<T>(Quirk, T);

#[async_trait]
impl Fixture for Quirky<MemoryShop> {
    fn shop(&self) -> Arc<dyn Shop> {
        Arc::new(Self(self.0, self.1.clone()))
    }
    fn channel(&self) -> Channel {
        let mut channel = self.1.channel();
        if self.0 == Quirk::Stateless {
            channel.mappings.retain(|m| !m.to.starts_with("Sync") && m.entity != Entity::Variant);
        }
        channel
    }
    fn category_fields(&self, category: &conformance::Category) -> Vec<Field> {
        self.1.category_fields(category)
    }
    fn product_fields(&self, product: &conformance::Product) -> Vec<Field> {
        self.1.product_fields(product)
    }
    fn variant_fields(&self, variant: &conformance::Variant) -> Vec<Field> {
        self.1.variant_fields(variant)
    }
    async fn categories(&self) -> Vec<StoredCategory> {
        self.1.categories().await
    }
    async fn products(&self) -> Vec<StoredProduct> {
        self.1.products().await
    }
    async fn writes(&self) -> usize {
        self.1.writes().await
    }
}

#[async_trait]
impl Shop for Quirky<MemoryShop> {
    fn profile(&self) -> Profile {
        self.1.profile()
    }
    fn review(&self, channel: &Channel, review: &mut Review) {
        self.1.review(channel, review);
    }
    async fn probe(&self) -> Result<()> {
        self.1.probe().await
    }
    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        Ok(Arc::new(Quirky(self.0, self.1.open(context).await?)))
    }
}

#[async_trait]
impl Session for Quirky<Arc<dyn Session>> {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let mut entries = self.1.list(kind).await?;
        match self.0 {
            Quirk::NeverLooksFirst => entries.iter_mut().for_each(|entry| entry.stamp = None),
            Quirk::NeverSettles => entries.clear(),
            _ => {}
        }
        Ok(entries)
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        self.1.describe(kind, item)
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut jobs = jobs.to_vec();
        for job in &mut jobs {
            match self.0 {
                Quirk::NeverLooksFirst | Quirk::NeverSettles if job.id.is_none() => {
                    job.id = ShopId::new("none");
                }
                Quirk::KeepsVariants => job.keep_variants = true,
                Quirk::IgnoresCategories => job.item.categories.clear(),
                Quirk::EscapesText => {
                    let title = &mut job.item.fields[0].values[0];
                    *title = title.replace('&', "&amp;");
                }
                Quirk::WritesWhileComparing => {
                    self.1.remove(kind, &0.into(), Removal::Delete).await?;
                }
                _ => {}
            }
        }
        let answers = self.1.compare(kind, &jobs).await?;
        match answers.iter().find_map(|answer| answer.as_ref().err()) {
            Some(error) if self.0 == Quirk::FailsWholeChunks => {
                Ok(jobs.iter().map(|_| Err(error.clone())).collect())
            }
            _ => Ok(answers),
        }
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        match self.0 {
            Quirk::NeverRemoves => Ok(()),
            Quirk::DeletesForGood => self.1.remove(kind, id, Removal::Delete).await,
            _ => self.1.remove(kind, id, removal).await,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_memory_shop_keeps_every_promise() {
    let findings = conformance::run(async || MemoryShop::default()).await;
    findings.assert_kept();
    assert_eq!(findings.kept[0], "A second run writes nothing.");
    assert_eq!(findings.skipped, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn cases_are_selected_by_what_the_shop_declares() {
    let removal_order = RemovalOrder::First;
    let profile = Profile { can_deactivate: false, removal_order, ..Profile::new("Plain") };
    let findings =
        conformance::run(async || Quirky(Quirk::Stateless, MemoryShop::new(profile))).await;
    findings.assert_kept();
    assert!(
        matches!(findings.skipped[..], [a, b] if a.contains("variant") && b.contains("deactiv"))
    );
}

#[tokio::test(start_paused = true)]
async fn each_faulty_shop_breaks_its_promise() {
    for (quirk, promise) in [
        (Quirk::NeverSettles, "A second run"),
        (Quirk::NeverLooksFirst, "A lost write-back"),
        (Quirk::NeverLooksFirst, "A product that was created after the listing"),
        (Quirk::WritesWhileComparing, "A forced run"),
        (Quirk::WritesWhileComparing, "A plan"),
        (Quirk::KeepsVariants, "A removed variant"),
        (Quirk::DeletesForGood, "A deactivated product"),
        (Quirk::NeverRemoves, "What leaves the channel"),
        (Quirk::IgnoresCategories, "Products are linked"),
        (Quirk::EscapesText, "Awkward text"),
        (Quirk::FailsWholeChunks, "One bad item"),
    ] {
        let findings = conformance::run(async || Quirky(quirk, MemoryShop::default())).await;
        let is_caught = findings.broken.iter().any(|(broken, _)| broken.starts_with(promise));
        assert!(is_caught, "{quirk:?}: {findings:?}");
        assert!(std::panic::catch_unwind(|| findings.assert_kept()).is_err());
    }
}
