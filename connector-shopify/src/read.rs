//! Reads live items, many in a query, with pages fitted to what is expected of them.
//!
//! A failed read is not repeated here, since the core repeats the item's whole comparison. Only the
//! pages of a long list have retries of their own, so that one failure does not cost all of them.

use connector_core::http::Effect;
use connector_core::{Entity, ErrorClass, Key, Kind, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::attributes;
use crate::client::documents::{self, Document};
use crate::client::{self, cost};
use crate::diff::{Diff, DiffOptions};
use crate::gid::Gid;
use crate::live::{self, Node, Resource, Unread};
use crate::mapping::Desired;
use crate::paging::{ByIds, Paged, check_nodes};
use crate::prices::PriceLists;
use crate::session::SessionState;
use crate::stamp;
use crate::translations::LiveTranslations;

/// A query is kept well under the limit, so that it does not stall the writes behind it.
const QUERY_BUDGET: f64 = 600.0;
/// Room on a page for what the merchant has added. More than that costs a further query.
pub(crate) const SPARE: usize = 4;

/// Which of the items' optional parts a query reads.
#[derive(Default)]
pub(crate) struct Selection {
    /// As `namespace.key`, and at most a page of them.
    pub(crate) metafields: Vec<String>,
    pub(crate) variant_metafields: Vec<String>,
    /// The variants' records, without which their metafields are not read either.
    pub(crate) variant_records: bool,
    pub(crate) stock: bool,
    pub(crate) unit_price: bool,
    /// The names of videos and 3D models.
    pub(crate) videos: bool,
    pub(crate) collections: bool,

    /// Without these two, only the first page of each list is read.
    pub(crate) all_variants: bool,
    pub(crate) all_media: bool,
}

/// The page sizes of one query.
#[derive(Clone, Copy)]
pub(crate) struct PageSizes {
    pub(crate) variants: usize,
    pub(crate) media: usize,
    pub(crate) collections: usize,
}

impl PageSizes {
    const SMALLEST: Self = Self { variants: 1, media: 1, collections: 1 };

    fn of(desired: &Desired) -> Self {
        let media = desired.media_count();
        let collections =
            desired.memberships.as_ref().map_or(0, |own| own.value().collections.len());
        let variants = desired.variants.list.len() + 1;
        Self { variants, media: media + SPARE, collections: collections + SPARE }
    }

    fn fitted(self, other: Self) -> Self {
        Self {
            variants: self.variants.max(other.variants).min(cost::PAGE),
            media: self.media.max(other.media).min(cost::PAGE),
            collections: self.collections.max(other.collections).min(cost::PAGE),
        }
    }
}

#[derive(Deserialize)]
struct Found {
    #[serde(deserialize_with = "Option::deserialize")]
    found: Option<Node>,
}

/// The reply about one item, which is `None` if it is gone.
#[derive(Deserialize)]
pub(crate) struct ById {
    #[serde(deserialize_with = "Option::deserialize")]
    pub(crate) node: Option<Resource>,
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

    /// The live items, read directly and in order; `None` for one that is gone.
    pub(crate) async fn read(
        &self,
        kind: Kind,
        items: &[(&Gid, &Desired)],
    ) -> Result<Vec<Option<live::Item>>> {
        let items = Vec::from_iter(items.iter().map(|(id, own)| (*id, PageSizes::of(own))));
        let mut read = self.read_what_is_shown(kind, &items).await?;
        if kind == Kind::Product {
            self.add_mapped_prices(&mut Vec::from_iter(read.iter_mut().flatten())).await?;
        }
        Ok(read)
    }

    /// Reads the fixed prices in the mapped lists. A denial fails nothing but those.
    pub(crate) async fn add_mapped_prices(&self, products: &mut [&mut live::Item]) -> Result<()> {
        let PriceLists { mapped, denied, .. } = &self.mapper.shop_info.price_lists;
        let lists = Vec::from_iter(mapped.iter().map(|own| own.list.id.clone()));
        let denied = match self.read_prices(&lists, products).await {
            Err(error) if error.class() == ErrorClass::Item => Some(error),
            read => read.map(|()| denied.clone())?,
        };
        products.iter_mut().for_each(|own| own.unread.prices.clone_from(&denied));
        Ok(())
    }

    /// Reads all that the channel maps. If Shopify refuses that, it does without the stock or the
    /// memberships, so that a denial of those fails nothing else.
    async fn read_what_is_shown(
        &self,
        kind: Kind,
        items: &[(&Gid, PageSizes)],
    ) -> Result<Vec<Option<live::Item>>> {
        let all = self.mapped(kind);
        let read = match &self.mapper.shop_info.denied_locations {
            Some(error) if kind == Kind::Product => Err(error.clone()),
            _ => self.read_directly(kind, &all, items).await,
        };
        let error = match read {
            Err(error) if error.class() == ErrorClass::Item && kind == Kind::Product => error,
            result => return result,
        };
        for (stock, collections) in [(false, true), (true, false), (false, false)] {
            let unread = Unread {
                stock: (all.stock && !stock).then(|| error.clone()),
                collections: (all.collections && !collections).then(|| error.clone()),
                prices: None,
            };
            let (stock, collections) = (all.stock && stock, all.collections && collections);
            let fewer = Selection { stock, collections, ..self.mapped(kind) };
            match self.read_directly(kind, &fewer, items).await {
                Ok(mut read) => {
                    read.iter_mut().flatten().for_each(|item| item.unread = unread.clone());
                    return Ok(read);
                }
                Err(error) if error.class() != ErrorClass::Item => return Err(error),
                Err(_) => {}
            }
        }
        Err(error)
    }

    /// All that the channel maps.
    fn mapped(&self, kind: Kind) -> Selection {
        let field_map = &self.mapper.field_map;
        Selection {
            metafields: self.mapped_metafields(kind.into()),
            variant_metafields: self.mapped_metafields(Entity::Variant),
            variant_records: field_map.variants_have_records(),
            stock: !field_map.quantities.is_empty(),
            videos: field_map.maps_videos_or_models(),
            unit_price: field_map.maps_of_variants(&attributes::UNIT_PRICE),
            collections: self.mapper.context.channel.syncs(Entity::Category),
            all_variants: true,
            all_media: true,
        }
    }

    /// As [`Self::read`], for a selection of their parts. Each item comes with the sizes expected
    /// of it.
    pub(crate) async fn read_directly(
        &self,
        kind: Kind,
        selection: &Selection,
        items: &[(&Gid, PageSizes)],
    ) -> Result<Vec<Option<live::Item>>> {
        let mut batches: Vec<(Vec<&Gid>, PageSizes)> = Vec::new();
        for &(id, own) in items {
            let fits = |(ids, sizes): &(Vec<&Gid>, PageSizes)| {
                self.item_cost(kind, selection, sizes.fitted(own)) * (ids.len() + 1) as f64
                    <= QUERY_BUDGET
            };
            match batches.last_mut() {
                Some(batch) if fits(batch) => {
                    batch.0.push(id);
                    batch.1 = batch.1.fitted(own);
                }
                _ => batches.push((vec![id], PageSizes::SMALLEST.fitted(own))),
            }
        }
        let reads =
            batches.iter().map(|(ids, sizes)| self.read_batch(kind, selection, ids, *sizes));
        Ok(futures::future::try_join_all(reads).await?.into_iter().flatten().collect())
    }

    /// Compares one item whole, which may take reading its translations.
    pub(crate) async fn diff(
        &self,
        diff_options: &DiffOptions,
        desired: &Desired,
        live: &live::Item,
    ) -> Result<Diff> {
        let was_stock_set = self.was_stock_set(&live.resource).await?;
        let compare =
            |linked| Diff::new(&self.mapper, diff_options, desired, (live, linked), was_stock_set);
        let (mut diff, linked) = (compare(None)?, &mut None);
        if !diff.unread_metafields.is_empty() {
            let read = Box::pin(self.read_metafields(&live.resource.id, &diff.unread_metafields));
            *linked = read.await?;
            diff = compare(linked.as_ref())?;
        }
        if diff.is_only_stamp {
            return Ok(diff);
        }
        let read = match diff.translations.exist() {
            true => {
                Box::pin(self.translations_of(&live.resource.id, diff.translations.to_read())).await
            }
            false => Ok(LiveTranslations::new()),
        };
        match read {
            Ok(read) => diff.add_translations(diff_options, (desired, live), &read),
            Err(error) if error.class() == ErrorClass::Item => {
                let message = format!("Not written: the translations. {error}");
                diff.problems.push(error.reworded(message));
            }
            Err(error) => return Err(error),
        }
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
        selection: &Selection,
        ids: &[&Gid],
        sizes: PageSizes,
    ) -> Result<Vec<Option<live::Item>>> {
        let (keys, count) = key_filter(&selection.metafields);
        let mut variables = match kind {
            Kind::Category => json!({}),
            Kind::Product => {
                let mut variables = self.variant_variables(selection, sizes.variants);
                variables["media"] = sizes.media.into();
                variables["withVideos"] = selection.videos.into();
                variables["collections"] = sizes.collections.into();
                variables["withCollections"] = selection.collections.into();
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
        let points = self.item_cost(kind, selection, sizes) * ids.len() as f64;
        let ByIds::<live::Item> { mut nodes } =
            self.client.query(document, variables, points).await?;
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
            self.read_further_pages(selection, item).await?;
            self.read_record_parts(&mut item.resource).await?;
        }
        Ok(nodes)
    }

    async fn read_further_pages(&self, selection: &Selection, item: &mut live::Item) -> Result<()> {
        let id = json!({ "id": item.resource.id });
        if selection.all_variants {
            let mut variables = self.variant_variables(selection, cost::PAGE);
            variables["id"] = json!(item.resource.id);
            self.paged(&documents::READ_VARIANTS, variables, self.variant_cost(selection))
                .complete(&mut item.variants)
                .await?;
        }
        if selection.all_media {
            let variables = json!({ "id": item.resource.id, "withVideos": selection.videos });
            self.paged(&documents::READ_MEDIA, variables, 2.0).complete(&mut item.media).await?;
        }
        self.paged(&documents::READ_MEMBERSHIPS, id, 1.0).complete(&mut item.collections).await
    }

    /// Completes a record that is too large for one metafield.
    pub(crate) async fn read_record_parts(&self, item: &mut Resource) -> Result<()> {
        let names = stamp::part_names(item.record_head()?.parts);
        if names.is_empty() {
            return Ok(());
        }
        let node = self.read_metafields(&item.id, &names).await?;
        let part = |name: &String| Some(node.as_ref()?.metafield(name)?.value.clone());
        item.add_record_parts(&Vec::from_iter(names.iter().filter_map(part)))
    }

    /// The item with just these metafields, or `None` if it is gone.
    async fn read_metafields(&self, id: &Gid, names: &[String]) -> Result<Option<Resource>> {
        let variables = json!({ "id": id, "count": names.len(), "keys": names });
        let points = 1.0 + cost::connection(names.len(), 1.0);
        let ById { node } =
            self.client.query(&documents::READ_RECORD_PARTS, variables, points).await?;
        check_nodes([id], [node.as_ref().map(|node| &node.id)])?;
        Ok(node)
    }

    fn mapped_metafields(&self, entity: Entity) -> Vec<String> {
        self.mapper.field_map.of(entity).metafields.iter().map(|spec| spec.name.clone()).collect()
    }

    /// The [filter](key_filter) for the mapped metafields.
    pub(crate) fn metafield_keys(&self, entity: Entity) -> (Value, usize) {
        key_filter(&self.mapped_metafields(entity))
    }

    /// A page that holds all of a variant's stock levels. The locations are counted only while a
    /// quantity is mapped, and an undo may come after that.
    pub(crate) fn level_page(&self) -> usize {
        match self.mapper.shop_info.location_count {
            0 => cost::PAGE,
            count => count.min(cost::PAGE),
        }
    }

    fn variant_variables(&self, selection: &Selection, page: usize) -> Value {
        let (keys, count) = key_filter(&selection.variant_metafields);
        json!({
            "variants": page,
            "withStock": selection.stock,
            "withUnitPrice": selection.unit_price,
            "locations": if selection.stock { self.level_page() } else { 1 },
            "withVariantMetafields": selection.variant_records,
            "variantMetafieldCount": count.max(1),
            "variantMetafieldKeys": keys,
        })
    }

    fn variant_cost(&self, selection: &Selection) -> f64 {
        let mut points = 6.0 + cost::connection(1, 1.0) + f64::from(selection.unit_price);
        if selection.stock {
            points += cost::connection(self.level_page(), 3.0);
        }
        if selection.variant_records {
            points += 1.0 + cost::connection(selection.variant_metafields.len(), 1.0);
        }
        points
    }

    fn item_cost(&self, kind: Kind, selection: &Selection, sizes: PageSizes) -> f64 {
        let metafields = cost::connection(selection.metafields.len(), 1.0);
        let common =
            5.0 + metafields + cost::connection(self.mapper.shop_info.publication_page(), 2.0);
        match kind {
            Kind::Category => common + 1.0,
            Kind::Product => {
                let lists =
                    cost::connection(sizes.collections, 1.0) + cost::connection(sizes.media, 2.0);
                common
                    + 3.0
                    + lists
                    + cost::connection(sizes.variants, self.variant_cost(selection))
            }
        }
    }
}

/// The metafields' names and their number. With none, it names only our key, since an empty filter
/// would select them all.
fn key_filter(names: &[String]) -> (Value, usize) {
    match names {
        [] => (json!([format!("{}.{}", stamp::NAMESPACE, stamp::KEY)]), 0),
        names => (json!(names), names.len()),
    }
}
