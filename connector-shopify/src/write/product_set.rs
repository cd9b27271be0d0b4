//! The two uses of `productSet`: creating a product, and reshaping its variants.
//!
//! It replaces every list that it is sent, so an existing product is never sent its metafields or
//! collections, and always all of its media and variant ids.

use std::collections::HashMap;
use std::sync::PoisonError;

use connector_core::http::Effect;
use connector_core::{Error, ErrorClass, Key, Kind, Receipt, Result};

use serde::Deserialize;
use serde_json::{Value, json};

use super::ItemWrite;
use super::options::{option_values, product_options};
use crate::client::cost::{self, Inputs};
use crate::client::documents::{self, Document};
use crate::client::{self, Refusal};

use crate::diff::{VariantImage, VariantWork};
use crate::gid::Gid;
use crate::live::{Node, Nodes};
use crate::media::Section;
use crate::prices::PriceRow;
use crate::stamp::{self, OwnMedia};

/// The most variants in a synchronous call: at first, and after one that went unanswered. A small
/// product's reply is more likely lost than late.
const MOST_VARIANTS_BY_TRY: [usize; 2] = [250, 20];

#[derive(Deserialize)]
struct Created {
    id: Gid,
    #[serde(default)]
    variants: Nodes<CreatedVariant>,
    #[serde(default)]
    media: Nodes<Node>,
}

#[derive(Deserialize)]
struct CreatedVariant {
    id: Gid,
    title: String,
}

/// The call that creates a product, with all that fits in one.
pub(super) struct Creation {
    /// The input and the identifier.
    pub(super) variables: Value,
    /// With the selection of the new ids.
    points: f64,
    has_everything: bool,
}

impl ItemWrite {
    /// `addresses` are those of the images to add.
    pub(super) fn creation(&self, addresses: Vec<String>) -> Creation {
        let images = &self.diff.images.add;
        let files = images.iter().zip(addresses).map(|(image, address)| {
            let kind = image.content_type.name();
            let file = json!({ "originalSource": address, "contentType": kind, "alt": image.alt });
            (&image.file.source, file)
        });
        let files: indexmap::IndexMap<_, _> = files.collect();
        let work = &self.diff.variants.work;
        let record = self.diff.interim_record(true);
        let mut metafields = self.metafield_inputs(&record);
        let stamp = metafields.len() - self.diff.metafields.set.len();
        let lean = Inputs {
            variants: work.len(),
            files: files.len(),
            variant_files: 0,
            metafields: stamp,
        };
        let whole = Inputs {
            variant_files: work.iter().filter(|work| work.image != VariantImage::Keep).count(),
            metafields: metafields.len()
                + work.iter().map(|work| work.metafields.set.len()).sum::<usize>(),
            ..lean
        };
        let selection =
            cost::connection(work.len().min(cost::PAGE), 1.0) + cost::connection(files.len(), 1.0);
        let is_whole = whole.points() + selection <= cost::LIMIT;
        let mut input = self.diff.input.clone();
        if !self.diff.tags.is_empty() {
            input["tags"] = json!(self.diff.tags.add);
        }
        let mut input = self.shape(input, |work, variant| {
            if is_whole {
                add_metafields(work, variant);
                if let VariantImage::Link(source) = &work.image
                    && let Some(file) = files.get(source)
                {
                    variant["file"] = file.clone();
                }
            }
        });
        if !is_whole {
            metafields.truncate(lean.metafields);
        }
        input["metafields"] = metafields.into();
        input["files"] = files.into_values().collect();
        let collections_fit = self.diff.join.len() <= cost::PAGE;
        if collections_fit {
            input["collections"] = json!(self.diff.join);
        }
        let custom_id =
            json!({ "namespace": stamp::NAMESPACE, "key": stamp::KEY, "value": self.desired.key });
        Creation {
            variables: Value::from_iter([
                ("input", input),
                ("identifier", json!({ "customId": custom_id })),
            ]),
            points: selection + if is_whole { whole } else { lean }.points(),
            has_everything: is_whole && collections_fit && self.diff.variants.stock_fits,
        }
    }

    /// Creates the product. If the call carried all that it can, and the reply had every id, gives
    /// the fixed prices that are left to write. If not, the product must be read and completed like
    /// any other.
    pub(super) async fn create_product(
        &mut self,
        receipt: &mut Receipt,
    ) -> Result<Option<Vec<PriceRow>>> {
        let (images, work) = (&self.diff.images.add, &self.diff.variants.work);
        let addresses = self.media_addresses().await?;
        let Creation { mut variables, points, has_everything } = self.creation(addresses);
        variables["variants"] = work.len().min(cost::PAGE).into();
        variables["media"] = images.len().max(1).into();
        variables["withMedia"] = (!images.is_empty()).into();
        let mut reply = self.set_product(&documents::CREATE_PRODUCT, &variables, points).await?;
        if reply.as_ref().is_err_and(|refusal| refusal.has_code("METAFIELD_MISMATCH")) {
            // Some shops refuse metafields in an upsert. The key is unique without one too.
            variables["identifier"] = Value::Null;
            reply = self.set_product(&documents::CREATE_PRODUCT, &variables, points).await?;
        }
        if reply.is_err() && self.session.find(Kind::Product, &self.desired.key).await?.is_some() {
            return Err(Error::temporary("An earlier attempt has created the product."));
        }
        let payload = reply
            .map_err(|refusal| refusal.explain("the product", &self.variant_keys(work.iter())))?;
        let created = client::parse(client::field(payload, "product"), Effect::Write)?;
        self.session.uploads.large_files.forget(&self.desired.key);
        self.diff.stored = self.diff.interim_record(true);
        Ok(self.take_ids(created, receipt).filter(|_| has_everything))
    }

    /// Sends the `input` and `identifier` in `variables`. If the product is large, or such calls
    /// for it go unanswered, that is done asynchronously, and only the product's id comes back.
    async fn set_product(
        &self,
        document: &Document,
        variables: &Value,
        points: f64,
    ) -> Result<Result<Value, Refusal>> {
        let (session, key) = (&self.session, &self.desired.key);
        let unanswered = || session.unanswered_sets.lock().unwrap_or_else(PoisonError::into_inner);
        let tries = unanswered().get(key).copied().unwrap_or_default();
        if self.diff.variants.work.len() > MOST_VARIANTS_BY_TRY.get(tries).copied().unwrap_or(0) {
            let mut variables = variables.clone();
            // An operation may outlive the run that began it. As an upsert, it would overwrite a
            // product that has been created since. This way, the unique key refuses it.
            if !self.live.resource.exists() {
                variables["identifier"] = Value::Null;
            }
            return session.set_product_asynchronously(&variables, points).await;
        }
        let reply = session.client.try_mutate(document, variables.clone(), points).await;
        if reply.as_ref().is_err_and(|error| error.class() == ErrorClass::UnknownOutcome) {
            unanswered().insert(key.clone(), tries + 1);
        }
        reply
    }

    /// Gives the variants' fixed prices, if the reply had the id of every variant and image.
    fn take_ids(&mut self, created: Created, receipt: &mut Receipt) -> Option<Vec<PriceRow>> {
        receipt.id = created.id.shop_id();
        self.live.resource.id = created.id;
        let by_title: HashMap<_, _> =
            created.variants.iter().map(|own| (own.title.as_str(), &own.id)).collect();
        let mut has_all = by_title.len() == self.desired.variants.list.len();
        let mut prices = Vec::new();
        for work in &self.diff.variants.work {
            let variant = &self.desired.variants.list[work.desired];
            let id = by_title.get(variant.label().as_str());
            prices.extend(id.into_iter().flat_map(|id| work.price_rows(id)));
            let id = id.and_then(|id| id.shop_id());
            has_all &= id.is_some();
            receipt.variants.extend(variant.key.clone().zip(id));
        }
        for own in self.diff.record.variants.iter_mut().flatten() {
            own.id = own.label.take().and_then(|label| by_title.get(label.as_str())?.shop_id());
        }
        let added = std::mem::take(&mut self.diff.images.add);
        has_all &= added.len() == created.media.len();
        for (image, media) in added.into_iter().zip(created.media.nodes) {
            let entry = OwnMedia { source: image.file.source, id: Some(media.id.clone()) };
            has_all &= Section::of(&media.id) == image.content_type.section();
            self.diff.record.section_mut(image.content_type.section()).push(entry);
            self.diff.images.unsettled.push((media.id, image.file.name));
        }
        has_all.then_some(prices)
    }

    /// Sets the options and the variants. Gives the images that the variants had and may have lost.
    pub(super) async fn reshape(&self) -> Result<HashMap<Gid, Gid>> {
        let work = &self.diff.variants.work;
        let live = |work: &VariantWork| work.live.map(|at| &self.live.variants[at]);
        let others = || self.diff.variants.shape.others.iter();
        let staying =
            work.iter().filter_map(live).chain(others().map(|(at, _)| &self.live.variants[*at]));
        let images: HashMap<_, _> = staying
            .filter_map(|variant| Some((variant.resource.id.clone(), variant.image()?.clone())))
            .collect();
        let new = || work.iter().filter(|work| work.live.is_none());
        let lean = Inputs { variants: work.len() + others().len(), ..Inputs::default() };
        let whole = Inputs {
            files: if images.is_empty() { 0 } else { self.live.media.len() },
            variant_files: images.len(),
            metafields: new().map(|work| work.metafields.set.len()).sum(),
            ..lean
        };
        let is_whole = whole.points() <= cost::LIMIT;
        let mut input = self.shape(json!({}), |work, variant| match live(work) {
            _ if !is_whole => {}
            None => add_metafields(work, variant),
            Some(live) => {
                if let Some(image) = live.image() {
                    variant["file"] = json!({ "id": image });
                }
            }
        });
        let options = self.options();
        let others = others().zip(work.len() + 1..).map(|((at, _), position)| {
            let live = &self.live.variants[*at];
            let values = option_values(&options, position - 1);
            let mut variant =
                json!({ "id": live.resource.id, "optionValues": values, "position": position });
            if let Some(image) = live.image().filter(|_| is_whole) {
                variant["file"] = json!({ "id": image });
            }
            variant
        });
        if let Some(variants) = input["variants"].as_array_mut() {
            variants.extend(others);
        }
        if is_whole && !images.is_empty() {
            input["files"] =
                self.live.media.iter().map(|media| json!({ "id": media.id })).collect();
        }
        let points = if is_whole { whole } else { lean }.points();
        let variables = json!({ "identifier": { "id": self.id() }, "input": input });
        let reply = self.set_product(&documents::SET_VARIANTS, &variables, points).await?;
        reply
            .map_err(|refusal| refusal.explain("the variants", &self.variant_keys(work.iter())))?;
        Ok(images)
    }

    /// Adds the options and the variants to `input`. `extend` may add to each variant.
    fn shape(&self, mut input: Value, extend: impl Fn(&VariantWork, &mut Value)) -> Value {
        let (options, stock_fits) = (self.options(), self.diff.variants.stock_fits);
        let variant = |work: &VariantWork| {
            let mut variant = work.input.clone();
            variant["optionValues"] = option_values(&options, work.desired);
            variant["position"] = (work.desired + 1).into();
            match work.live {
                Some(at) => variant["id"] = json!(self.live.variants[at].resource.id),
                None if stock_fits && !work.stock.is_empty() => {
                    variant["inventoryQuantities"] = (work.stock.iter())
                        .map(|row| json!({ "locationId": row.location, "name": "available", "quantity": row.quantity }))
                        .collect();
                }
                None => {}
            }
            extend(work, &mut variant);
            variant
        };
        input["variants"] = self.diff.variants.work.iter().map(variant).collect();
        input["productOptions"] = product_options(&options);
        input
    }

    /// The keys of the variants that a call sends, for its errors.
    pub(super) fn variant_keys<'a>(
        &self,
        sent: impl Iterator<Item = &'a VariantWork>,
    ) -> Vec<Option<&Key>> {
        sent.map(|work| self.desired.variants.list[work.desired].key.as_ref()).collect()
    }
}

fn add_metafields(work: &VariantWork, variant: &mut Value) {
    if !work.metafields.set.is_empty() {
        variant["metafields"] = json!(work.metafields.set);
    }
}
