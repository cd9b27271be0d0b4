//! What a check of the set-up has found.

use std::time::Duration;

use serde::Serialize;

use crate::{Error, Result, Review};

/// How long a service gets for its first answer, whatever its own timeout is.
const FIRST_ANSWER: Duration = Duration::from_secs(15);

/// The findings of [`Engine::check`](crate::Engine::check), in the order they were made.
#[derive(Clone, Debug, Default)]
pub struct Checklist {
    section: String,
    checks: Vec<Check>,
}

/// One finding.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Where it was found, such as the shop's name.
    pub section: String,
    /// What was looked at, such as `Scopes`.
    pub topic: &'static str,
    /// How it went.
    pub status: CheckStatus,
    /// What was found, and the remedy for a failure.
    pub message: String,
}

/// How a check went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CheckStatus {
    /// All is well.
    Passed,
    /// Something is ignored or doubtful, but a run can go ahead.
    Warning,
    /// It could not be made, because of an earlier failure.
    Skipped,
    /// Someone must correct something.
    Failed,
    /// A service gave no usable answer.
    Unreachable,
}

impl Checklist {
    /// The findings so far.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// Names the section of the findings that follow.
    pub fn begin(&mut self, section: &str) {
        section.clone_into(&mut self.section);
    }

    /// Records that all is well.
    pub fn pass(&mut self, topic: &'static str, message: impl Into<String>) {
        self.add(topic, CheckStatus::Passed, message.into());
    }

    /// Records a doubt.
    pub fn warn(&mut self, topic: &'static str, message: impl Into<String>) {
        self.add(topic, CheckStatus::Warning, message.into());
    }

    /// Records that `topic` cannot be checked until something else holds, such as `it connects`.
    pub fn skip(&mut self, topic: &'static str, until: &str) {
        self.add(topic, CheckStatus::Skipped, format!("Not checked until {until}."));
    }

    /// Records a failure. A transient error counts as [`CheckStatus::Unreachable`].
    pub fn fail(&mut self, topic: &'static str, error: &Error) {
        let status =
            if error.is_transient() { CheckStatus::Unreachable } else { CheckStatus::Failed };
        self.add(topic, status, error.to_string());
    }

    /// The value, or `None` with its error recorded.
    pub fn take<T>(&mut self, topic: &'static str, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.fail(topic, &error)).ok()
    }

    /// Records each error and warning of a review.
    pub fn review(&mut self, topic: &'static str, review: &Review) {
        review.errors.iter().for_each(|error| self.add(topic, CheckStatus::Failed, error.clone()));
        review.warnings.iter().for_each(|warning| self.warn(topic, warning));
    }

    /// As [`Self::take`], for the first call to a service, which gets 15 s. `address` says where
    /// its address is set, for the remedy.
    pub async fn connect<T>(
        &mut self,
        topic: &'static str,
        address: &str,
        call: impl Future<Output = Result<T>>,
    ) -> Option<T> {
        let silence =
            || Error::temporary(format!("No answer came within {} s.", FIRST_ANSWER.as_secs()));
        let answer = tokio::time::timeout(FIRST_ANSWER, call).await;
        let answer = answer.unwrap_or_else(|_| Err(silence())).map_err(|error| {
            let remedy = "that the service is up, and that no firewall or proxy is in the way";
            match error.is_transient() {
                true => Error::temporary(format!("{error} Check {address}, {remedy}.")),
                false => error,
            }
        });
        self.take(topic, answer)
    }

    /// One fault can surface in several checks. The first names it best.
    fn add(&mut self, topic: &'static str, status: CheckStatus, message: String) {
        let is_fault = matches!(status, CheckStatus::Failed | CheckStatus::Warning);
        if !(is_fault && self.checks.iter().any(|check| check.message == message)) {
            self.checks.push(Check { section: self.section.clone(), topic, status, message });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_silent_service_is_given_up_on_after_fifteen_seconds() {
        let (mut list, start) = (Checklist::default(), tokio::time::Instant::now());
        let answer = list.connect::<()>("Connection", "shop.url", std::future::pending()).await;
        assert_eq!((answer, start.elapsed().as_secs()), (None, 15));
        let [check] = list.checks() else { panic!("{list:?}") };
        assert_eq!(check.status, CheckStatus::Unreachable);
        assert!(check.message.starts_with("No answer came within 15 s. Check shop.url,"));
    }
}
