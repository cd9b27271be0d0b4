//! Items that lie below one another: their ancestors, their paths, and cycles among them.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

use super::listed::Listed;
use crate::{Clue, MatchBy, ShopEntry};

/// The parent of each item of a list, by position.
pub(super) struct Hierarchy(Vec<Parent>);

#[derive(Clone, Copy, PartialEq)]
enum Parent {
    None,
    At(usize),
    Unlisted,
}

impl Hierarchy {
    fn new<'a, N: Eq + Hash + 'a>(
        nodes: impl Iterator<Item = (Option<&'a N>, Option<&'a N>)> + Clone,
    ) -> Self {
        let is_nested = nodes.clone().any(|(_, parent)| parent.is_some());
        let named = nodes.clone().enumerate().filter(|_| is_nested);
        let positions: HashMap<_, _> =
            named.filter_map(|(at, (name, _))| Some((name?, at))).collect();
        let find = |name| positions.get(name).map_or(Parent::Unlisted, |at| Parent::At(*at));
        Self(nodes.map(|(_, parent)| parent.map_or(Parent::None, find)).collect())
    }

    pub(super) fn of_items(items: &[Listed]) -> Self {
        Self::new(items.iter().map(|item| (item.key.as_ref(), item.parent.as_ref())))
    }

    /// The item and its ancestors, upwards, each once.
    pub(super) fn line(&self, start: usize) -> Vec<usize> {
        let mut seen = HashSet::new();
        let up = |at: &usize| match self.0[*at] {
            Parent::At(parent) => Some(parent),
            Parent::None | Parent::Unlisted => None,
        };
        std::iter::successors(Some(start), up).take_while(|at| seen.insert(*at)).collect()
    }

    /// The error of each item that is its own ancestor, by position.
    pub(super) fn cycle_errors(&self, items: &[Listed]) -> HashMap<usize, String> {
        let error = |start: usize| {
            let line = self.line(start);
            (self.0[*line.last()?] == Parent::At(start)).then_some(())?;
            let names = Vec::from_iter(line.into_iter().chain([start]).map(|at| items[at].name()));
            let remedy = "Give one of these categories another parent";
            let circle = names.join(" is below ");
            Some((start, format!("It is its own ancestor. {remedy}: {circle}.")))
        };
        (0..items.len()).filter(|at| self.0[*at] != Parent::None).filter_map(error).collect()
    }

    /// The names from the root down. A line that has no root, or lacks a name, gives no clue.
    fn path<'a>(&self, start: usize, name: impl Fn(usize) -> Option<&'a str>) -> Option<Clue> {
        name(start)?;
        let line = self.line(start);
        let steps = line.iter().rev().map(|at| Some(name(*at)?.replace('/', "//")));
        let path = steps.collect::<Option<Vec<_>>>()?.join(" / ");
        Clue::new(MatchBy::Path, &path)
            .filter(|_| line.last().map(|top| self.0[*top]) == Some(Parent::None))
    }
}

/// Gives each source item the clue of its path, in place of an earlier one.
pub(super) fn add_item_paths(items: &mut [Listed]) {
    let hierarchy = Hierarchy::of_items(items);
    for at in 0..items.len() {
        let path = hierarchy.path(at, |at| items[at].description.path_name.as_deref());
        let clues = &mut Arc::make_mut(&mut items[at].description).clues;
        clues.retain(|clue| clue.way != MatchBy::Path);
        clues.extend(path);
    }
}

/// Gives each shop entry the clue of its path.
pub(super) fn add_entry_paths(entries: &mut [ShopEntry]) {
    let hierarchy = Hierarchy::new(entries.iter().map(|e| (Some(&e.id), e.parent.as_ref())));
    for at in 0..entries.len() {
        let path = hierarchy.path(at, |at| entries[at].path_name.as_deref());
        entries[at].clues.extend(path);
    }
}
