//! One product, variant or category.

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Key, SourceId};

/// A product, variant or category. Values are text, exactly as the source has them.
///
/// A field that is mapped but empty is absent here; [`Channel::mapping`](crate::Channel::mapping)
/// tells it from one that is not mapped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Item {
    /// The source's id.
    pub id: SourceId,
    /// The key, if the item has one.
    pub key: Option<Key>,
    /// For a category, the key of its parent.
    pub parent: Option<Key>,
    /// What earlier runs wrote back. These values are not among the fields.
    pub sync: SyncState,
    /// A localised field stands once for each culture.
    pub fields: Vec<Field>,
    /// Images, attachments and links, in mapping order.
    pub media: Vec<Media>,
    /// Links to other products.
    pub relations: Vec<Relation>,
    /// The categories that a product is in.
    pub categories: Vec<CategoryRef>,
    /// A product's variants, in the source's order.
    pub variants: Vec<Item>,
    /// Why the source could not read a product or category soundly. It is listed like any other,
    /// so nothing is removed for it, but it fails when it is due.
    pub error: Option<String>,
    /// What the source finds doubtful about a product or category.
    pub warnings: Vec<String>,
    /// Where the source is a table, the number of the item's first row.
    pub row: Option<u32>,
}

impl Item {
    /// An item with no values.
    pub fn new(id: SourceId, key: Option<Key>) -> Self {
        Self {
            id,
            key,
            parent: None,
            sync: SyncState::default(),
            fields: Vec::new(),
            media: Vec::new(),
            relations: Vec::new(),
            categories: Vec::new(),
            variants: Vec::new(),
            error: None,
            warnings: Vec::new(),
            row: None,
        }
    }

    /// The field of that name in each of its cultures. Names ignore case.
    pub fn fields_named<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Field> {
        self.fields.iter().filter(move |field| field.name.eq_ignore_ascii_case(name))
    }

    /// The first value of a field that is not blank, in any culture, trimmed.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.fields_named(name).find_map(|field| field.filled().next())
    }

    /// How many bytes its values and embedded files have, with those of its variants.
    pub(crate) fn size(&self) -> usize {
        let values = self.fields.iter().flat_map(|field| &field.values).map(String::len);
        let files = self.media.iter().flat_map(|media| &media.bytes).map(Bytes::len);
        values.chain(files).chain(self.variants.iter().map(Self::size)).sum()
    }
}

/// SyncID, SyncDate and SyncMsg as the source holds them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SyncState {
    /// SyncID as stored; only the shop knows its forms.
    pub id: Option<String>,
    /// SyncDate. A date that cannot be read counts as unset.
    pub date: Option<Timestamp>,
    /// SyncMsg.
    pub message: Option<String>,
}

/// The values of one field in one culture.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Field {
    /// The mapping's target name.
    pub name: String,
    /// Set for a localised field, such as `en-US`.
    pub culture: Option<String>,
    /// One value, or several for a multi-value field.
    pub values: Vec<String>,
    /// Decorations, such as a unit.
    pub attributes: Attributes,
    /// The decorations of each value, by position. Empty if no value has its own.
    pub value_attributes: Vec<Attributes>,
    /// Why the source could not read the value of an [optional](crate::Mapping::is_optional)
    /// mapping, as a sentence. `values` then has it as it is written, and must not be used.
    #[serde(default)]
    pub problem: Option<Box<str>>,
}

impl Field {
    /// A field that is neither localised nor decorated.
    pub fn new(name: impl Into<String>, values: Vec<String>) -> Self {
        Self {
            name: name.into(),
            culture: None,
            values,
            attributes: Attributes::default(),
            value_attributes: Vec::new(),
            problem: None,
        }
    }

    /// The values that are not blank, trimmed.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.values.iter().map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// A decoration of the value at `position`, or else of the whole field.
    pub fn attribute(&self, position: usize, name: &str) -> Option<&str> {
        let own = self.value_attributes.get(position).and_then(|attributes| attributes.get(name));
        own.or_else(|| self.attributes.get(name))
    }
}

/// Named decorations of a value.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct Attributes(Vec<(String, String)>);

impl Attributes {
    /// The value of that name, ignoring case, unless it is blank.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find(|(own, value)| own.eq_ignore_ascii_case(name) && !value.trim().is_empty())
            .map(|(_, value)| value)
    }

    /// Every name and value, in the source's order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl FromIterator<(String, String)> for Attributes {
    fn from_iter<T: IntoIterator<Item = (String, String)>>(pairs: T) -> Self {
        Self(pairs.into_iter().collect())
    }
}

/// Which kind of mapping gave a [`Media`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum MediaKind {
    /// An image that the source holds.
    Image,
    /// A file that the source holds.
    Attachment,
    /// An address elsewhere.
    Link,
}

/// An image, attachment or link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Media {
    /// Which kind of mapping gave it.
    pub kind: MediaKind,
    /// The mapping's target name.
    pub name: String,
    /// The source's id of the file.
    pub id: Option<String>,
    /// The name that the file was stored under.
    pub file_name: Option<String>,
    /// Where it can be fetched.
    pub url: Option<String>,
    /// The file itself, if it was embedded.
    #[serde(serialize_with = "serialize_file", deserialize_with = "deserialize_file")]
    pub bytes: Option<Bytes>,
    /// The media type of an embedded file.
    pub mime_type: Option<String>,
    /// Set if the file belongs to one culture.
    pub culture: Option<String>,
    /// Decorations, such as alt text.
    pub attributes: Attributes,
}

impl Media {
    /// A file of which nothing more is known yet.
    pub fn new(kind: MediaKind, name: impl Into<String>) -> Self {
        Self {
            kind,
            name: name.into(),
            id: None,
            file_name: None,
            url: None,
            bytes: None,
            mime_type: None,
            culture: None,
            attributes: Attributes::default(),
        }
    }

    /// The text that stands for the file: its address, else its file name, else its id.
    pub fn label(&self) -> Option<&str> {
        [&self.url, &self.file_name, &self.id].into_iter().find_map(Option::as_deref)
    }
}

fn serialize_file<S: Serializer>(bytes: &Option<Bytes>, to: S) -> Result<S::Ok, S::Error> {
    bytes.as_deref().serialize(to)
}

fn deserialize_file<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Bytes>, D::Error> {
    Ok(Option::<Vec<u8>>::deserialize(from)?.map(Bytes::from))
}

/// One mapping's directed links from a product to others.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Relation {
    /// The mapping's target name.
    pub name: String,
    /// The related products.
    pub keys: Vec<Key>,
}

impl Relation {
    /// The links of the mapping `name`.
    pub fn new(name: impl Into<String>, keys: Vec<Key>) -> Self {
        Self { name: name.into(), keys }
    }
}

/// A product's place in one category.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CategoryRef {
    /// The category.
    pub key: Key,
    /// A value that sorts the category's products; not a position.
    pub order: Option<i64>,
}

impl CategoryRef {
    /// A place in the category `key`.
    pub fn new(key: Key, order: Option<i64>) -> Self {
        Self { key, order }
    }
}
