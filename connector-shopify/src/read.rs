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
use crate::diff::{Diff, DiffOptions};
use crate::gid::Gid;
use crate::live::{self, Node, Nodes, Translatable};
use crate::mapping::Desired;
use crate::paging::{Paged, check_nodes};
use crate::session::SessionState;
use crate::stamp;

/// A query is kept well under the limit, so that it does not stall the writes behind it.
const QUERY_BUDGET: f64 = 600.0;
/// Room on a page for what the merchant has added. More than that costs a further query.
const SPARE: usize = 4;

/// The page sizes of one query.
#[derive(Clone, Copy, Default)]
struct PageSizes {
    variants: usize,
    media: usize,
    collections: usize,
}

impl PageSizes {
    fn fitted(self, desired: &Desired) -> Self {
        let media = desired.images.as_ref().map_or(0, |images| images.value().len());
        let collections =
            desired.memberships.as_ref().map_or(0, |own| own.value().collections.len());
        Self {
            variants: self.variants.max(desired.variants.list.len() + 1).min(cost::PAGE),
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

impl SessionState {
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
        items: &[(&Gid, &Desired)],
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
        items: &[(&Gid, &Desired)],
    ) -> Result<Vec<Option<live::Item>>> {
        let mut batches: Vec<(Vec<&Gid>, PageSizes)> = Vec::new();
        for (id, desired) in items {
            let fits = |(ids, sizes): &(Vec<&Gid>, PageSizes)| {
                self.item_cost(kind, sizes.fitted(desired)) * (ids.len() + 1) as f64 <= QUERY_BUDGET
            };
            match batches.last_mut() {
                Some(batch) if fits(batch) => {
                    batch.0.push(id);
                    batch.1 = batch.1.fitted(desired);
                }
                _ => batches.push((vec![id], PageSizes::default().fitted(desired))),
            }
        }
        let reads = batches.iter().map(|(ids, sizes)| self.read_batch(kind, ids, *sizes));
        Ok(futures::future::try_join_all(reads).await?.into_iter().flatten().collect())
    }

    /// Compares one item whole, which may take reading its translations.
    pub(crate) async fn diff(
        &self,
        diff_options: &DiffOptions,
        desired: &Desired,
        live: &live::Item,
    ) -> Result<Diff> {
        let mut diff = Diff::new(&self.mapper, diff_options, desired, live)?;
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
        diff.add_translations(desired, &translations);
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
        sizes: PageSizes,
    ) -> Result<Vec<Option<live::Item>>> {
        let (keys, count) = self.metafield_keys(kind.into());
        let mut variables = match kind {
            Kind::Category => json!({}),
            Kind::Product => {
                let mut variables = self.variant_variables(sizes.variants);
                variables["media"] = sizes.media.into();
                variables["collections"] = sizes.collections.into();
                variables["withCollections"] =
                    self.mapper.context.channel.syncs(Entity::Category).into();
                variables
            }
        };
        variables["ids"] = json!(ids);
        variables["publications"] = self.mapper.shop_info.publication_page().into();
        variables["withMetafields"] = (count > 0).into();
        (variables["metafieldCount"], variables["metafieldKeys"]) = (count.max(1).into(), keys);
        let document = match kind {
            Kind::Category => &documents::READ_COLLECTIONS,
            Kind::Product => &documents::READ_PRODUCTS,
        };
        let points = self.item_cost(kind, sizes) * ids.len() as f64;
        let ByIds { mut nodes } = self.client.query(document, variables, points).await?;
        let answered = nodes.iter().map(|node| Some(&node.as_ref()?.resource.id));
        check_nodes(ids.iter().copied(), answered)?;
        // A list that the reply lacks must not pass for an empty one: all of it would be added
        // again.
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

    /// The mapped metafields' names and their number. With none mapped, it names only our key,
    /// since an empty filter would select them all.
    pub(crate) fn metafield_keys(&self, entity: Entity) -> (Value, usize) {
        match &self.mapper.field_map.of(entity).metafields[..] {
            [] => (json!([format!("{}.{}", stamp::NAMESPACE, stamp::KEY)]), 0),
            specs => (specs.iter().map(|spec| spec.name.as_str()).collect(), specs.len()),
        }
    }

    fn variant_variables(&self, page: usize) -> Value {
        let (field_map, (keys, count)) =
            (&self.mapper.field_map, self.metafield_keys(Entity::Variant));
        json!({
            "variants": page,
            "withStock": !field_map.quantities.is_empty(),
            "locations": self.mapper.shop_info.location_count.clamp(1, cost::PAGE),
            "withVariantMetafields": field_map.variants_have_records(),
            "variantMetafieldCount": count.max(1),
            "variantMetafieldKeys": keys,
        })
    }

    fn variant_cost(&self) -> f64 {
        let field_map = &self.mapper.field_map;
        let mut points = 6.0 + cost::connection(1, 1.0);
        if !field_map.quantities.is_empty() {
            points += cost::connection(self.mapper.shop_info.location_count.min(cost::PAGE), 3.0);
        }
        if field_map.variants_have_records() {
            points += 1.0 + cost::connection(field_map.of(Entity::Variant).metafields.len(), 1.0);
        }
        points
    }

    fn item_cost(&self, kind: Kind, sizes: PageSizes) -> f64 {
        let metafields =
            cost::connection(self.mapper.field_map.of(kind.into()).metafields.len(), 1.0);
        let common =
            5.0 + metafields + cost::connection(self.mapper.shop_info.publication_page(), 2.0);
        match kind {
            Kind::Category => common,
            Kind::Product => {
                let lists =
                    cost::connection(sizes.collections, 1.0) + cost::connection(sizes.media, 2.0);
                common + 2.0 + lists + cost::connection(sizes.variants, self.variant_cost())
            }
        }
    }
}
