//! Decides whether a run's removals need a person's approval.

use super::matching::Claim;
use super::{Survey, Verdict};
use crate::GuardLimits;

/// How many of one sort of thing a run would remove, and how many would stay.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Removals {
    noun: &'static str,
    count: usize,
    staying: usize,
}

impl Removals {
    /// Items that are not the channel's and not to be removed, such as the merchant's own, do not
    /// count as staying: they must not dilute the share.
    pub(crate) fn of_items(survey: &Survey, count: usize) -> Self {
        let items = survey.listing.items.iter().zip(&survey.matching.verdicts);
        let linked = items.filter(|(item, verdict)| {
            matches!(verdict, Verdict::Linked { .. }) && !item.switched_off
        });
        let shielded = survey.matching.claims.iter().filter(|claim| **claim == Claim::Shielded);
        Self { noun: survey.kind.plural(), count, staying: linked.count() + shielded.count() }
    }

    /// Variants taken from products that stay.
    pub(crate) fn of_variants(products: &Survey, count: usize) -> Self {
        let items = products.listing.items.iter().zip(&products.matching.verdicts);
        let in_shop = items.filter(|(_, verdict)| **verdict != Verdict::New);
        Self { noun: "variants", count, staying: in_shop.map(|(item, _)| item.variants).sum() }
    }

    fn is_alarming(&self, limits: GuardLimits, approved: usize) -> bool {
        self.count > approved
            && (self.staying == 0 || limits.are_passed(self.count, self.count + self.staying))
    }

    /// `None` if all of them may go ahead; otherwise what the operator is told, and the approval
    /// that is needed.
    pub(crate) fn objection(
        all: &[Self],
        limits: GuardLimits,
        approved: usize,
    ) -> Option<(String, usize)> {
        let alarming = all.iter().filter(|removals| removals.is_alarming(limits, approved));
        let needed = alarming.map(|removals| removals.count).max()?;
        let shares: Vec<_> = (all.iter().filter(|removals| removals.count > 0))
            .map(|Self { noun, count, staying }| format!("{count} of {} {noun}", count + staying))
            .collect();
        let message = format!(
            "The removal guard held back the removal of {}. If the channel is right, approve it \
             with --allow-removals {needed}; `shelfsync plan` lists the items.",
            shares.join(" and ")
        );
        Some((message, needed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_objects_over_both_limits_or_to_everything_unless_approved() {
        for (count, staying, approved, objects) in [
            (0, 0, 0, false),
            (1, 0, 0, true),
            (10, 1, 0, false),
            (11, 98, 0, true),
            (11, 99, 0, false),
            (50, 50, 49, true),
            (50, 50, 50, false),
        ] {
            let removals = [Removals { noun: "products", count, staying }];
            let objection = Removals::objection(&removals, GuardLimits::default(), approved);
            assert_eq!(objection.is_some(), objects, "{count} go, {staying} stay");
            assert!(objection.is_none_or(|(text, needed)| needed == count
                && text.contains(&format!("--allow-removals {count};"))));
        }
    }
}
