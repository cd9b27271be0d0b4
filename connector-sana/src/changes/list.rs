//! The parts of a record that are not fields: how a change shows them, and how they are read back.

use connector_core::Key;

use crate::stored::{Attachment, AttachmentTarget, File, StoredItem};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum List {
    Parent,
    Images,
    Attachments,
    Related,
    Categories,
}

impl List {
    pub(super) const ALL: [Self; 5] =
        [Self::Parent, Self::Images, Self::Attachments, Self::Related, Self::Categories];

    /// The list that a change's field names.
    pub(crate) fn named(field: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|list| list.name() == field)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Parent => "Parent",
            Self::Images => "Image",
            Self::Attachments => "Attachment",
            Self::Related => "RelatedProduct",
            Self::Categories => "RelatedCategory",
        }
    }

    pub(super) fn shown(self, record: &StoredItem) -> Option<String> {
        let file = |file: &File| match &file.url {
            Some(url) => format!("{} from {url}", file.name),
            None => file.name.clone(),
        };
        let attachment = |Attachment { target, description }: &Attachment| match target {
            AttachmentTarget::File(own) => format!("{description}: {}", file(own)),
            AttachmentTarget::Url(address) => format!("{description}: {address}"),
        };
        let related = |(key, kind): &(Key, String)| format!("{key} (type {kind})");
        let entries: Vec<_> = match self {
            Self::Parent => record.parent.iter().map(Key::to_string).collect(),
            Self::Images => record.images.iter().map(file).collect(),
            Self::Attachments => record.attachments.iter().map(attachment).collect(),
            Self::Related => record.related.iter().map(related).collect(),
            Self::Categories => record.categories.iter().map(Key::to_string).collect(),
        };
        (!entries.is_empty()).then(|| entries.join(", "))
    }

    /// The list as JSON, if its words would not be read back as it is.
    pub(super) fn raw(self, record: &StoredItem) -> Option<String> {
        let mut only = StoredItem::default();
        self.copy(record, &mut only);
        let is_clear = self.parse(&self.shown(record)?).is_some_and(|own| own == only);
        (!is_clear).then(|| serde_json::to_string(&only).ok())?
    }

    /// A record with only this list, from its words.
    pub(super) fn parse(self, text: &str) -> Option<StoredItem> {
        let (mut record, entries) = (StoredItem::default(), text.split(", "));
        let related = |entry: &str| {
            let (key, kind) = entry.strip_suffix(')')?.rsplit_once(" (type ")?;
            Some((Key::new(key)?, kind.to_owned()))
        };
        match self {
            Self::Parent => record.parent = Some(Key::new(text)?),
            Self::Images => record.images = entries.map(parse_file).collect::<Option<_>>()?,
            Self::Attachments => {
                record.attachments = entries.map(parse_attachment).collect::<Option<_>>()?;
            }
            Self::Related => record.related = entries.map(related).collect::<Option<_>>()?,
            Self::Categories => record.categories = entries.map(Key::new).collect::<Option<_>>()?,
        }
        Some(record)
    }

    pub(super) fn copy(self, from: &StoredItem, to: &mut StoredItem) {
        match self {
            Self::Parent => to.parent.clone_from(&from.parent),
            Self::Images => to.images.clone_from(&from.images),
            Self::Attachments => to.attachments.clone_from(&from.attachments),
            Self::Related => to.related.clone_from(&from.related),
            Self::Categories => to.categories.clone_from(&from.categories),
        }
    }
}

fn is_address(text: &str) -> bool {
    ["http://", "https://"]
        .iter()
        .any(|own| connector_core::values::strip_prefix(text, own).is_some())
}

/// Only a name of the form `<guid>_<LCID>_<file name>` is taken for one.
fn parse_file(text: &str) -> Option<File> {
    let located = text.rsplit_once(" from ").filter(|(_, url)| is_address(url));
    let (name, url) = located.map_or((text, None), |(name, url)| (name, Some(url.to_owned())));
    let [id, lcid, _] = Vec::from_iter(name.splitn(3, '_'))[..] else { return None };
    (!id.contains(' ') && lcid.parse::<u32>().is_ok()).then(|| File { name: name.to_owned(), url })
}

fn parse_attachment(text: &str) -> Option<Attachment> {
    let (description, target) = text.rsplit_once(": ")?;
    let target = match is_address(target) {
        true => AttachmentTarget::Url(target.to_owned()),
        false => AttachmentTarget::File(parse_file(target)?),
    };
    Some(Attachment { target, description: description.to_owned() })
}
