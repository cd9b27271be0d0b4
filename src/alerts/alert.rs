//! One alert, and its wording.

use connector_core::values;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::monitor::{Cause, Problem};
use crate::output::escape;

/// Chat services refuse or cut long messages.
const MAX_DETAIL_LENGTH: usize = 600;

/// Receivers are given these members as they are, and an undelivered alert is stored as them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Alert {
    /// The same in every attempt, so that a receiver can drop a repeat.
    pub(super) id: String,
    pub(super) time: Timestamp,
    pub(super) topic: Topic,
    pub(super) state: Stage,
    cause: Option<String>,
    items: Option<usize>,
    pub(super) headline: String,
    /// The only member with users' text.
    pub(super) detail: Option<String>,
    pub(super) advice: Option<String>,
}

/// What begins and ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Topic {
    Stopped,
    Held,
    Failing,
    Paused,
    Trial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Stage {
    Started,
    Ended,
    Trial,
}

/// How an operator can approve what is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Approval {
    OnPage,
    ByCommand,
    /// A service without a port holds the channel.
    AfterStopping,
}

/// The topic and the `cause` member of a problem that is worth an alert.
pub(super) fn classify(cause: Cause) -> Option<(Topic, &'static str)> {
    Some(match cause {
        Cause::Unreadable | Cause::Outage | Cause::EarlierOutage => (Topic::Stopped, "outage"),
        Cause::Invalid => (Topic::Stopped, "configuration"),
        Cause::Check => (Topic::Stopped, "check"),
        Cause::InternalError => (Topic::Stopped, "internal_error"),
        Cause::Held(_) => (Topic::Held, "held"),
        Cause::KeepsFailing(_) => (Topic::Failing, "failing"),
        Cause::Paused => (Topic::Paused, "paused"),
        _ => return None,
    })
}

impl Alert {
    fn new(topic: Topic, state: Stage, headline: String, time: Timestamp) -> Self {
        let id = Uuid::new_v4().to_string();
        Self {
            id,
            time,
            topic,
            state,
            cause: None,
            items: None,
            headline,
            detail: None,
            advice: None,
        }
    }

    pub(super) fn trial() -> Self {
        let headline = "This is a trial. Alerts about this channel will appear here.";
        Self::new(Topic::Trial, Stage::Trial, headline.to_owned(), Timestamp::now())
    }

    pub(super) fn started(
        topic: Topic,
        problem: &Problem,
        approval: Approval,
        time: Timestamp,
    ) -> Self {
        let Problem { cause, details } = problem;
        let lines = details.iter().map(|own| escape(&values::shorten(own, MAX_DETAIL_LENGTH)));
        let how = match approval {
            _ if topic != Topic::Held => "",
            Approval::OnPage => " The status page shows them, with a button to approve.",
            Approval::ByCommand => {
                " `shelfsync plan --out FILE` shows them, and `shelfsync sync --plan FILE` approves."
            }
            Approval::AfterStopping => {
                " `shelfsync plan --out FILE` shows them. To approve, stop the service and run \
                 `shelfsync sync --plan FILE`."
            }
        };
        let headline = match topic {
            Topic::Stopped if *cause == Cause::Outage => {
                "Syncing has stopped. The source or the shop cannot be reached or read.".to_owned()
            }
            Topic::Stopped => format!("Syncing has stopped. {}", cause.headline()),
            _ => cause.headline(),
        };
        Self {
            cause: classify(*cause).map(|(_, name)| name.to_owned()),
            items: match cause {
                Cause::Held(count) | Cause::KeepsFailing(count) => Some(*count),
                _ => None,
            },
            detail: Some(Vec::from_iter(lines).join("\n")).filter(|text| !text.is_empty()),
            advice: cause.advice().map(|advice| format!("{advice}{how}")),
            ..Self::new(topic, Stage::Started, headline, time)
        }
    }

    pub(super) fn ended(topic: Topic, time: Timestamp) -> Self {
        let headline = match topic {
            Topic::Stopped | Topic::Trial => "Syncing works again.",
            Topic::Held => "Nothing is held any more.",
            Topic::Failing => "No item keeps failing any more.",
            Topic::Paused => "Syncing is resumed.",
        };
        Self::new(topic, Stage::Ended, headline.to_owned(), time)
    }

    /// Which alert it is, for a message.
    pub(super) fn describe(&self) -> String {
        format!("The alert “{}” of {}", self.headline, self.time.strftime("%F %R UTC"))
    }

    pub(super) fn age(&self) -> SignedDuration {
        Timestamp::now().duration_since(self.time)
    }
}
