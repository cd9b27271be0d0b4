//! Restores where an item is on sale, and says how a creation or a deactivation is taken back.

use connector_core::{Change, Kind};

use super::restoration::{Progress, Restoration};
use crate::attributes::STATUS;
use crate::diff::PublicationState::{self, Off, On};
use crate::gid::Gid;
use crate::scalar::Scalar;
use crate::shop_info::ShopInfo;
use crate::undo_data::{self, WITHDRAWN};

/// The changes that take a new item off sale. It is not marked as withdrawn, since the next run
/// would then bring it straight back.
pub(super) fn taking_off(item: &Restoration, shop_info: &ShopInfo) -> Vec<Change> {
    let live = &item.live.resource;
    if item.kind == Kind::Product {
        let draft = || STATUS.change(&STATUS.read(live), &Scalar::text("DRAFT"));
        return Vec::from_iter((!live.is_off_sale()).then(draft));
    }
    let states =
        shop_info.channels.iter().map(|own| (own, PublicationState::of(live, &own.publication)));
    let published = states.filter(|(_, state)| *state != Off);
    published.map(|(channel, state)| state.change_to(Off, channel, live)).collect()
}

/// The changes that bring back what the record says we withdrew.
pub(super) fn bringing_back(item: &Restoration, shop_info: &ShopInfo) -> Vec<Change> {
    let (live, Some(before)) = (&item.live.resource, &item.stored.withdrawn) else {
        return Vec::new();
    };
    let was_on = |publication: &Gid| before.publications.contains(publication);
    let changes = match item.kind {
        Kind::Product => {
            let change = |status| STATUS.change(&Scalar::text("DRAFT"), &Scalar::text(status));
            Vec::from_iter(before.status.as_deref().map(change))
        }
        // The merchant has chosen other channels for it since.
        Kind::Category if !live.publications().all(|own| was_on(&own.publication.id)) => Vec::new(),
        Kind::Category => (shop_info.channels.iter().filter(|own| was_on(&own.publication)))
            .map(|channel| Off.change_to(On, channel, live))
            .collect(),
    };
    changes.into_iter().map(|change| undo_data::mark_old(change, WITHDRAWN, true)).collect()
}

impl Restoration {
    pub(super) fn restore_publication(
        &mut self,
        publication: &Gid,
        change: &Change,
    ) -> Option<Progress> {
        let state = |text: &Option<String>| PublicationState::parse(text.as_ref()?);
        let (old, new) = (state(&change.old)?, state(&change.new)?);
        let live = PublicationState::of(&self.live.resource, publication);
        let progress = Progress::of(live == old && old != new, live == new)?;
        if progress == Progress::Due {
            self.publications.push(old.step_to(new, publication));
        }
        match undo_data::marks(change, WITHDRAWN) {
            (true, _) => self.record.withdrawn = None,
            (_, true) if progress == Progress::Due => {
                let withdrawn = &mut self.record.withdrawn.get_or_insert_default().publications;
                withdrawn.extend((!withdrawn.contains(publication)).then(|| publication.clone()));
            }
            _ => {}
        }
        Some(progress)
    }
}
