//! Decides whether a run's removals need a person's approval.
//!
//! It judges what the whole channel would lose, also in a run that is limited to some keys: a
//! trigger asks for one key at a time.

use super::actions::{Plan, Section};
use crate::GuardLimits;

/// The operator's limits, and the approval that came with the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guard {
    pub(crate) limits: GuardLimits,
    pub(crate) approved: usize,
}

/// Why the removals are held.
#[derive(Debug)]
pub(crate) struct Objection {
    pub(crate) message: String,
    /// The approval that would let them all go ahead.
    pub(crate) needed: usize,
}

/// How many of one sort of thing would go, and how many would stay.
#[derive(Clone, Copy, Debug)]
struct Loss {
    noun: &'static str,
    in_run: usize,
    in_channel: usize,
    staying: usize,
}

impl Loss {
    fn of(section: &Section, in_run: usize) -> Self {
        let others = section.removals.iter().filter(|own| own.removal.is_some() && !own.in_scope);
        let (noun, staying) = (section.kind.plural(), section.staying);
        Self { noun, in_run, in_channel: in_run + others.count(), staying }
    }
}

impl Guard {
    /// Judges a run that removes these numbers of products, categories and variants, while the
    /// products outside its scope would lose `other_variants`.
    pub(crate) fn judge(
        &self,
        plan: &Plan,
        [products, categories, variants]: [usize; 3],
        other_variants: usize,
    ) -> Option<Objection> {
        let (in_channel, staying) = (variants + other_variants, plan.products.staying_variants);
        self.objection(&[
            Loss::of(&plan.products, products),
            Loss::of(&plan.categories, categories),
            Loss { noun: "variants", in_run: variants, in_channel, staying },
        ])
    }

    fn is_too_much(&self, &Loss { in_channel, staying, .. }: &Loss) -> bool {
        in_channel > 0 && (staying == 0 || self.limits.are_passed(in_channel, in_channel + staying))
    }

    fn objection(&self, losses: &[Loss]) -> Option<Objection> {
        let held = losses.iter().filter(|own| own.in_run > self.approved && self.is_too_much(own));
        let needed = held.map(|loss| loss.in_channel).max()?;
        let share = |Loss { noun, in_channel, staying, .. }: &Loss| {
            format!("{in_channel} of {} {noun}", in_channel + staying)
        };
        let shares: Vec<_> = losses.iter().filter(|loss| loss.in_channel > 0).map(share).collect();
        let message = format!(
            "The removal guard held back the removal of {}. If the channel is right, approve it \
             with --allow-removals {needed}; `shelfsync plan` lists the items.",
            shares.join(" and ")
        );
        Some(Objection { message, needed })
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
            let losses = [Loss { noun: "products", in_run: count, in_channel: count, staying }];
            let objection = Guard { limits: GuardLimits::default(), approved }.objection(&losses);
            assert_eq!(objection.is_some(), objects, "{count} go, {staying} stay");
            assert!(objection.is_none_or(|Objection { message, needed }| needed == count
                && message.contains(&format!("--allow-removals {count};"))));
        }
    }
}
