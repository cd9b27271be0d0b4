//! Reads live items, many in a query, with pages fitted to what is expected of them.
//!
//! A failed read is not repeated here, since the core repeats the item's whole comparison. Only the
//! pages of a long list have retries of their own, so that one failure does not cost all of them.

use std::collections::HashMap;

use connector_core::http::Effect;
use connector_core::paging::check_keyed;
use connector_core::{Entity, Key, Kind, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::documents::{self, Document};
use crate::client::{self, SERVICE, cost};
use crate::diff::{Diff, Terms};
use crate::gid::Gid;
use crate::live::{self, Node, Nodes, Translatable};
use crate::mapping::Wanted;
use crate::paging::{Paged, check_nodes};
use crate::record;
use crate::session::Shared;

/// A query is kept well under the limit, so that it does not stall the writes behind it.
const QUERY_BUDGET: f64 = 600.0;
/// Room on a page for what the merchant has added. More than that costs a further query.
const SPARE: usize = 4;

/// The page sizes of one query.
#[derive(Clone, Copy, Default)]
struct Pages {
    variants: usize,
    media: usize,
    collections: usize,
}

impl Pages {
    fn fitted(self, wanted: &Wanted) -> Self {
        let media = wanted.images.as_ref().map_or(0, |images| images.regardless().len());
        let collections =
            wanted.memberships.as_ref().map_or(0, |own| own.regardless().collections.len());
        Self {
            variants: self.variants.max(wanted.variants.list.len() + 1).min(cost::PAGE),
            media: self.media.max(media + SPARE).min(cost::PAGE),
            collections: self.collections.max(collections + SPARE).min(cost::PAGE),
        }
    }
}

#[derive(Deserialize)]
struct Found {
    #[serde(deserialize_with = "Option::deserialize")]
    found: Option<Node>,
}

#[derive(Deserialize)]
struct ByIds {
    nodes: Vec<Option<live::Item>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TranslationsReply {
    translatable_resources_by_ids: Nodes<Translatable>,
}

impl Shared {
    /// The item that has this key in its stamp. Unlike a search, this never lags behind a write.
    pub(crate) async fn find(&self, kind: Kind, key: &Key) -> Result<Option<Gid>> {
        if !self.mapper.definitions.has_stamp(kind.into()) {
            return Ok(None);
        }
        let document = match kind {
            Kind::Category => &documents::FIND_COLLECTION,
            Kind::Product => &documents::FIND_PRODUCT,
        };
        let reply: Found = self.client.query(document, json!({ "key": key }), 1.0).await?;
        Ok(reply.found.map(|node| node.id))
    }

    /// The live items, in order; `None` for one that is gone.
    pub(crate) async fn read(
        &self,
        kind: Kind,
        items: &[(&Gid, &Wanted)],
    ) -> Result<Vec<Option<live::Item>>> {
        let exported = Vec::from_iter(items.iter().map(|(id, _)| self.exported(id)));
        let others = items.iter().zip(&exported).filter(|(_, exported)| exported.is_none());
        let others = Vec::from_iter(others.map(|(item, _)| *item));
        let mut direct = self.read_directly(kind, &others).await?.into_iter();
        Ok(exported.into_iter().map(|item| item.or_else(|| direct.next().flatten())).collect())
    }

    async fn read_directly(
        &self,
        kind: Kind,
        items: &[(&Gid, &Wanted)],
    ) -> Result<Vec<Option<live::Item>>> {
        let mut batches: Vec<(Vec<&Gid>, Pages)> = Vec::new();
        for (id, wanted) in items {
            let fits = |(ids, pages): &(Vec<&Gid>, Pages)| {
                self.item_cost(kind, pages.fitted(wanted)) * (ids.len() + 1) as f64 <= QUERY_BUDGET
            };
            match batches.last_mut() {
                Some(batch) if fits(batch) => {
                    batch.0.push(id);
                    batch.1 = batch.1.fitted(wanted);
                }
                _ => batches.push((vec![id], Pages::default().fitted(wanted))),
            }
        }
        let reads = batches.iter().map(|(ids, pages)| self.read_batch(kind, ids, *pages));
        Ok(futures::future::try_join_all(reads).await?.into_iter().flatten().collect())
    }

    /// Compares one item whole, which may take reading its translations.
    pub(crate) async fn diff(
        &self,
        terms: &Terms,
        wanted: &Wanted,
        live: &live::Item,
    ) -> Result<Diff> {
        let mut diff = Diff::new(&self.mapper, terms, wanted, live)?;
        let mut translations = HashMap::new();
        for (locale, resources) in diff.translations.to_read() {
            for ids in Vec::from_iter(resources).chunks(cost::PAGE) {
                let variables = json!({ "ids": ids, "count": ids.len(), "locale": locale });
                let points = cost::connection(ids.len(), 3.0);
                let reply: TranslationsReply =
                    self.client.query(&documents::READ_TRANSLATIONS, variables, points).await?;
                let found = reply.translatable_resources_by_ids.nodes.into_iter();
                let answered = found.as_slice().iter().map(|own| own.resource_id.as_str());
                check_keyed(SERVICE, ids.iter().map(Gid::as_str), answered)?;
                translations
                    .extend(found.map(|own| ((locale.clone(), own.resource_id.clone()), own)));
            }
        }
        diff.add_translations(wanted, &translations);
        Ok(diff)
    }

    pub(crate) fn paged<'a>(
        &'a self,
        document: &'a Document,
        variables: Value,
        node: f64,
    ) -> Paged<'a> {
        let points = 1.0 + cost::connection(cost::PAGE, node);
        Paged {
            client: &self.client,
            retry: self.mapper.context.retry,
            document,
            variables,
            points,
        }
    }

    async fn read_batch(
        &self,
        kind: Kind,
        ids: &[&Gid],
        pages: Pages,
    ) -> Result<Vec<Option<live::Item>>> {
        let (keys, count) = self.metafield_keys(kind.into());
        let mut variables = match kind {
            Kind::Category => json!({}),
            Kind::Product => {
                let mut variables = self.variant_variables(pages.variants);
                variables["media"] = pages.media.into();
                variables["collections"] = pages.collections.into();
                variables["withCollections"] =
                    self.mapper.context.channel.syncs(Entity::Category).into();
                variables
            }
        };
        variables["ids"] = json!(ids);
        variables["publications"] = self.mapper.facts.publication_page().into();
        variables["withMetafields"] = (count > 0).into();
        (variables["metafieldCount"], variables["metafieldKeys"]) = (count.max(1).into(), keys);
        let document = match kind {
            Kind::Category => &documents::READ_COLLECTIONS,
            Kind::Product => &documents::READ_PRODUCTS,
        };
        let points = self.item_cost(kind, pages) * ids.len() as f64;
        let ByIds { mut nodes } = self.client.query(document, variables, points).await?;
        let answered = nodes.iter().map(|node| Some(&node.as_ref()?.resource.id));
        check_nodes(ids.iter().copied(), answered)?;
        // A list that the reply lacks must not pass for an empty one: all of it would be added again.
        let is_whole = |item: &live::Item| {
            kind == Kind::Category || !item.variants.is_empty() && item.media.page_info.is_some()
        };
        if !nodes.iter().flatten().all(is_whole) {
            return Err(client::unreadable(Effect::Read));
        }
        for item in nodes.iter_mut().flatten() {
            self.read_further_pages(item).await?;
        }
        Ok(nodes)
    }

    async fn read_further_pages(&self, item: &mut live::Item) -> Result<()> {
        let id = json!({ "id": item.resource.id });
        let mut variables = self.variant_variables(cost::PAGE);
        variables["id"] = json!(item.resource.id);
        self.paged(&documents::READ_VARIANTS, variables, self.variant_cost())
            .complete(&mut item.variants)
            .await?;
        self.paged(&documents::READ_MEDIA, id.clone(), 2.0).complete(&mut item.media).await?;
        self.paged(&documents::READ_MEMBERSHIPS, id, 1.0).complete(&mut item.collections).await
    }

    /// The mapped metafields' names and their number. With none, a filter that selects next to nothing.
    pub(crate) fn metafield_keys(&self, entity: Entity) -> (Value, usize) {
        match &self.mapper.layout.of(entity).metafields[..] {
            [] => (json!([format!("{}.{}", record::NAMESPACE, record::KEY)]), 0),
            specs => (specs.iter().map(|spec| spec.name.as_str()).collect(), specs.len()),
        }
    }

    fn variant_variables(&self, page: usize) -> Value {
        let (layout, (keys, count)) = (&self.mapper.layout, self.metafield_keys(Entity::Variant));
        json!({
            "variants": page,
            "withStock": !layout.quantities.is_empty(),
            "locations": self.mapper.facts.location_count.clamp(1, cost::PAGE),
            "withVariantMetafields": layout.variants_have_records(),
            "variantMetafieldCount": count.max(1),
            "variantMetafieldKeys": keys,
        })
    }

    fn variant_cost(&self) -> f64 {
        let layout = &self.mapper.layout;
        let mut points = 6.0 + cost::connection(1, 1.0);
        if !layout.quantities.is_empty() {
            points += cost::connection(self.mapper.facts.location_count.min(cost::PAGE), 3.0);
        }
        if layout.variants_have_records() {
            points += 1.0 + cost::connection(layout.of(Entity::Variant).metafields.len(), 1.0);
        }
        points
    }

    fn item_cost(&self, kind: Kind, pages: Pages) -> f64 {
        let metafields = cost::connection(self.mapper.layout.of(kind.into()).metafields.len(), 1.0);
        let common = 5.0 + metafields + cost::connection(self.mapper.facts.publication_page(), 2.0);
        match kind {
            Kind::Category => common,
            Kind::Product => {
                let lists =
                    cost::connection(pages.collections, 1.0) + cost::connection(pages.media, 2.0);
                common + 2.0 + lists + cost::connection(pages.variants, self.variant_cost())
            }
        }
    }
}
