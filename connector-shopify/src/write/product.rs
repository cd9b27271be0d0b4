//! The steps that make one product equal.

use std::collections::{HashMap, HashSet};

use connector_core::{ErrorClass, Key, Kind, Receipt, Result};
use serde_json::{Value, json};

use super::finish::Unready;
use super::shape::NewLinks;
use super::{ItemWrite, owned_by};
use crate::client::cost::{self, Inputs};
use crate::client::documents;
use crate::diff::{VariantImage, VariantWork, has_fields, sale};
use crate::gid::Gid;
use crate::live;
use crate::stamp::StampRecord;

impl ItemWrite {
    /// Prices come before the product's own fields, so that it never goes on sale at an old one.
    pub(super) async fn write_product(&mut self, receipt: &mut Receipt) -> Result<()> {
        if !self.live.resource.exists() {
            let prices = self.create_product(receipt).await?;
            self.diff_options.retry_images = false;
            if let Some(prices) = prices {
                receipt.release_slot();
                self.send_prices(prices).await?;
                self.verify_joins(self.diff.join.clone()).await?;
                return self.finish(receipt).await;
            }
            self.refresh(receipt).await?;
        }
        let mut former_images = HashMap::new();
        match self.set_category_first().await {
            // A link that is to go does not suit the new category, which a new link needs.
            Err(error)
                if error.class() == ErrorClass::Item && self.diff.variants.shape.drops_link =>
            {
                former_images = self.change_shape(NewLinks::Later, receipt).await?;
                self.set_category_first().await?;
            }
            result => result?,
        }
        if self.diff.variants.shape.differs {
            former_images.extend(self.change_shape(NewLinks::Now, receipt).await?);
        }
        self.update_variants(&former_images).await?;
        self.set_prices().await?;
        if self.must_prepare_activation() {
            self.publish().await?;
            self.activate_stock().await?;
            self.set_stock().await?;
        }
        self.make_room(receipt).await?;
        let is_replacing = self.diff.awaits_replacement();
        self.delete_own_metafields().await?;
        let joined = self.diff.join.clone();
        // One call takes a page of collections. The product leaves any others before the record
        // drops them, and joins any others after the record lists them.
        let beyond_one_call = |ids: &mut Vec<Gid>| ids.split_off(ids.len().min(cost::PAGE));
        let (leave, join) =
            (beyond_one_call(&mut self.diff.leave), beyond_one_call(&mut self.diff.join));
        self.session.update_memberships(self.id(), "collectionsToLeave", &leave).await?;
        self.update_product().await?;
        self.session.update_memberships(self.id(), "collectionsToJoin", &join).await?;
        self.verify_joins(joined).await?;
        self.session.update_tags(self.id(), &self.diff.tags).await?;
        if !self.diff.images.add.is_empty() {
            self.diff_options.retry_images = false;
            self.refresh(receipt).await?;
            self.update_variants(&HashMap::new()).await?;
        }
        if !is_replacing {
            self.remove_images().await?;
            self.arrange_images().await?;
        }
        self.activate_stock().await?;

        receipt.release_slot();
        self.set_stock().await?;
        let batches = &self.session.batches;
        batches
            .delete_metafields
            .submit_all(self.variant_rows(|work| &work.metafields.delete))
            .await?;
        batches.set_metafields.submit_all(self.variant_rows(|work| &work.metafields.set)).await?;
        if !is_replacing {
            return self.finish(receipt).await;
        }
        self.publish().await?;
        let unready = self.replace_images(receipt).await?;
        self.write_translations_and_record().await?;
        self.report_images(unready, receipt);
        Ok(())
    }

    /// Whether the product gets a status that is on sale, and first needs its stock, or to leave a
    /// sales channel.
    pub(super) fn must_prepare_activation(&self) -> bool {
        let changes = || self.diff.changes.iter();
        changes().any(sale::activates)
            && (changes().any(sale::hides) || !self.stock_rows().is_empty())
    }

    /// Metafields that are to go may not suit the new category, so they go before it.
    async fn set_category_first(&mut self) -> Result<()> {
        if !self.diff.needs_category_first(&self.desired) {
            return Ok(());
        }
        self.delete_own_metafields().await?;
        self.diff.metafields.delete.clear();
        let category = self.diff.input.as_object_mut().and_then(|input| input.remove("category"));
        self.session
            .update_item(Kind::Product, self.id(), json!({ "category": category }), "the category")
            .await
    }

    async fn make_room(&mut self, receipt: &mut Receipt) -> Result<()> {
        if self.diff.images.needs_room {
            self.remove_images().await?;
            self.refresh(receipt).await?;
        }
        Ok(())
    }

    /// Waits for the new images, and lets those that became ready take the places of the old.
    async fn replace_images(&mut self, receipt: &mut Receipt) -> Result<Unready> {
        self.diff_options.retry_images = false;
        let mut unready = self.await_images().await?;
        self.refresh(receipt).await?;
        // These had no room beside the old ones.
        if !self.diff.images.add.is_empty() {
            self.make_room(receipt).await?;
            self.update_product().await?;
            self.refresh(receipt).await?;
            unready = self.await_images().await?;
            self.refresh(receipt).await?;
        }
        self.update_variants(&HashMap::new()).await?;
        self.remove_images().await?;
        self.arrange_images().await?;
        let is_left = self.diff.awaits_replacement() || !self.diff.images.add.is_empty();
        receipt.check_again |= is_left && !self.diff_options.scope.is_interim();
        Ok(unready)
    }

    pub(super) fn existing_variants(&self) -> impl Iterator<Item = (&VariantWork, &live::Variant)> {
        self.diff
            .variants
            .work
            .iter()
            .filter_map(|work| Some((work, &self.live.variants[work.live?])))
    }

    pub(super) fn variant_rows(&self, rows: impl Fn(&VariantWork) -> &Vec<Value>) -> Vec<Value> {
        (self.existing_variants())
            .flat_map(|(work, live)| rows(work).iter().map(|row| owned_by(&live.resource.id, row)))
            .collect()
    }

    /// Plain fields, and links to the images that the product has by now.
    pub(super) fn variant_updates(
        &self,
        former_images: &HashMap<Gid, Gid>,
    ) -> Vec<(Option<&Key>, Value)> {
        let mut updates = Vec::new();
        for (work, live) in self.existing_variants() {
            let mut input = work.input.clone();
            let dropped = former_images.get(&live.resource.id).filter(|_| live.image().is_none());
            if let Some(media) = self.media_id(work, dropped) {
                input["mediaId"] = media;
            }
            if has_fields(&input) {
                input["id"] = json!(live.resource.id);
                updates.push((self.desired.variants.list[work.desired].key.as_ref(), input));
            }
        }
        updates
    }

    pub(super) fn variants_variables(&self, updates: &[(Option<&Key>, Value)]) -> Value {
        let variants: Vec<_> = updates.iter().map(|(_, input)| input).collect();
        json!({ "id": self.id(), "variants": variants })
    }

    async fn update_variants(&self, former_images: &HashMap<Gid, Gid>) -> Result<()> {
        let mut updates = self.variant_updates(former_images);
        let ours: HashSet<_> = self.existing_variants().map(|(_, own)| &own.resource.id).collect();
        for others in self.live.variants.iter().filter(|own| !ours.contains(&own.resource.id)) {
            let dropped =
                former_images.get(&others.resource.id).filter(|_| others.image().is_none());
            updates.extend(
                dropped.map(|image| (None, json!({ "id": others.resource.id, "mediaId": image }))),
            );
        }
        for part in updates.chunks(cost::PAGE) {
            let variables = self.variants_variables(part);
            let points = Inputs { variants: part.len(), ..Inputs::default() }.points();
            let reply = self
                .session
                .client
                .try_mutate(&documents::UPDATE_VARIANTS, variables, points)
                .await?;
            let keys = Vec::from_iter(part.iter().map(|(key, _)| *key));
            reply.map_err(|refusal| refusal.explain("the variants", &keys))?;
        }
        Ok(())
    }

    /// The `mediaId` to send for a variant, if any. `dropped` is the image that it lost in a
    /// reshaping that was too large to carry images.
    fn media_id(&self, work: &VariantWork, dropped: Option<&Gid>) -> Option<Value> {
        let chosen = match &work.image {
            VariantImage::Unlink => return Some(Value::Null),
            VariantImage::Link(source) => self.diff.images.present.get(source),
            VariantImage::Keep | VariantImage::Await => None,
        };
        let restored = || dropped.filter(|id| !self.is_unwanted(work, id));
        chosen.or_else(restored).map(|id| json!(id))
    }

    /// Whether the image is ours, and the source no longer gives the variant any.
    fn is_unwanted(&self, work: &VariantWork, image: &Gid) -> bool {
        let desired = self.desired.variants.list[work.desired].image.as_ref();
        let wants_none = desired.and_then(|own| own.when(false)).is_some_and(Option::is_none);
        wants_none && self.diff.images.is_ours(image)
    }

    /// The product's own fields, metafields, memberships and new images, with the record that
    /// claims them, in one call.
    pub(super) fn product_update(
        &self,
        record: &StampRecord,
        addresses: Vec<String>,
    ) -> Option<(Value, f64)> {
        let (mut input, metafields) = (self.diff.input.clone(), self.metafield_inputs(record));
        let images = &self.diff.images.add;
        let points =
            Inputs { files: images.len(), metafields: metafields.len(), ..Inputs::default() }
                .points();
        let lists = [
            ("metafields", json!(metafields)),
            ("collectionsToJoin", json!(self.diff.join)),
            ("collectionsToLeave", json!(self.diff.leave)),
        ];
        for (name, list) in lists.into_iter().filter(|(_, list)| *list != json!([])) {
            input[name] = list;
        }
        if !has_fields(&input) && images.is_empty() {
            return None;
        }
        input["id"] = json!(self.id());
        let media = images.iter().zip(addresses).map(|(image, address)| {
            let content_type = image.content_type.name();
            json!({ "originalSource": address, "mediaContentType": content_type, "alt": image.alt })
        });
        let media = (!images.is_empty()).then(|| media.collect::<Vec<_>>());
        Some((json!({ "product": input, "media": media }), points))
    }

    async fn update_product(&mut self) -> Result<()> {
        let record = self.diff.interim_record(false);
        if !self.diff.changes_product() {
            if record != self.diff.stored {
                self.session.write_record(self.id(), &record).await?;
                self.diff.stored = record;
            }
            return Ok(());
        }
        let addresses = self.media_addresses().await?;
        let Some((variables, points)) = self.product_update(&record, addresses) else {
            return Ok(());
        };
        self.session
            .client
            .mutate(&documents::UPDATE_PRODUCT, variables, points, "the product")
            .await?;
        self.session.uploads.large_files.forget(&self.desired.key);
        self.diff.stored = record;
        Ok(())
    }

    /// The addresses of the media to add.
    pub(super) async fn media_addresses(&self) -> Result<Vec<String>> {
        let media = &self.diff.images.add;
        let addresses = self.session.uploads.media_addresses(&self.desired.key, media);
        if !media.iter().any(|own| own.content_type.is_large_file()) {
            return addresses.await;
        }
        // Such a transfer can take an hour, and changes nothing in the shop, so a stop does not
        // wait.
        let sent = self.session.mapper.context.stopping.run_until_cancelled(addresses).await;
        sent.ok_or_else(|| {
            connector_core::Error::temporary("The run was stopped while a file was being sent.")
        })?
    }

    async fn remove_images(&self) -> Result<()> {
        let images = &self.diff.images;
        self.session.remove_media(self.id(), &images.detach, &images.delete).await
    }

    async fn arrange_images(&self) -> Result<()> {
        self.session.update_media(self.diff.images.alt_texts.clone()).await?;
        self.session.move_media(self.id(), &self.diff.images.moves).await
    }
}
