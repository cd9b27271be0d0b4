//! The demo's second part: the guard holds a bad import, and an undo takes it back.

use std::sync::Arc;

use connector_core::{GuardLimits, RunRequest, SavedPlan, Stop, values};
use connector_sandbox::{Entity, PerfionStandIn};

use super::{Demo, DemoError, edits, ensure, print_detail};
use crate::adapters::Identity;
use crate::output::plan::View;
use crate::plan_file;

/// One value that the import overwrites.
struct Overwrite {
    product: String,
    entity: Entity,
    key: String,
    field: &'static str,
    value: &'static str,
}

impl Demo<'_> {
    /// `products` are the keys of those that are in the shop and in the channel.
    pub(super) async fn show_bad_import(&self, products: &[String]) -> Result<(), DemoError> {
        let perfion = self.sandbox.perfion();
        let Some((what, overwrites)) = bad_import(perfion, products) else {
            print_detail("This catalogue is too small to show the guard holding a bad import.");
            return Ok(());
        };
        self.heading(&format!("A bad import {what}, and the guard holds it"));
        for Overwrite { product, entity, key, field, value } in overwrites {
            perfion.set(entity, &key, field, value)?;
            edits::make_due(perfion, &product)?;
        }
        let held = self.run(RunRequest::default()).await?;
        let is_held = matches!(held.summary.stopped, Some(Stop::ChangeGuard(_)));
        ensure(is_held && held.writes == 0, "The guard did not hold the import.")?;

        self.heading("`shelfsync plan --summary --out FILE` shows it, and saves it for approval");
        let (mut request, mut view, mut file) = (RunRequest::default(), View::default(), vec![]);
        (request.plan_only, view.summary) = (true, true);
        let mut summary = self.engine.sync(&request, self.stop).await;
        let mut items = self.spool.take()?;
        plan_file::write(&mut file, &self.identity, &summary, &mut items)?;
        // The guard's message was shown a moment ago.
        summary.stopped.take_if(|stop| stop.is_hold());
        self.show(summary, items, &view).await?;

        self.heading("Someone approves it by mistake, with `shelfsync sync --plan FILE`");
        let (Identity { channel, shop }, mut request) = (&self.identity, RunRequest::default());
        request.saved_plan = Some(Arc::new(SavedPlan::read(&file[..], channel, shop)?));
        let approved = self.run(request).await?;
        let count = held.summary.products.held;
        ensure(approved.summary.products.updated == count, "The saved plan was not carried out.")?;

        self.heading("`shelfsync undo --yes` puts the old values back");
        let summary = self.engine.undo(approved.items.into_iter(), false, self.stop).await;
        let undone = self.show(summary, self.spool.take()?, &View::default()).await?;
        ensure(undone.summary.products.updated == count, "The undo left a product as it was.")
    }
}

/// Prices are zeroed where the shop has them, and otherwise descriptions are blanked. `None` if
/// too few products have either for the guard to object.
fn bad_import(
    perfion: &PerfionStandIn,
    products: &[String],
) -> Option<(&'static str, Vec<Overwrite>)> {
    let prices = products.iter().map(|product| {
        let is_priced = |key: &String| {
            let price = perfion.get(Entity::Variant, key, "Price");
            price.is_some_and(|price| !values::decimal(&price).is_ok_and(|own| own.is_zero()))
        };
        let zero = |key| {
            let product = product.clone();
            Overwrite { product, entity: Entity::Variant, key, field: "Price", value: "0" }
        };
        Vec::from_iter(perfion.variants_of(product).into_iter().filter(is_priced).map(zero))
    });
    let descriptions = products.iter().map(|product| {
        let is_filled = |field: &&str| perfion.get(Entity::Product, product, field).is_some();
        let blank = |field| {
            let (product, key) = (product.clone(), product.clone());
            Overwrite { product, entity: Entity::Product, key, field, value: "" }
        };
        let fields = ["BodyHtml", "LongDescription", "Description"];
        Vec::from_iter(fields.into_iter().find(is_filled).map(blank))
    });
    let limits = GuardLimits::default();
    let if_held = |what, by_product: Vec<Vec<Overwrite>>| {
        let hit = by_product.iter().filter(|own| !own.is_empty()).count();
        (hit > limits.items && hit * 100 > products.len() * usize::from(limits.percent))
            .then(|| (what, by_product.into_iter().flatten().collect()))
    };
    if_held("sets every price to 0", prices.collect())
        .or_else(|| if_held("empties every description", descriptions.collect()))
}
