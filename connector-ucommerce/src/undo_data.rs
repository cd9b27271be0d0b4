//! What a change carries for an undo. Reports keep it, so this is a stored format.
//!
//! A change has it only where its variant, field and texts do not say enough. It holds nothing that
//! a plan could not know, so a plan and its run give equal changes.

use std::fmt;

use connector_core::{Change, UndoData};
use uuid::Uuid;

use crate::sql::{Id, Row};

/// What a change is about, where its field's name does not tell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    /// A value in a culture for which the item had no description row.
    NewCulture,
    Categories,
    Relations,
    /// The product's sort order in that category.
    Order(Id),
}

/// [`UndoData::at`], such as `variant=17 relations`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// The variant's row, if our stamp of its key does not lead there.
    pub(crate) variant: Option<Id>,
    pub(crate) subject: Option<Subject>,
}

impl Location {
    pub(crate) fn of(change: &Change) -> Self {
        let mut location = Self::default();
        for word in change.undo.iter().flat_map(|undo| undo.at.split_whitespace()) {
            match word.split_once('=').unwrap_or((word, "")) {
                ("variant", id) => location.variant = Id::parse(id),
                ("order", id) => location.subject = Id::parse(id).map(Subject::Order),
                ("new-culture", _) => location.subject = Some(Subject::NewCulture),
                ("categories", _) => location.subject = Some(Subject::Categories),
                ("relations", _) => location.subject = Some(Subject::Relations),
                _ => {}
            }
        }
        location
    }

    pub(crate) fn text(self) -> String {
        let subject = self.subject.map(|subject| match subject {
            Subject::NewCulture => "new-culture".to_owned(),
            Subject::Categories => "categories".to_owned(),
            Subject::Relations => "relations".to_owned(),
            Subject::Order(id) => format!("order={id}"),
        });
        let variant = self.variant.map(|id| format!("variant={id}"));
        Vec::from_iter(variant.into_iter().chain(subject)).join(" ")
    }
}

/// A product or category that a change links to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reference {
    Id(Id),
    /// For a row that the run creates, whose id a plan cannot know.
    Guid(Uuid),
}

impl Reference {
    pub(crate) fn is_to(self, row: &Row) -> bool {
        self == Self::Id(row.id) || self == Self::Guid(row.guid())
    }
}

/// One link with its sort order, such as `12` or `12:30`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StoredLink {
    pub(crate) target: Reference,
    pub(crate) order: i32,
}

impl StoredLink {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (target, order) = text.split_once(':').unwrap_or((text, "0"));
        let guid = || Uuid::try_parse(target).ok().map(Reference::Guid);
        let target = Id::parse(target).map(Reference::Id).or_else(guid)?;
        Some(Self { target, order: order.parse().ok()? })
    }

    /// The old and the new links, each list joined by spaces.
    pub(crate) fn undo_data(sides: [Vec<Self>; 2]) -> UndoData {
        let [old, new] = sides.map(|mut links| {
            links.sort();
            (!links.is_empty()).then(|| Vec::from_iter(links.iter().map(Self::to_string)).join(" "))
        });
        UndoData { at: String::new(), old, new }
    }
}

impl fmt::Display for StoredLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.target {
            Reference::Id(id) => id.fmt(f)?,
            Reference::Guid(guid) => guid.fmt(f)?,
        }
        if self.order == 0 { Ok(()) } else { write!(f, ":{}", self.order) }
    }
}
