//! Decides which of a run's removals and harmful changes need a person's approval.
//!
//! It judges what the whole channel would lose, and what it has lost in the last hour, also in a run
//! that is limited to some keys: a trigger asks for one key at a time.

use super::actions::{Plan, Section};
use super::losses::{Loss, Losses, Ruling};
use crate::{GuardLimits, Harm, Stop};

const HOW_TO_REVIEW: &str = "`shelfsync plan --out FILE` shows and saves the changes, and \
    `shelfsync sync --plan FILE` then makes exactly those.";

/// The operator's limits, and all that a run's losses are weighed with.
#[derive(Debug, Default)]
pub(crate) struct Guard {
    pub(crate) limits: GuardLimits,
    /// How many removals of each sort came approved with the run.
    pub(crate) approved: usize,
    pub(crate) in_run: Losses,
    /// What is due outside the run's scope.
    pub(crate) elsewhere: Losses,
    /// What earlier runs did in the last hour.
    pub(crate) recent: Losses,
    /// The part of `in_run` that falls on held products which an approval left. No limit frees it.
    pub(crate) left: Losses,
}

/// What the operator is told when something is held.
#[derive(Debug)]
pub(crate) struct Objection {
    pub(crate) stop: Stop,
    /// If removals are held, the approval that would let them all go ahead.
    pub(crate) needed: Option<usize>,
}

/// One sort of loss, beside all that it could have hit.
struct Share {
    loss: Loss,
    /// Without the recent ones.
    pending: usize,
    recent: usize,
    left: usize,
    total: usize,
}

impl Guard {
    pub(crate) fn judge(&self, plan: &Plan) -> (Ruling, Option<Objection>) {
        let Plan { products, categories, .. } = plan;
        let others = |section: &Section| {
            section.removals.iter().filter(|step| step.removal.is_some() && !step.in_scope).count()
        };
        let removals = [
            self.share(Loss::Products, others(products), products.staying),
            self.share(Loss::Categories, others(categories), categories.staying),
            self.share(Loss::Variants, 0, products.staying_variants),
        ];
        let harms = Harm::ALL.map(|harm| self.share(Loss::Harm(harm), 0, products.staying));
        self.rule(&removals, &harms)
    }

    /// What is removed no longer counts among the `staying`, but what is harmed does.
    fn share(&self, loss: Loss, unplanned: usize, staying: usize) -> Share {
        let pending = self.in_run.get(loss) + self.elsewhere.get(loss) + unplanned;
        let recent = self.recent.get(loss);
        let gone = if matches!(loss, Loss::Harm(_)) { 0 } else { pending + recent };
        Share { loss, pending, recent, left: self.left.get(loss), total: staying + gone }
    }

    fn holds(&self, &Share { loss, pending, recent, left, total }: &Share) -> bool {
        let (in_run, count) = (self.in_run.get(loss), pending + recent);
        match loss {
            Loss::Harm(_) if left > 0 && self.limits.holds_changes => true,
            Loss::Variants if left > 0 => in_run > self.approved,
            Loss::Harm(harm) => in_run > 0 && self.limits.of(harm).are_passed(count, total),
            _ => in_run > self.approved && (count == total || self.limits.are_passed(count, total)),
        }
    }

    fn rule(&self, removals: &[Share], harms: &[Share]) -> (Ruling, Option<Objection>) {
        let needed = removals.iter().filter(|own| self.holds(own)).map(|own| own.pending).max();
        let harms = Vec::from_iter(harms.iter().filter(|share| self.holds(share)));
        let mut sentences = Vec::new();
        if let Some(needed) = needed {
            let shares = removals.iter().filter(|share| share.pending > 0).map(Share::describe);
            sentences.push(format!(
                "The removal guard held back the removal of {}. If the channel is right, approve \
                 it with --allow-removals {needed}; `shelfsync plan` lists the items.",
                Vec::from_iter(shares).join(" and ")
            ));
        }
        if !harms.is_empty() {
            let shares = Vec::from_iter(harms.iter().map(|share| share.describe())).join("; ");
            sentences.push(format!("The change guard held back harmful changes to {shares}."));
        }
        let objection = (!sentences.is_empty()).then(|| {
            let message = format!(
                "{} To approve only what you have seen: {HOW_TO_REVIEW}",
                sentences.join(" ")
            );
            let stop = if needed.is_some() { Stop::RemovalGuard } else { Stop::ChangeGuard };
            Objection { stop: stop(message), needed }
        });
        let held =
            Harm::ALL.into_iter().filter(|own| harms.iter().any(|s| s.loss == Loss::Harm(*own)));
        (Ruling::new(needed.is_some(), held), objection)
    }
}

impl Share {
    fn describe(&self) -> String {
        let Self { loss, pending, recent, left, total } = *self;
        let what = match loss {
            Loss::Products => "products".to_owned(),
            Loss::Categories => "categories".to_owned(),
            Loss::Variants => "variants".to_owned(),
            Loss::Harm(harm) => format!("products ({harm})"),
        };
        let earlier =
            if recent > 0 { format!(", after {recent} in the last hour") } else { String::new() };
        let left =
            if left > 0 { format!(", with {left} left by an approval") } else { String::new() };
        format!("{pending} of {total} {what}{earlier}{left}")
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
            let in_run = Losses::from_iter([(Loss::Products, count)]);
            let guard = Guard { approved, in_run, ..Guard::default() };
            let (_, objection) = guard.rule(&[guard.share(Loss::Products, 0, staying)], &[]);
            assert_eq!(objection.is_some(), objects, "{count} go, {staying} stay");
            assert!(objection.is_none_or(|Objection { stop, needed }| needed == Some(count)
                && stop.to_string().contains(&format!("--allow-removals {count};"))));
        }
    }
}
