//! Lets a test make the shop refuse things, or pick one side where real shops are not known.
//!
//! Refusals hold for the app's direct calls and bulk lines alike, and never for the merchant.

use std::time::Duration;

use super::gid::Gid;
use super::input::{Failure, FieldResult, Input};
use super::{Deviation, ShopifyStandIn, write};

/// What `productSet` does to a linked option that is sent without its `linkedMetafield`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PlainNames {
    /// The option loses its link, with no error.
    #[default]
    DropTheLink,
    /// The call fails with a user error.
    AreRefused,
}

/// The calls of a field whose arguments, as compact JSON, contain a text.
struct Calls {
    field: String,
    containing: String,
}

#[derive(Default)]
pub(super) struct Controls {
    denied: Vec<Calls>,
    refused: Vec<Calls>,
    pub refuses_publication_update: bool,
    pub most_synchronous_variants: Option<usize>,
    pub bulk_starts_to_refuse: u32,
    pub plain_names: PlainNames,
    pub deviation: Option<Deviation>,
}

impl Controls {
    /// Fails if the field is denied. `arguments` are only read if a denial names the field.
    pub(super) fn check_access(
        &self,
        parent: &str,
        field: &str,
        arguments: impl Fn() -> FieldResult,
    ) -> FieldResult<()> {
        let names_it = |calls: &&Calls| match calls.field.split_once('.') {
            Some(qualified) => qualified == (parent, field),
            None => calls.field == field,
        };
        for calls in self.denied.iter().filter(names_it) {
            if arguments()?.to_string().contains(&calls.containing) {
                return Err(Failure::denied(field, "a permission that this app lacks"));
            }
        }
        Ok(())
    }

    /// Fails with a user error at each place in the arguments that is to be refused.
    pub(super) fn check_arguments(&self, mutation: &str, arguments: &Input<'_>) -> FieldResult<()> {
        let errors = Vec::from_iter(
            (self.refused.iter().filter(|calls| calls.field == mutation))
                .flat_map(|calls| arguments.places_of(&calls.containing))
                .flat_map(|place| place.refuse("", "The shop does not allow this.").into_errors()),
        );
        if errors.is_empty() { Ok(()) } else { Err(Failure::User(errors)) }
    }
}

impl ShopifyStandIn {
    /// Answers a mutation or field with a top-level `ACCESS_DENIED` whenever its arguments, as
    /// compact JSON, contain `containing`; `""` matches all. `field` may name its type, as in
    /// `Product.media`. An export that meets the field fails.
    pub fn deny(&self, field: &str, containing: &str) {
        let calls = Calls { field: field.into(), containing: containing.into() };
        self.engine().store.controls.denied.push(calls);
    }

    /// Answers a mutation with the user error "The shop does not allow this." whenever its
    /// arguments, as compact JSON, contain `containing`; `""` matches all. The error's `field` is
    /// the place of that text.
    pub fn refuse(&self, mutation: &str, containing: &str) {
        let calls = Calls { field: mutation.into(), containing: containing.into() };
        self.engine().store.controls.refused.push(calls);
    }

    /// Ends every [`deny`](Self::deny) and [`refuse`](Self::refuse).
    pub fn allow_all(&self) {
        let controls = &mut self.engine().store.controls;
        controls.denied.clear();
        controls.refused.clear();
    }

    /// Sets whether `publicationUpdate` refuses sales channels, with
    /// `CANNOT_MODIFY_APP_CATALOG_PUBLICATION`. At first it takes them.
    pub fn refuse_publication_update(&self, refuses: bool) {
        self.engine().store.controls.refuses_publication_update = refuses;
    }

    /// Makes a synchronous `productSet` of more variants than this time out and write nothing:
    /// a direct call gets HTTP 504, and a bulk line the error `TIMEOUT`. `None` lifts the limit.
    pub fn time_out_product_set(&self, above_variants: Option<usize>) {
        self.engine().store.controls.most_synchronous_variants = above_variants;
    }

    /// Sets how long an asynchronous `productSet` waits before it writes (200 ms at first).
    pub fn set_operation_delay(&self, delay: Duration) {
        self.engine().store.operation_delay = delay;
    }

    /// Answers the next `times` starts of a bulk query or mutation with `LIMIT_REACHED`.
    pub fn reach_bulk_limit(&self, times: u32) {
        self.engine().store.controls.bulk_starts_to_refuse = times;
    }

    /// Makes the variant with this gid the parent of a bundle: it requires components, and refuses
    /// stock. Returns whether there is such a variant.
    pub fn make_bundle(&self, variant: &str) -> bool {
        let made = self.engine().store.atomically(|store| {
            let found = Gid::parse(variant).and_then(|id| store.db.variants.edit(&id));
            found.map(|variant| variant.requires_components = true).ok_or(())
        });
        made.is_ok()
    }

    /// Links an option of the product with this gid to `metafield`, given as `namespace.key`, as a
    /// merchant does to get swatches. Missing entries are made, and so is a missing definition:
    /// the standard one if it suits the product's category, or else one for [`swatch`](Self::swatch).
    /// Returns whether the product has that option.
    pub fn link_option(&self, product: &str, option: &str, metafield: &str) -> bool {
        let Some(product) = Gid::parse(product) else { return false };
        let store = &mut self.engine().store;
        store.atomically(|store| write::link_option(store, product, option, metafield)).is_ok()
    }

    /// The gid of the entry that has the display name `name` in the merchant's own metaobject
    /// definition `swatch`. Both are made if they are missing.
    pub fn swatch(&self, name: &str) -> String {
        let store = &mut self.engine().store;
        let definition = write::swatch_definition(store);
        let id = write::ensure_named(store, definition, name);
        store.db.settle(true);
        id.to_string()
    }

    /// Renames the catalog of the price list with this name. Gives whether there is such a list.
    pub fn rename_catalog(&self, price_list: &str, title: &str) -> bool {
        let db = &mut self.engine().store.db;
        let id = db.price_lists.iter().find(|(_, own)| own.name == price_list).map(|(id, _)| *id);
        let Some(list) = id.and_then(|id| db.price_lists.edit(&id)) else { return false };
        list.catalog_title = Some(title.to_owned());
        db.settle(true);
        true
    }

    /// Sets how long hosted videos and 3D models created from now on take to process.
    pub fn set_video_delay(&self, delay: Duration) {
        self.engine().store.video_delay = Some(delay);
    }

    /// Ends the processing of every file now.
    pub fn finish_processing(&self) {
        let db = &mut self.engine().store.db;
        for id in Vec::from_iter(db.files.keys().copied()) {
            db.files.edit(&id).into_iter().for_each(|file| file.delay = Duration::ZERO);
        }
        db.settle(true);
    }

    /// Sets what plain names do to a linked option.
    pub fn set_plain_names(&self, behaviour: PlainNames) {
        self.engine().store.controls.plain_names = behaviour;
    }
}
