//! Turns a source item into what the shop should hold. Pure, and it checks Shopify's limits, so an
//! impossible item fails before its first write.
//!
//! What is not mapped is absent from the result, and so is never touched.

mod content;
mod files;
mod languages;
mod links;
mod lookups;
mod metafields;
mod notices;
mod prices;
mod product;
mod publishing;
mod reader;
mod references;
mod variants;
mod videos;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use connector_core::{Error, Key, RunContext, ShopId};
use jiff::Timestamp;

pub(crate) use content::{TRANSLATED, collection};
pub(crate) use files::{ALT_TEXT, File, GalleryItem, Origin, last_segment};
pub(crate) use languages::Languages;
pub(crate) use links::Link;
use links::LinkRequest;
pub(crate) use lookups::lookups;
pub(crate) use metafields::{Element, Metafield};
pub(crate) use notices::Notices;
pub(crate) use prices::ListPrice;
pub(crate) use product::{MOST_MEDIA, describe, hiding, product};
pub(crate) use variants::DEFAULT_VALUE;

use crate::attributes::{self, Attribute};
use crate::diff::{COLLECTIONS, LINK_OF, METAFIELD};
use crate::field_map::FieldMap;
use crate::gid::Gid;
use crate::handle::{self, Handle};
use crate::media::Section;
use crate::metafields::definitions::Definitions;
use crate::metaobjects::Metaobjects;
use crate::scalar::Scalar;
use crate::shop_info::ShopInfo;
use crate::taxonomy::Taxonomy;

/// All that mapping needs besides the item.
pub(crate) struct Mapper {
    pub(crate) context: RunContext,
    pub(crate) field_map: FieldMap,
    pub(crate) shop_info: ShopInfo,
    pub(crate) definitions: Definitions,
    pub(crate) taxonomy: Taxonomy,
    pub(crate) metaobjects: Metaobjects,
    pub(crate) languages: Languages,
    pub(crate) notices: Arc<Notices>,
}

/// A desired value, which the channel file may have marked as set on creation only.
#[derive(Clone, Debug)]
pub(crate) struct Managed<T> {
    value: T,
    creation_only: bool,
}

impl<T> Managed<T> {
    /// The value, if it is ours to set on an item that is or is not being created.
    pub(crate) fn when(&self, creating: bool) -> Option<&T> {
        (creating || !self.creation_only).then_some(&self.value)
    }

    /// The value, even if it is set on creation only.
    pub(crate) fn value(&self) -> &T {
        &self.value
    }
}

/// What products, variants and collections have in common.
#[derive(Debug, Default)]
pub(crate) struct Fields {
    pub(crate) attributes: Vec<Managed<(&'static Attribute, Scalar)>>,
    pub(crate) metafields: Vec<Managed<Metafield>>,
    /// Whether a metafield is left out because the shop lacks the item that it refers to.
    lacks_target: bool,
}

impl Fields {
    pub(crate) fn get(&self, attribute: &Attribute) -> Option<&Scalar> {
        let mut values = self.attributes.iter().map(Managed::value);
        values.find(|(own, _)| *own == attribute).map(|(_, value)| value)
    }
}

/// A product or a collection as the shop should hold it.
#[derive(Debug)]
pub(crate) struct Desired {
    pub(crate) key: Key,
    pub(crate) fields: Fields,
    pub(crate) keeps_metafields: bool,
    pub(crate) redirects_handle: bool,
    /// `Publish`, if it is mapped.
    pub(crate) publish: Option<Managed<bool>>,
    /// The publications that `SalesChannels` names, if it is mapped.
    pub(crate) channels: Option<Managed<BTreeSet<Gid>>>,
    pub(crate) publish_date: Option<Managed<Option<Timestamp>>>,
    pub(crate) images: Option<Managed<Vec<GalleryItem>>>,
    videos: Option<Managed<Vec<GalleryItem>>>,
    models: Option<Managed<Vec<GalleryItem>>>,
    pub(crate) texts: Vec<Text>,
    pub(crate) memberships: Option<Managed<Memberships>>,
    pub(crate) variants: Variants,
    pub(crate) warnings: Vec<String>,
    /// Why parts of the source are left out. The rest is written, and then the item fails.
    pub(crate) problems: Vec<Error>,
}

impl Desired {
    /// With nothing mapped.
    fn blank(key: Key) -> Self {
        Self {
            key,
            fields: Fields::default(),
            keeps_metafields: false,
            redirects_handle: false,
            publish: None,
            channels: None,
            publish_date: None,
            images: None,
            videos: None,
            models: None,
            texts: Vec::new(),
            memberships: None,
            variants: Variants::default(),
            warnings: Vec::new(),
            problems: Vec::new(),
        }
    }

    /// One section of its gallery, if that is mapped.
    pub(crate) fn section(&self, section: Section) -> Option<&Managed<Vec<GalleryItem>>> {
        match section {
            Section::Images => self.images.as_ref(),
            Section::Videos => self.videos.as_ref(),
            Section::Models => self.models.as_ref(),
        }
    }

    /// How many images, videos and models it has.
    pub(crate) fn media_count(&self) -> usize {
        Section::ALL
            .into_iter()
            .filter_map(|own| self.section(own))
            .map(|own| own.value.len())
            .sum()
    }

    /// Whether the field, as a change names it, is written only while the item is being created.
    pub(crate) fn is_creation_only(&self, field: &str) -> bool {
        let variants = || self.variants.list.iter();
        let mut all = std::iter::once(&self.fields).chain(variants().map(|own| &own.fields));
        let metafield = field.strip_prefix(METAFIELD);
        all.any(|Fields { attributes, metafields, .. }| {
            attributes.iter().any(|own| own.creation_only && own.value.0.name() == field)
                || metafields
                    .iter()
                    .any(|own| own.creation_only && Some(&*own.value.spec.name) == metafield)
        }) || variants()
            .flat_map(|own| &own.stock)
            .any(|own| own.creation_only && own.value.mapping == field)
            || variants().flat_map(|own| &own.prices).any(|own| own.is_creation_only(field))
            || field.starts_with(LINK_OF)
                && self.variants.link_requests.iter().flatten().any(|own| own.creation_only)
            || Section::named(field)
                .and_then(|own| self.section(own))
                .is_some_and(|own| own.creation_only)
            || field.starts_with("Image")
                && self.images.as_ref().is_some_and(|own| own.creation_only)
            || field == COLLECTIONS
                && self.memberships.as_ref().is_some_and(|own| own.creation_only)
    }

    /// Whether a later run must complete it, once the items that it refers to are in the shop.
    pub(crate) fn awaits_targets(&self) -> bool {
        self.fields.lacks_target || self.variants.list.iter().any(|own| own.fields.lacks_target)
    }

    /// What one of its texts should be in `locale`, where the shop has `stored`.
    pub(crate) fn translation(
        &self,
        text: &Text,
        locale: &str,
        stored: Option<&str>,
    ) -> Option<String> {
        let translation = text.translations.get(locale)?;
        if text.key != "handle" {
            return Some(translation.clone());
        }
        let own = Handle::new(translation);
        let main = self.fields.get(&attributes::HANDLE).and_then(Scalar::as_text);
        match stored {
            Some(stored) if own.is_kept_as(stored) => Some(stored.to_owned()),
            // Shopify would fold it into the main handle, and then refuse it.
            _ if main.is_some_and(|main| handle::is_same(main, own.as_str())) => None,
            _ => Some(own.as_str().to_owned()),
        }
    }

    /// The item's own metafields and its variants', each with whether it is a variant's.
    pub(crate) fn metafields(&self) -> impl Iterator<Item = (bool, &Metafield)> {
        let own = self.fields.metafields.iter().map(|own| (false, own.value()));
        let variants = self.variants.list.iter().flat_map(|variant| &variant.fields.metafields);
        own.chain(variants.map(|own| (true, own.value())))
    }
}

#[derive(Debug)]
pub(crate) struct Memberships {
    pub(crate) collections: Vec<(Key, Gid)>,
    /// False while the shop lacks one of the categories. The product then leaves no collection.
    pub(crate) complete: bool,
}

/// A product's options and variants. A collection has none.
#[derive(Debug, Default)]
pub(crate) struct Variants {
    pub(crate) options: Vec<String>,
    pub(crate) list: Vec<Variant>,
    /// False if variants are switched off: then the shop's set of variants is its own.
    pub(crate) set_is_ours: bool,
    /// Whether `Position` is mapped.
    pub(crate) order_is_ours: bool,
    /// By option; it may be shorter than those.
    link_requests: Vec<LinkRequest>,
    /// By option, once [`Desired::link_options`] has settled them.
    links: Vec<Option<Link>>,
}

impl Variants {
    /// The link of the option at that position.
    pub(crate) fn link(&self, option: usize) -> Option<&Link> {
        self.links.get(option)?.as_ref()
    }

    /// Each link, with its option's position.
    pub(crate) fn links(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.links.iter().enumerate().filter_map(|(at, link)| Some((at, link.as_ref()?)))
    }

    /// The name that a value has once its option is linked. Any other value stays as it is.
    pub(crate) fn linked_name<'a>(&'a self, option: usize, value: &'a str) -> &'a str {
        self.link(option).and_then(|link| link.entry(value)).map_or(value, |entry| &entry.name)
    }
}

#[derive(Debug)]
pub(crate) struct Variant {
    /// `None` for the one variant of a product that has none in the source.
    pub(crate) key: Option<Key>,
    pub(crate) sync_id: Option<ShopId>,
    /// Its row, where the source is a table.
    pub(crate) row: Option<u32>,
    /// One for each option.
    pub(crate) values: Vec<String>,
    pub(crate) fields: Fields,
    pub(crate) stock: Vec<Managed<Stock>>,
    /// One for each mapped price list.
    pub(crate) prices: Vec<ListPrice>,
    /// One for each price that it has in a list which the shop lacks.
    pub(crate) lacking_lists: Vec<Managed<connector_core::Error>>,
    /// If mapped, the source digest of its image, if it has one.
    pub(crate) image: Option<Managed<Option<String>>>,
}

impl Variant {
    /// How plans and reports name it.
    pub(crate) fn label(&self) -> String {
        self.values.join(" / ")
    }
}

#[derive(Debug)]
pub(crate) struct Stock {
    pub(crate) mapping: String,
    pub(crate) location: Gid,
    /// As the source has it, so perhaps negative.
    pub(crate) quantity: Option<i64>,
}

/// A text that Shopify can translate, with the translations that the source has.
#[derive(Debug)]
pub(crate) struct Text {
    pub(crate) owner: TextOwner,
    /// Shopify's key of the text within its resource.
    pub(crate) key: &'static str,
    /// How plans and reports name it.
    pub(crate) label: String,
    /// By locale. A handle is as the source has it; [`Desired::translation`] gives what is sent.
    pub(crate) translations: BTreeMap<String, String>,
}

/// The resource that holds a text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TextOwner {
    Item,
    Option(String),
    OptionValue {
        option: String,
        value: String,
    },
    Metafield(String),
    VariantMetafield {
        variant: usize,
        name: String,
    },
    /// By source digest.
    Image(String),
}
