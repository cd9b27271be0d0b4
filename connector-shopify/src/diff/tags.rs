//! Compares a product's tags. Only those that the record lists are ever removed.

use std::collections::BTreeSet;

use connector_core::{Error, Result, SharedPart};

use super::{Changes, Sides};
use crate::attributes::TAGS;
use crate::live::Resource;
use crate::mapping::Desired;
use crate::scalar::{MOST_TAGS, Scalar};
use crate::stamp::StampRecord;

/// The tags to add and to remove. They are never sent as a whole list, which would drop a tag that
/// an app has added since the product was read.
#[derive(Debug, Default)]
pub(crate) struct Tags {
    pub(crate) add: Vec<String>,
    /// In the shop's spelling.
    pub(crate) remove: Vec<String>,
}

/// The tags in a value.
pub(crate) fn list(value: &Scalar) -> &[String] {
    if let Scalar::Tags(tags) = value { tags } else { &[] }
}

/// The tags as the record lists them. Shopify ignores their case.
pub(crate) fn folded(tags: &[String]) -> BTreeSet<String> {
    tags.iter().map(|tag| tag.to_lowercase()).collect()
}

/// The source's tags, if they are ours to set.
pub(super) fn desired(desired: &Desired, creating: bool) -> Option<&Scalar> {
    let mut mapped = desired.fields.attributes.iter().filter_map(|own| own.when(creating));
    mapped.find(|(attribute, _)| **attribute == TAGS).map(|(_, value)| value)
}

impl Tags {
    /// The steps that give the product the `wanted` tags, and take off any other that `may_go`.
    pub(crate) fn between(
        live: &Resource,
        wanted: &[String],
        may_go: impl Fn(&String) -> bool,
    ) -> Self {
        let live = TAGS.read(live);
        let (present, staying) = (folded(list(&live)), folded(wanted));
        let is_missing = |tag: &&String| !present.contains(&tag.to_lowercase());
        let goes = |tag: &&String| {
            let tag = tag.to_lowercase();
            !staying.contains(&tag) && may_go(&tag)
        };
        Self {
            add: wanted.iter().filter(is_missing).cloned().collect(),
            remove: list(&live).iter().filter(goes).cloned().collect(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.add.is_empty() && self.remove.is_empty()
    }

    /// The change shows our tags only, so that others' neither hide a harm nor spoil a saved plan.
    pub(super) fn new(
        sides: &Sides<'_>,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Result<Self> {
        let Some(new) = desired(sides.desired, sides.creating) else { return Ok(Self::default()) };
        let takes_all = sides.mapper.context.source_wins(SharedPart::Tags);
        let may_go = |tag: &String| takes_all || sides.stored.tags.contains(tag);
        let (live, wanted) = (&sides.live.resource, folded(list(new)));
        let steps = Self::between(live, list(new), may_go);
        let (ours, others): (Vec<_>, Vec<_>) = (list(&TAGS.read(live)).iter().cloned())
            .partition(|tag| wanted.contains(&tag.to_lowercase()) || steps.remove.contains(tag));
        if others.len() + wanted.len() > MOST_TAGS {
            return Err(Error::item(format!(
                "With the {} that were added in the shop, the product would have more Tags than \
                 Shopify's limit of {MOST_TAGS}. Remove some.",
                others.len()
            )));
        }
        if !steps.is_empty() && !changes.admit(TAGS.change(&Scalar::Tags(ours), new)) {
            return Ok(Self::default());
        }
        // A tag that others added first stays theirs, unless the stamp cannot say who did.
        let (added, knows) = (folded(&steps.add), sides.stored.variants.is_some());
        record.tags = wanted;
        record.tags.retain(|tag| !knows || may_go(tag) || added.contains(tag));
        Ok(steps)
    }
}
