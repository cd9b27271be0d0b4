//! Leaves alone what is outside the source's filter. It is still listed and matched.

use std::collections::HashSet;

use super::Run;
use super::scope::Scope;
use crate::plan::{Candidate, Fate, Listed, Listing, Survey};
use crate::{ItemReport, Kind, Link, Outcome, Result, ShopId, SourceId};

const OUTSIDE_FILTER: &str = "it is outside the filter";

impl Run<'_> {
    /// The items inside the filter, if there is one. Categories have none.
    pub(super) async fn chosen(
        &self,
        kind: Kind,
        listing: &Listing,
    ) -> Result<Option<HashSet<SourceId>>> {
        if kind != Kind::Product {
            return Ok(None);
        }
        let read = || self.engine.source.chosen(self.source_channel, kind);
        Ok(self.engine.options.retry.run(read).await?.inspect(|chosen| {
            let count = listing.items.iter().filter(|item| chosen.contains(&item.id)).count();
            tracing::info!(
                "The filter takes {count} of the products, and leaves the others alone."
            );
        }))
    }

    /// Reports an item that is outside the filter. Links to it stay as they are.
    pub(super) fn leave_alone(&self, kind: Kind, item: &Listed, id: Option<ShopId>, scope: &Scope) {
        if let (Some(key), Some(id)) = (&item.key, &id) {
            self.context.links.set(kind, key, Link::Shop(id.clone()));
        }
        if !scope.has(item.key.as_ref()) {
            return;
        }
        if !self.request.keys.is_empty() {
            self.tally
                .warn(&format!("The {kind} {} is not synced: {OUTSIDE_FILTER}.", item.name()));
        }
        let report =
            ItemReport::new(kind, item.name(), Outcome::Skipped, OUTSIDE_FILTER.to_owned());
        self.tally.item(&ItemReport { key: item.key.clone(), shop_id: id, ..report });
    }
}

/// While a filter is set, only a product inside it that is switched off can be removed.
pub(super) fn spare_outside_filter(survey: &Survey, candidates: &mut Vec<Candidate<'_>>) {
    // These have been reported with the other listed items.
    candidates.retain(|candidate| !candidate.item.is_some_and(|item| survey.leaves_alone(item)));
    for candidate in
        candidates.iter_mut().filter(|candidate| matches!(candidate.fate, Fate::Remove(..)))
    {
        let reason = match (survey.kind, candidate.item) {
            (Kind::Category, _) => "no category is removed while a filter is set",
            (Kind::Product, None) => "it is not in the channel, and so is outside the filter",
            (Kind::Product, Some(_)) => continue,
        };
        candidate.fate = Fate::Skip(reason.to_owned());
    }
}
