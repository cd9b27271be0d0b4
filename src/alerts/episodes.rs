//! Decides when a topic has begun and when it has ended. It reads no clock and sends nothing.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::alert::{Alert, Approval, Topic, classify};
use crate::monitor::{Cause, Condition};

/// Trouble that returns this soon after its end is flapping.
const RELAPSE_WINDOW: SignedDuration = SignedDuration::from_hours(6);
/// How long flapping trouble must stay away before it has ended. Each relapse doubles it.
const FIRST_CALM: SignedDuration = SignedDuration::from_mins(15);
const LONGEST_CALM: SignedDuration = SignedDuration::from_hours(4);

/// The latest episode of each topic.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Episodes(BTreeMap<Topic, Episode>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Episode {
    /// When its end was announced.
    ended: Option<Timestamp>,
    /// When the trouble went away, while its end is not announced yet.
    calm_since: Option<Timestamp>,
    required_calm: SignedDuration,
    /// Whether this process has met the trouble. If not, it may just not have come to it yet.
    #[serde(skip)]
    is_witnessed: bool,
}

impl Episodes {
    /// The alerts that the condition calls for now.
    pub(super) fn follow(
        &mut self,
        condition: &Condition,
        approval: Approval,
        now: Timestamp,
    ) -> Vec<Alert> {
        if condition.find(|cause| matches!(cause, Cause::Starting | Cause::Stopping)).is_some() {
            return Vec::new();
        }
        let mut alerts = Vec::new();
        for topic in [Topic::Stopped, Topic::Held, Topic::Failing, Topic::Paused] {
            // An alert gives the number of items, which is known when the run ends.
            if condition.is_in_run && matches!(topic, Topic::Held | Topic::Failing) {
                continue;
            }
            let problem = condition.find(|own| classify(own).is_some_and(|(own, _)| own == topic));
            let open = self.0.get_mut(&topic).filter(|episode| episode.ended.is_none());
            match (problem, open) {
                (Some(_), Some(episode)) => {
                    (episode.calm_since, episode.is_witnessed) = (None, true)
                }
                (Some(problem), None) => {
                    self.begin(topic, now);
                    alerts.push(Alert::started(topic, problem, approval, now));
                }
                (None, Some(episode))
                    if episode.is_witnessed || condition.has_seen_all || topic == Topic::Paused =>
                {
                    let calm = now.duration_since(*episode.calm_since.get_or_insert(now));
                    if calm >= episode.required_calm {
                        episode.ended = Some(now);
                        alerts.push(Alert::ended(topic, now));
                    }
                }
                (None, _) => {}
            }
        }
        alerts
    }

    /// Says that this process knows what the topic's open episode is about, and so sees it end.
    pub(super) fn witness(&mut self, topic: Topic) {
        self.0.entry(topic).and_modify(|episode| episode.is_witnessed = true);
    }

    /// Drops the topic's episode without a word, since other trouble has taken its place.
    pub(super) fn supersede(&mut self, topic: Topic) {
        self.0.remove(&topic);
    }

    fn begin(&mut self, topic: Topic, now: Timestamp) {
        // A hold or a pause ends by somebody's hand, and the next one is news of its own.
        let can_flap = matches!(topic, Topic::Stopped | Topic::Failing);
        let is_recent = |ended| can_flap && now.duration_since(ended) < RELAPSE_WINDOW;
        let last = self.0.get(&topic).filter(|last| last.ended.is_some_and(is_recent));
        let required_calm = last.map_or(SignedDuration::ZERO, |last| {
            last.required_calm.saturating_mul(2).clamp(FIRST_CALM, LONGEST_CALM)
        });
        self.0.insert(topic, Episode { required_calm, is_witnessed: true, ..Episode::default() });
    }
}

#[cfg(test)]
mod tests {
    use super::super::alert::Stage::{self, Ended, Started};
    use super::*;
    use crate::monitor::Problem;

    fn condition(causes: &[Cause]) -> Condition {
        let problems = causes.iter().map(|cause| Problem { cause: *cause, details: Vec::new() });
        Condition { problems: problems.collect(), has_seen_all: true, is_in_run: false }
    }

    fn follow(episodes: &mut Episodes, condition: &Condition, minute: i64) -> Vec<(Topic, Stage)> {
        let now = Timestamp::from_second(minute * 60).unwrap();
        let alerts = episodes.follow(condition, Approval::OnPage, now);
        alerts.iter().map(|alert| (alert.topic, alert.state)).collect()
    }

    /// The minutes with an alert, in two days in which `is_amiss` says when `cause` is there.
    fn minutes(cause: Cause, is_amiss: impl Fn(i64) -> bool) -> Vec<i64> {
        let mut episodes = Episodes::default();
        let at = |minute| condition(Some(cause).filter(|_| is_amiss(minute)).as_slice());
        (0..2880)
            .filter(|minute| !follow(&mut episodes, &at(*minute), *minute).is_empty())
            .collect()
    }

    #[test]
    fn trouble_is_announced_once_and_so_is_its_end() {
        assert_eq!(minutes(Cause::Outage, |minute| (5..600).contains(&minute)), [5, 600]);
        assert_eq!(minutes(Cause::Outage, |minute| minute % 1440 < 10), [0, 10, 1440, 1450]);
        assert_eq!(minutes(Cause::Failing(1), |_| true), [0; 0]);
    }

    #[test]
    fn trouble_that_comes_and_goes_stays_one_episode_until_it_is_over() {
        let every = |period| move |minute| minute < 1440 && minute / period % 2 == 0;
        assert_eq!(minutes(Cause::Outage, every(10)), [0, 10, 20, 1445]);
        let hourly = minutes(Cause::KeepsFailing(1), every(60));
        assert_eq!(hourly, [0, 60, 120, 195, 240, 330, 360, 1440]);
    }

    #[test]
    fn each_hold_is_announced_however_soon_it_follows() {
        let holds = minutes(Cause::Held(3), |minute| [0, 2].contains(&minute));
        assert_eq!(holds, [0, 1, 2, 3]);
    }

    #[test]
    fn after_a_restart_only_a_whole_run_ends_an_episode() {
        let mut episodes = Episodes::default();
        let begun = follow(&mut episodes, &condition(&[Cause::Invalid, Cause::Held(1)]), 0);
        assert_eq!(begun, [(Topic::Stopped, Started), (Topic::Held, Started)]);
        let mut episodes = serde_json::from_value(serde_json::json!(episodes)).unwrap();
        let unsure = Condition { has_seen_all: false, ..condition(&[]) };
        assert_eq!(follow(&mut episodes, &unsure, 1), []);
        assert_eq!(follow(&mut episodes, &condition(&[Cause::Stopping]), 2), []);
        assert_eq!(
            follow(&mut episodes, &condition(&[Cause::Held(1)]), 3),
            [(Topic::Stopped, Ended)]
        );
    }
}
