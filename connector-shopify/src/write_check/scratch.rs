//! The scratch product and collection: how they are made and marked, and the calls on them.
//!
//! Their record names a channel of its own, so a run leaves them alone as it does another channel's
//! items. They have no `shelfsync.key`: a new shop lacks its definition, and deleting one that we
//! had made would delete the keys that a run has written meanwhile.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::http::Effect;
use connector_core::{ErrorClass, Key, Result, Review, RunContext};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::{Finding, Trial, list};
use crate::Shopify;
use crate::client::documents::{self, Document};
use crate::client::{self, Refusal, cost};
use crate::field_map::FieldMap;
use crate::gid::Gid;
use crate::live::{Node, Resource};

use crate::shop_info::ShopInfo;
use crate::stamp::{Head, StampRecord};

const CHANNEL: &str = "(shelfsync check)";
const TITLE: &str = "shelfsync check (safe to delete)";
pub(super) const HANDLE: &str = "shelfsync-check-scratch";
/// For the product that exists only if the shop fails to refuse a duplicate.
pub(super) const DUPLICATE_HANDLE: &str = "shelfsync-check-duplicate";
/// Of the scratch metafields, and of the one definition that the check makes.
pub(super) const NAMESPACE: &str = "shelfsync_check";
pub(super) const KEY: &str = "key";
pub(super) const OPTION: &str = "Size";

/// How long Shopify gets for work that it does after its reply. Searches have lagged by 12 s.
const PATIENCE: Duration = Duration::from_secs(30);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Enough for any one call here. The reply corrects it.
const POINTS: f64 = 2.0 * cost::MUTATION;

pub(super) struct Scratch<'a> {
    pub(super) shop: &'a Shopify,
    pub(super) context: RunContext,
    pub(super) shop_info: ShopInfo,

    pub(super) product: Gid,
    pub(super) collection: Gid,
    /// Whether the shop refused to create the product by its custom id.
    pub(super) refused_upsert: bool,
    /// The files that were seen on the product. A search may not find them yet.
    files: Mutex<Vec<Gid>>,
}

/// What stands for the stamp's key, if this is a scratch item.
pub(crate) fn scratch_key(item: &Resource) -> Option<Key> {
    Key::new(HANDLE).filter(|_| is_scratch(item))
}

pub(super) fn is_scratch(item: &Resource) -> bool {
    let names_a_channel = |head: &Head| head.is_foreign_to("");
    item.record_head().is_ok_and(|head| names_a_channel(head) && !head.is_foreign_to(CHANNEL))
}

pub(super) fn custom_id() -> Value {
    json!({ "namespace": NAMESPACE, "key": KEY, "value": HANDLE })
}

/// The metafields that mark a scratch collection.
pub(super) fn collection_marks() -> Vec<Value> {
    StampRecord { channel: CHANNEL.into(), ..StampRecord::default() }.inputs()
}

/// The metafields that mark a scratch product.
pub(super) fn product_marks() -> Vec<Value> {
    [collection_marks(), vec![custom_id()]].concat()
}

/// The `productSet` input of a new scratch product with two variants.
fn new_product(handle: &str) -> Value {
    let variant = |size| json!({ "optionValues": [{ "optionName": OPTION, "name": size }] });
    json!({
        "title": TITLE, "handle": handle, "status": "DRAFT", "metafields": product_marks(),
        "productOptions": [{ "name": OPTION, "values": [{ "name": "S" }, { "name": "M" }] }],
        "variants": [variant("S"), variant("M")],
    })
}

impl<'a> Scratch<'a> {
    /// Reads what a run would about the shop. Writes nothing.
    pub(super) async fn open(shop: &'a Shopify, context: RunContext) -> Result<Self> {
        let field_map = FieldMap::read(&context.channel, &mut Review::default());
        let (shop_info, _) = ShopInfo::read(&shop.client, &context, &field_map, false).await?;

        let (product, collection, refused_upsert, files) = Default::default();
        Ok(Self { shop, context, shop_info, product, collection, refused_upsert, files })
    }

    /// Makes the items. Gives whether those of an earlier check had to be removed first.
    pub(super) async fn create(&mut self) -> Result<bool> {
        let had_leftovers = self.remove_items().await?;
        let definition = json!({ "definition": {
            "ownerType": "PRODUCT", "namespace": NAMESPACE, "key": KEY, "type": "id", "name": TITLE,
        } });
        let defined = self.try_write(&documents::CREATE_DEFINITION, definition).await?;
        if let Some(refusal) = defined.err().filter(|refusal| !refusal.has_code("TAKEN")) {
            return Err(refusal.explain("the scratch definition", &[]));
        }
        let input = json!({ "collection": {
            "title": TITLE, "handle": HANDLE, "metafields": collection_marks(), "sources": crate::diff::manual_source(),
        } });
        self.collection =
            id_in(self.write(&documents::CREATE_COLLECTION, input).await?, "collection")?;

        let mut reply = self.create_product(HANDLE, json!({ "customId": custom_id() })).await?;
        if reply.as_ref().is_err_and(|refusal| refusal.has_code("METAFIELD_MISMATCH")) {
            self.refused_upsert = true;
            reply = self.create_product(HANDLE, Value::Null).await?;
        }
        let payload = reply.map_err(|refusal| refusal.explain("the scratch product", &[]))?;
        self.product = id_in(payload, "product")?;
        Ok(had_leftovers)
    }

    pub(super) async fn create_product(
        &self,
        handle: &str,
        identifier: Value,
    ) -> Result<Result<Value, Refusal>> {
        let variables = json!({
            "input": new_product(handle), "identifier": identifier,
            "variants": 2, "media": 1, "withMedia": false,
        });
        self.try_write(&documents::CREATE_PRODUCT, variables).await
    }

    pub(super) fn files(&self) -> MutexGuard<'_, Vec<Gid>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn read(&self, document: &Document, variables: Value) -> Result<Value> {
        self.context.retry.run(|| self.shop.client.query(document, variables.clone(), POINTS)).await
    }

    /// A write is repeated only if it is known not to have run: a second one would spoil the trial.
    pub(super) async fn try_write(
        &self,
        document: &Document,
        variables: Value,
    ) -> Result<Result<Value, Refusal>> {
        let attempt = || async {
            match self.shop.client.try_mutate(document, variables.clone(), POINTS).await {
                Err(error) if error.class() == ErrorClass::Temporary => Err(error),
                Ok(Err(refusal)) if refusal.explain("", &[]).is_transient() => {
                    Err(refusal.explain(document.name, &[]))
                }
                reply => Ok(reply),
            }
        };
        self.context.retry.run(attempt).await?
    }

    pub(super) async fn write(&self, document: &Document, variables: Value) -> Result<Value> {
        let reply = self.try_write(document, variables).await?;
        reply.map_err(|refusal| refusal.explain(document.name, &[]))
    }

    pub(super) async fn update_product(&self, mut input: Value) -> Result<()> {
        input["id"] = json!(self.product);
        self.write(&documents::UPDATE_PRODUCT, json!({ "product": input })).await.map(drop)
    }

    pub(super) async fn update_collection(&self, mut input: Value) -> Result<()> {
        input["id"] = json!(self.collection);
        self.write(&documents::UPDATE_COLLECTION, json!({ "collection": input })).await.map(drop)
    }

    /// Updates the product's first variant, and gives its id.
    pub(super) async fn update_variant(&self, mut input: Value) -> Result<Value> {
        input["id"] = self.read_variant().await?["id"].take();
        let variables = json!({ "id": self.product, "variants": [&input] });
        self.write(&documents::UPDATE_VARIANTS, variables).await?;
        Ok(input["id"].take())
    }

    /// The variables of a `productSet` on the product. It stays a draft whatever the shop makes of
    /// omitted fields.
    pub(super) fn set_variables(&self, mut input: Value) -> Value {
        input["status"] = "DRAFT".into();
        json!({ "input": input, "identifier": { "id": self.product } })
    }

    pub(super) async fn set_product(&self, input: Value) -> Result<()> {
        self.write(&documents::IMPORT_PRODUCT, self.set_variables(input)).await.map(drop)
    }

    /// The product as a run reads it.
    pub(super) async fn read_product(&self) -> Result<Value> {
        let variables = json!({
            "ids": [self.product], "publications": self.shop_info.publication_page(), "media": 10,
            "variants": 10, "withStock": self.may_write_stock(), "locations": 10,
            "withCollections": false, "collections": 1, "withUnitPrice": true,
            "withMetafields": false, "metafieldCount": 1,
            "withVariantMetafields": false, "variantMetafieldCount": 1,
        });
        let reply = self.read(&documents::READ_PRODUCTS, variables).await?;
        let product = list(&reply["nodes"]).first().filter(|own| own["id"] == json!(self.product));
        let product = product.ok_or_else(|| client::unreadable(Effect::Read))?;
        let media: Vec<Node> = client::parse(product["media"]["nodes"].clone(), Effect::Read)?;
        let mut files = self.files();
        files.extend(media.into_iter().map(|own| own.id));
        files.sort();
        files.dedup();
        Ok(product.clone())
    }

    /// The product's first variant.
    pub(super) async fn read_variant(&self) -> Result<Value> {
        let variant = list(&self.read_product().await?["variants"]).first().cloned();
        variant.ok_or_else(|| client::unreadable(Effect::Read))
    }

    /// One of the scratch metafields, or null.
    pub(super) async fn read_metafield(&self, owner: &Value, key: &str) -> Result<Value> {
        let variables = json!({ "id": owner, "count": 1, "keys": [format!("{NAMESPACE}.{key}")] });
        let reply = self.read(&documents::READ_RECORD_PARTS, variables).await?;
        Ok(reply["node"]["metafields"]["nodes"][0].clone())
    }

    pub(super) fn may_write_stock(&self) -> bool {
        self.shop_info.app.may(true, "inventory") && self.shop_info.app.may(false, "locations")
    }

    /// Looks again and again while `look` finds the assumption broken, for at most [`PATIENCE`].
    pub(super) async fn eventually<T, F>(&self, look: impl Fn() -> F) -> Trial<T>
    where
        F: Future<Output = Trial<T>>,
    {
        let (began, mut pause) = (Instant::now(), FIRST_PAUSE);
        loop {
            match look().await {
                Err(Finding::Broken(seen)) if began.elapsed() >= PATIENCE => {
                    let seconds = PATIENCE.as_secs();
                    return Err(Finding::Broken(format!("{seen} That was after {seconds} s.")));
                }
                Err(Finding::Broken(_)) if !self.context.stopping.is_cancelled() => {}
                outcome => return outcome,
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

/// The id of the item that a payload gives under `name`.
pub(super) fn id_in(payload: Value, name: &str) -> Result<Gid> {
    client::parse(client::field(payload, name), Effect::Write).map(|Node { id }| id)
}
