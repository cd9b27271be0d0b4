//! Reads through the Query API, which sees single items whatever their channel: the products inside
//! the filter, the items that have changed, and the keys behind item ids.

use std::collections::{BTreeSet, HashSet};

use connector_core::paging::Pages;
use connector_core::xml::Element;
use connector_core::{
    Channel, Entity, Error, ErrorClass, Key, Kind, Modification, OutputKind, Result, SourceId,
    values,
};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::client::Client;
use crate::filter::Filter;
use crate::inferred;
use crate::reply::Matches;
use crate::request::{NonEmpty, Request, Select};
use crate::sync_fields::is_feature_name;

/// How many items one request asks for. Each costs some 300 bytes.
const ROWS_PER_PAGE: usize = 10_000;
/// How many ids one request names. Each may be a parameter of an SQL statement, which takes 2,100.
const IDS_PER_REQUEST: usize = 1000;

/// The Query API, for one channel.
pub(crate) struct Selector<'a> {
    pub(crate) client: &'a Client,
    pub(crate) channel: &'a Channel,
}

/// What an item tells of the product that it is or belongs to.
struct Lineage {
    own_key: Option<Key>,
    /// The key in its `ECommerceVariantOfProduct`.
    owner: Option<Key>,
    parent: Option<SourceId>,
}

impl Selector<'_> {
    /// The products inside the filter; with `among`, only those of them that have these ids.
    pub(crate) async fn matches(
        &self,
        filter: &Filter,
        among: Option<NonEmpty<&SourceId>>,
    ) -> Result<HashSet<SourceId>> {
        let select = Select::matches(self.channel, filter, among.as_ref());
        let rows = self.all(&select, "inside perfion.where", |_| Some(())).await;
        let rows = rows.map_err(|error| as_filter_error(filter, error))?;
        Ok(rows.into_iter().map(|(id, ())| id).collect())
    }

    /// The items of the kind's base features that were changed at `since` or later.
    pub(crate) async fn modified(&self, kind: Kind, since: Timestamp) -> Result<Vec<Modification>> {
        let date = |item: &Element<'_>| {
            values::timestamp(item.attribute("modifiedDate")?, &TimeZone::UTC).ok()
        };
        let mut changes = Vec::new();
        for base in self.bases(kind) {
            let rows = self.all(&Select::modified(base, since), "that have changed", date).await?;
            changes.extend(rows.into_iter().map(|(id, at)| Modification::new(id, at)));
        }
        Ok(changes)
    }

    /// The keys of these items, and of the products that they may be variants of.
    pub(crate) async fn keys_of(&self, kind: Kind, ids: &[SourceId]) -> Result<Vec<Key>> {
        let (mut keys, mut parents) = (Vec::new(), BTreeSet::new());
        for base in self.bases(kind) {
            for Lineage { own_key, owner, parent } in self.lineages(kind, base, ids).await? {
                parents.extend(parent.filter(|_| owner.is_none()));
                keys.extend(owner.into_iter().chain(own_key));
            }
        }
        if kind == Kind::Product && self.channel.syncs(Entity::Variant) {
            ids.iter().for_each(|id| _ = parents.remove(id));
            let base = inferred::base_feature(self.channel, Entity::Product);
            let parents = self.lineages(kind, base, &Vec::from_iter(parents)).await?;
            keys.extend(parents.into_iter().filter_map(|parent| parent.own_key));
        }
        Ok(keys)
    }

    async fn lineages(&self, kind: Kind, base: &str, ids: &[SourceId]) -> Result<Vec<Lineage>> {
        let key = self.channel.mapping_of_kind(kind.into(), OutputKind::Key);
        let key = key.map_or(inferred::BASE_VALUE, |key| key.from.as_str());
        let owner = inferred::owner_feature(self.channel).filter(|_| kind == Kind::Product);
        let features = [key].into_iter().chain(owner);
        let features = Vec::from_iter(features.filter(|own| is_selectable(own)));
        let lineage = |item: &Element<'_>| {
            Some(Lineage {
                own_key: inferred::selected_value(item, key).and_then(Key::new),
                owner: owner.and_then(|own| Key::new(inferred::selected_value(item, own)?)),
                parent: inferred::parent_id(item),
            })
        };
        let mut found = Vec::new();
        // A caller's id that is no number names no item, and would spoil the clause.
        let ids = Vec::from_iter(ids.iter().filter(|id| id.as_str().parse::<u32>().is_ok()));
        for ids in ids.chunks(IDS_PER_REQUEST).filter_map(|ids| NonEmpty::new(ids.iter().copied()))
        {
            let rows =
                self.all(&Select::items(base, &features, &ids), "with these ids", lineage).await?;
            found.extend(rows.into_iter().map(|(_, row)| row));
        }
        Ok(found)
    }

    /// The features whose items are the kind's, its variants included.
    fn bases(&self, kind: Kind) -> BTreeSet<&str> {
        let variants = Some(Entity::Variant).filter(|_| kind == Kind::Product);
        let entities = variants.filter(|own| self.channel.syncs(*own)).into_iter();
        entities.chain([kind.into()]).map(|own| inferred::base_feature(self.channel, own)).collect()
    }

    /// Pages by id rather than by position, so an edit between two pages moves no other item.
    /// `which` describes the items in an error.
    async fn all<T>(
        &self,
        select: &Select,
        which: &str,
        read: impl Fn(&Element<'_>) -> Option<T> + Send + Sync,
    ) -> Result<Vec<(SourceId, T)>> {
        let (mut found, mut pages) = (Vec::new(), Pages::new("Perfion"));
        let (mut after, mut counted, mut first_total) = (None, true, None);
        loop {
            let request = Request::select(self.channel, select, after, ROWS_PER_PAGE, counted);
            let parse = |root: &Element<'_>| Matches::read(root, after, counted, which, &read);
            let Matches { rows, remaining } = self.client.execute(&request, parse).await?;
            let (count, total) =
                (rows.len(), remaining.map(|left| left.saturating_add(found.len())));
            after = rows.last().map(|(id, _)| *id).or(after);
            let rows = pages.take(rows, |(id, _)| *id, total)?;
            found.extend(rows.into_iter().map(|(id, row)| (SourceId::from(id), row)));
            if remaining == Some(count) {
                return pages.finish().map(|_| found);
            }
            // Counting makes Perfion look at every item left, so it waits until the end is near.
            // Past the first total every page is counted, which shows an end that keeps receding.
            first_total = first_total.or(total);
            counted = count < ROWS_PER_PAGE || first_total <= Some(found.len());
        }
    }
}

/// The base value and the attributes come unasked.
fn is_selectable(from: &str) -> bool {
    is_feature_name(from) && !from.eq_ignore_ascii_case(inferred::BASE_VALUE)
}

/// A query that Perfion refuses stays refused until the operator changes it.
fn as_filter_error(filter: &Filter, error: Error) -> Error {
    let words = error.to_string();
    let is_refused = error.class() == ErrorClass::Item
        || (error.is_transient() && inferred::blames_a_feature(&words, filter.ids()));
    if !is_refused {
        return error;
    }
    Error::configuration(format!(
        "perfion.where cannot be evaluated. {words} Check its values, and that each id is a \
         feature's name in Perfion, not a mapping's."
    ))
    .caused_by(error)
}
