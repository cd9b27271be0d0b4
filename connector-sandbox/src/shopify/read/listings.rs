//! Products, their options, and collections.

use jiff::Timestamp;
use serde_json::json;

use super::variants::money;
use super::{Read, count, row};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::FieldResult;
use crate::shopify::records::{Collection, Listing, Product, Source};
use crate::shopify::store::{SEO_DESCRIPTION, SEO_TITLE};
use crate::shopify::{Deviation, paging, taxonomy, text};

/// Recorded shops count publications that they do not list, even for what was never published.
const UNLISTED_PUBLICATIONS: usize = 2;

impl Read<'_> {
    pub(super) fn listing(&self, id: Gid, listing: &Listing) -> FieldResult {
        let db = &self.store.db;
        // A draft or archived product keeps its publications, and is visible in none.
        let visible = db
            .products
            .get(&id)
            .is_none_or(|product| matches!(product.status.as_str(), "ACTIVE" | "UNLISTED"));
        let live = |date: &Timestamp| visible && *date <= Timestamp::now();
        let publications = || {
            let only_live = self.arguments.at("onlyPublished").is_true();
            listing.published.iter().filter(move |(_, date)| !only_live || live(date))
        };
        // A hidden product has not been published on a date that has passed.
        let rows = |undated: Option<Timestamp>| {
            self.list(publications().map(|(publication, date)| {
                let shown = (visible || *date > Timestamp::now()).then_some(*date).or(undated);
                json!({"isPublished": live(date), "publication": publication, "publishDate": shown.map(text::time), "publishable": id})
            }))
        };
        Ok(match self.field {
            "title" => json!(listing.title),
            "handle" => json!(listing.handle),
            "descriptionHtml" => json!(listing.description_html),
            "description" => json!(text::without_markup(&listing.description_html)),
            "templateSuffix" => json!(listing.template_suffix),
            "createdAt" => json!(text::time(listing.created)),
            "updatedAt" => json!(text::time(listing.updated)),
            "seo" => {
                json!({"title": self.store.metafield_value(id, SEO_TITLE), "description": self.store.metafield_value(id, SEO_DESCRIPTION)})
            }
            "publishedAt" => {
                let online = listing.published.iter().find(|(id, _)| {
                    visible && db.publications.get(id).is_some_and(|found| found.is_online_store())
                });
                json!(online.map(|(_, date)| text::time(*date)))
            }
            "publishedOnPublication" => {
                let publication =
                    row(self.arguments.at("publicationId").find(self.store, Kind::Publication))?;
                json!(listing.published.get(&publication).is_some_and(live))
            }
            "resourcePublicationsCount" => count(publications().count() + UNLISTED_PUBLICATIONS),
            "resourcePublications" => rows(Some(Timestamp::UNIX_EPOCH))?,
            "resourcePublicationsV2" => rows(None)?,
            _ if id.kind == Kind::Product => self.product(id, row(db.products.get(&id))?)?,
            _ => self.collection(id, row(db.collections.get(&id))?)?,
        })
    }

    fn product(&self, id: Gid, product: &Product) -> FieldResult {
        let variants = || self.store.variants_of(product);
        Ok(match self.field {
            "vendor" => json!(product.vendor),
            "productType" => json!(product.product_type),
            "status" => json!(product.status),
            "tags" => json!(product.tags),
            "category" => json!(product.category.as_deref().and_then(taxonomy::category)),
            "isGiftCard" => json!(product.gift_card),
            "giftCardTemplateSuffix" => json!(product.gift_card_template_suffix),
            "requiresSellingPlan" => json!(product.requires_selling_plan),
            "options" => {
                let first = self
                    .arguments
                    .at("first")
                    .int()
                    .map_or(usize::MAX, |first| first.max(0) as usize);
                product.options.iter().take(first).map(|option| json!(option.id)).collect()
            }
            "variants" => self.list(&product.variants)?,
            "variantsCount" => count(product.variants.len()),
            "hasOnlyDefaultVariant" => json!(product.has_only_default_variant()),
            "hasVariantsThatRequiresComponents" => {
                json!(variants().any(|variant| variant.requires_components))
            }
            "media" => self.list(&product.media)?,
            "mediaCount" => count(product.media.len()),
            "featuredMedia" => json!(product.media.first()),
            "totalInventory" => json!(
                variants()
                    .filter(|variant| variant.item.tracked)
                    .map(|variant| variant.item.available())
                    .sum::<i64>()
            ),
            "tracksInventory" => json!(variants().any(|variant| variant.item.tracked)),
            "priceRangeV2" => {
                let prices = || variants().map(|variant| variant.price);
                json!({"minVariantPrice": prices().min().map(money), "maxVariantPrice": prices().max().map(money)})
            }
            "collections" if self.store.deviates(Deviation::MembershipsLag) => {
                let is_old = |collection: &Gid| {
                    let membership = self.store.db.memberships.get(&(id, *collection));
                    membership.is_some_and(|own| own.was_read.replace(true))
                };
                self.list(Vec::from_iter(self.store.collections_of(id).into_iter().filter(is_old)))?
            }
            "collections" => self.list(self.store.collections_of(id))?,
            "inCollection" => json!(self.arguments.at("id").gid().is_some_and(|collection| {
                self.store.db.memberships.contains_key(&(id, collection))
            })),
            _ => return self.unknown(),
        })
    }

    /// A field of an option or of one of its values.
    pub(super) fn option(&self, id: Gid) -> FieldResult {
        let db = &self.store.db;
        let product = row(db.option_owners.get(&id).and_then(|product| db.products.get(product)))?;
        let (index, option) = row(product
            .options
            .iter()
            .enumerate()
            .find(|(_, option)| option.id == id || option.values.with_id(id).is_some()))?;
        let name = option.values.with_id(id).map_or(&option.name, |value| &value.1);
        let used =
            || self.store.variants_of(product).filter_map(|variant| variant.values.get(index));
        Ok(match self.field {
            "name" => json!(name),
            "position" => json!(index + 1),
            "optionValues" => option.values.iter().map(|value| json!(value.0)).collect(),
            "values" => {
                let used = std::collections::BTreeSet::from_iter(used());
                option
                    .values
                    .iter()
                    .filter(|value| used.contains(&value.1))
                    .map(|value| json!(value.1))
                    .collect()
            }
            "linkedMetafield" => {
                let link = option.link.as_ref().and_then(|link| link.metafield.split_once('.'));
                json!(link.map(|(namespace, key)| json!({"namespace": namespace, "key": key})))
            }
            "linkedMetafieldValue" => {
                json!(option.link.as_ref().and_then(|link| link.entries.get(name)))
            }
            "hasVariants" => json!(used().any(|value| value == name)),
            _ => return self.unknown(),
        })
    }

    /// A field of an asynchronous `productSet`.
    pub(super) fn product_operation(&self, id: Gid) -> FieldResult {
        let Some(waiting) = self.store.waiting_operations.get(&id) else {
            return Ok(row(self.store.completed_operations.get(&id))?[self.field].clone());
        };
        Ok(match self.field {
            "status" if waiting.received.elapsed() < waiting.delay / 2 => json!("CREATED"),
            "status" => json!("ACTIVE"),
            "userErrors" => json!([]),
            _ => json!(null),
        })
    }

    fn collection(&self, id: Gid, collection: &Collection) -> FieldResult {
        let db = &self.store.db;
        Ok(match self.field {
            "sortOrder" => json!(collection.sort_order),
            "image" => json!(collection.image.as_ref().map(|image| json!({"id": format!("gid://shopify/CollectionImage/{}", image.number), "url": image.url, "altText": image.alt}))),
            "sources" => json!(collection.sources),
            "products" => self.members(id, None, |product| json!(product))?,
            "productsCount" => count(self.store.members_of(id).count()),
            "hasProduct" => json!(self.arguments.at("id").gid().is_some_and(|product| db.memberships.contains_key(&(product, id)))),
            _ => return self.unknown(),
        })
    }

    pub(super) fn source(&self, id: Gid, source: &Source) -> FieldResult {
        Ok(match self.field {
            "title" => json!(source.title),
            "description" => json!(source.description),
            "targetType" => json!("PRODUCTS"),
            "shareable" => json!(false),
            "inclusion" => json!(id),
            "products" => self.members(source.collection, Some(id), |product| json!(product))?,
            "selections" => {
                self.members(source.collection, Some(id), |product| json!({ "product": product }))?
            }
            _ => return self.unknown(),
        })
    }

    /// A collection's products, or one source's, in the order in which they joined.
    fn members(
        &self,
        collection: Gid,
        source: Option<Gid>,
        node: fn(Gid) -> serde_json::Value,
    ) -> FieldResult {
        let db = &self.store.db;
        let selected = |product: Gid| {
            source.is_none_or(|source| {
                db.memberships
                    .get(&(product, collection))
                    .is_some_and(|found| found.sources.contains(&source))
            })
        };
        paging::page(&self.arguments, |places| {
            db.members
                .range((collection, places.start)..(collection, places.end))
                .filter(|(_, product)| selected(**product))
                .map(|((_, place), product)| (*place, node(*product)))
        })
    }
}
