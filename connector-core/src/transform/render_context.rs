//! One item while its templates are rendered, and the traces that they leave.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use super::{Evaluator, names};
use crate::{Entity, Item, Kind, OutputKind};

/// Something that a template did.
#[derive(Clone, Copy)]
pub(super) enum Trace {
    /// It read something that depends on the language.
    Localised = 1,
    /// It got a value in some language.
    Translated = 2,
    /// It asked for a value that only other languages have.
    Gap = 4,
    /// Set beforehand: a gap prints as a mark, and not as nothing.
    Probing = 8,
    /// It asked for something that the reduced read left out.
    Unread = 16,
}

/// One product or category, for the time that its templates are rendered.
#[derive(Debug)]
pub(super) struct RenderContext {
    pub(super) evaluator: Arc<Evaluator>,
    pub(super) kind: Kind,
    pub(super) item: Arc<Item>,
    pub(super) is_reduced: bool,
    traces: AtomicU8,
}

impl RenderContext {
    pub(super) fn new(
        evaluator: &Arc<Evaluator>,
        kind: Kind,
        item: Item,
        is_reduced: bool,
    ) -> Arc<Self> {
        let (evaluator, item) = (Arc::clone(evaluator), Arc::new(item));
        Arc::new(Self { evaluator, kind, item, is_reduced, traces: AtomicU8::new(0) })
    }

    pub(super) fn into_item(self: Arc<Self>) -> Item {
        let item = Arc::clone(&self.item);
        drop(self);
        Arc::unwrap_or_clone(item)
    }

    pub(super) fn mark(&self, trace: Trace) {
        self.traces.fetch_or(trace as u8, Ordering::Relaxed);
    }

    pub(super) fn has(&self, trace: Trace) -> bool {
        self.traces.load(Ordering::Relaxed) & trace as u8 != 0
    }

    /// Forgets all but [`Trace::Unread`], which is about the item and not one rendering.
    pub(super) fn forget(&self) {
        self.traces.fetch_and(Trace::Unread as u8, Ordering::Relaxed);
    }

    /// Notes that the mapping `name` is needed.
    pub(super) fn need(&self, entity: Entity, name: &str) {
        let rules = &self.evaluator.rules;
        let read = rules.reduced_inputs.iter().map(String::as_str);
        let mut read = read.chain(rules.reduced_targets.iter().copied());
        let is_missing = match names::mapping(&rules.source, entity, name) {
            _ if !self.is_reduced => false,
            Some(own) if own.kind == OutputKind::RelatedCategory => false,
            Some(mapping) if names::is_plain(mapping) => {
                !read.any(|own| own.eq_ignore_ascii_case(name))
            }
            Some(_) => true,
            None => names::has_wild_card(&rules.source, entity),
        };
        if is_missing {
            self.mark(Trace::Unread);
        }
    }
}
