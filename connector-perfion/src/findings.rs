//! What reads have found doubtful, kept until the operator has been told once.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A server that sends ever new names must not fill the memory or the log.
const MOST_TOPICS: usize = 100;

/// For each topic, its warning until that is taken.
#[derive(Debug, Default)]
pub(crate) struct Findings(Mutex<BTreeMap<String, Option<String>>>);

impl Findings {
    /// Keeps the first warning on a topic.
    pub(crate) fn add(&self, topic: String, warning: impl FnOnce() -> String) {
        let mut topics = self.topics();
        if topics.len() < MOST_TOPICS {
            topics.entry(topic).or_insert_with(|| Some(warning()));
        }
    }

    pub(crate) fn take(&self) -> Vec<String> {
        self.topics().values_mut().filter_map(Option::take).collect()
    }

    fn topics(&self) -> MutexGuard<'_, BTreeMap<String, Option<String>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
