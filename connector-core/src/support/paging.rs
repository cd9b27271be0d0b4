//! Checks that a paged or keyed read answers what was asked.
//!
//! Absence from a reply is what removes items from a shop, so every such read, of a source or of a
//! shop, goes through here. A reply that fails a check stops the run.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::Hash;

use crate::{Error, Result};

/// How many pages of one list may bring its end no nearer. Edits during a read cause a few.
const MOST_STALLS: usize = 3;

/// Follows one list from its first page to its last.
#[derive(Debug)]
pub struct Pages<Id> {
    service: &'static str,
    seen: HashSet<Id>,
    /// The total that came with the last page.
    total: Option<usize>,
    /// By how much the totals have moved, up and down together.
    drift: usize,
    stalls: usize,
}

impl<Id: Eq + Hash> Pages<Id> {
    /// Before the first page. `service` is named in errors.
    pub fn new(service: &'static str) -> Self {
        Self { service, seen: HashSet::new(), total: None, drift: 0, stalls: 0 }
    }

    /// Gives the items of a page that no earlier page had. `total` is the length of the whole list,
    /// if the reply says. It fails once the pages go round in a circle, or the end keeps receding.
    pub fn take<T>(
        &mut self,
        mut items: Vec<T>,
        id: impl Fn(&T) -> Id,
        total: Option<usize>,
    ) -> Result<Vec<T>> {
        let was_left = self.left();
        items.retain(|item| self.seen.insert(id(item)));
        self.drift += total.zip(self.total).map_or(0, |(now, before)| now.abs_diff(before));
        self.total = total.or(self.total);
        let has_receded = self.left().zip(was_left).is_some_and(|(now, before)| now >= before);
        self.stalls += usize::from(items.is_empty() || has_receded);
        if self.stalls > MOST_STALLS {
            return Err(Error::fatal(format!(
                "A list that {} gives page by page does not come to an end: its pages repeat, or \
                 its total keeps growing. Unless an import is under way, look for a proxy or cache \
                 that is in the way.",
                self.service
            )));
        }
        Ok(items)
    }

    /// After the last page: whether the list stood still, and so is known to be whole. It fails if
    /// the count differs from the total by more than edits between two pages explain.
    pub fn finish(&self) -> Result<bool> {
        let (count, service) = (self.seen.len(), self.service);
        match self.total {
            Some(total) if total.abs_diff(count) > self.drift => Err(Error::fatal(format!(
                "{service} counts {total} items in a list, but its pages hold {count}, so the list \
                 is not trusted. If this lasts, look for a proxy or cache that repeats a page."
            ))),
            _ => Ok(self.drift == 0),
        }
    }

    fn left(&self) -> Option<usize> {
        Some(self.total?.saturating_sub(self.seen.len()))
    }
}

/// Checks the reply to a read by key or by id. What the reply lacks counts as absent, unless it
/// holds something that was not asked for: then it answers another question.
pub fn check_keyed<K: Eq + Hash + Display>(
    service: &str,
    asked: impl IntoIterator<Item = K>,
    answered: impl IntoIterator<Item = K>,
) -> Result<()> {
    let (asked, answered) = (HashSet::from_iter(asked), HashSet::from_iter(answered));
    let first = |a: &HashSet<K>, b| a.difference(b).map(K::to_string).min();
    match (first(&asked, &answered), first(&answered, &asked)) {
        (Some(missing), Some(other)) => Err(Error::fatal(format!(
            "{service} was asked for {missing} and answered with {other}, so its replies are not \
             trusted. If this lasts, look for a proxy or cache that is in the way."
        ))),
        _ => Ok(()),
    }
}
