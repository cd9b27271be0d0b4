//! Finds the part of an item that a report's change is about, and what must be read to restore it.

use std::collections::BTreeSet;

use connector_core::{Change, Kind};

use crate::attributes::{self, Attribute};
use crate::client::cost;
use crate::diff::{COLLECTIONS, LINK_OF, METAFIELD, PUBLISHED_ON};
use crate::gid::Gid;
use crate::mapping::Mapper;
use crate::media::Section;
use crate::prices::{Amount, PriceList};
use crate::read::Selection;
use crate::{stamp, undo_data};

/// What can be restored. Images, the set of variants and the stamp's key cannot.
pub(super) enum Field<'a> {
    Attribute(&'static Attribute),
    /// As `namespace.key`.
    Metafield(&'a str),
    /// Of the option with this name.
    Link(&'a str),
    /// Videos or models.
    Media(Section),
    /// At this location.
    Stock(Gid),
    FixedPrice(PriceList, Amount),
    Publication(&'a Gid),
    Collections,
    Translation {
        label: &'a str,
        locale: &'a str,
    },
}

impl<'a> Field<'a> {
    pub(super) fn of(mapper: &'a Mapper, kind: Kind, change: &'a Change) -> Option<Self> {
        let (name, shop_info) = (change.field.as_str(), &mapper.shop_info);
        let table = match (kind, &change.variant) {
            (Kind::Category, None) => attributes::COLLECTION,
            (Kind::Category, Some(_)) => return None,
            (Kind::Product, None) => attributes::PRODUCT,
            (Kind::Product, Some(_)) => attributes::VARIANT,
        };
        if let Some(attribute) = table.iter().find(|own| own.name() == name) {
            return Some(Self::Attribute(attribute));
        }
        if let Some((amount, _)) = Amount::parse(name) {
            return Some(Self::FixedPrice(undo_data::price_list(change)?, amount));
        }
        if (kind, &change.variant) == (Kind::Product, &None) {
            let link = name.strip_prefix(LINK_OF).map(Self::Link);
            if let Some(field) = link.or(Section::named(name).map(Self::Media)) {
                return Some(field);
            }
        }
        if let Some(channel) = name.strip_prefix(PUBLISHED_ON) {
            let channel = shop_info.channels.iter().find(|own| own.name == channel)?;
            return Some(Self::Publication(&channel.publication));
        }
        if let Some((label, locale)) = name.strip_suffix(']').and_then(|own| own.rsplit_once(" ["))
            && shop_info.other_locales.iter().any(|own| own == locale)
        {
            return Some(Self::Translation { label, locale });
        }
        if let Some(name) = metafield_name(name) {
            return Some(Self::Metafield(name));
        }
        if change.variant.is_none() {
            return (name == COLLECTIONS && kind == Kind::Product).then_some(Self::Collections);
        }
        let mut mapped = mapper.field_map.quantities.iter().zip(&shop_info.stock_locations);
        let mapped = || Some(mapped.find(|(quantity, _)| quantity.name == name)?.1.clone());
        undo_data::location(change).or_else(mapped).map(Self::Stock)
    }

    fn metafield(&self) -> Option<&'a str> {
        match self {
            Self::Metafield(name) => Some(name),
            Self::Translation { label, .. } => metafield_name(label),
            _ => None,
        }
    }

    /// Whether it was read. A metafield that found no room in the query must not pass for empty.
    pub(super) fn is_in(&self, change: &Change, selection: &Selection) -> bool {
        let names = match change.variant {
            Some(_) => &selection.variant_metafields,
            None => &selection.metafields,
        };
        self.metafield().is_none_or(|name| names.iter().any(|own| own == name))
    }
}

/// The `namespace.key` in a label, unless it is one of the stamp's.
pub(super) fn metafield_name(label: &str) -> Option<&str> {
    let name = label.strip_prefix(METAFIELD).filter(|name| !name.contains(' '))?;
    (name.split_once('.')?.0 != stamp::NAMESPACE).then_some(name)
}

/// The lists whose fixed prices these changes are about.
pub(super) fn price_lists<'a>(changes: impl Iterator<Item = &'a Change>) -> BTreeSet<Gid> {
    let prices = changes.filter(|change| Amount::parse(&change.field).is_some());
    prices.filter_map(|change| Some(undo_data::price_list(change)?.id)).collect()
}

/// What these changes need. It goes by them and not by the mappings, which may since have changed.
pub(super) fn selection<'a>(
    mapper: &Mapper,
    kind: Kind,
    changes: impl Iterator<Item = &'a Change>,
) -> Selection {
    let mut selection = Selection::default();
    for change in changes {
        let Some(field) = Field::of(mapper, kind, change) else { continue };
        selection.all_variants |= change.variant.is_some();
        match &field {
            Field::Attribute(own) if **own == attributes::UNIT_PRICE => selection.unit_price = true,
            Field::Attribute(own) => selection.variant_records |= **own == attributes::TAX_CODE,
            Field::Link(_) => (selection.all_variants, selection.all_media) = (true, true),
            Field::Media(_) => selection.all_media = true,
            Field::Stock(_) => selection.stock = true,
            Field::Collections => selection.collections = true,
            _ => {}
        }
        if let Some(name) = field.metafield().filter(|_| !field.is_in(change, &selection)) {
            selection.variant_records |= change.variant.is_some();
            let names = match change.variant {
                Some(_) => &mut selection.variant_metafields,
                None => &mut selection.metafields,
            };
            names.extend((names.len() < cost::PAGE).then(|| name.to_owned()));
        }
    }
    selection
}
