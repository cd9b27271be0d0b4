//! A product's options and its variants' option values, as `productSet` takes them.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::ItemWrite;
use crate::client::cost::Inputs;
use crate::diff::shape::live_option;
use crate::gid::Gid;
use crate::live::{self, ProductOption};
use crate::mapping::Link;

/// One option as it is to be.
#[derive(Clone)]
pub(crate) struct OptionInput<'a> {
    pub(crate) name: &'a str,
    /// The shop's option that it is, if any.
    pub(crate) live: Option<&'a ProductOption>,
    /// The metafield that it is linked to, as `namespace.key`.
    pub(crate) link: Option<String>,
    /// One for each variant: the entry's id if the option is linked, and else the name.
    pub(crate) values: Vec<String>,
}

impl<'a> OptionInput<'a> {
    /// Each of the product's options as it is.
    pub(crate) fn all_of(product: &'a live::Item) -> Vec<Self> {
        let option = |own: &'a ProductOption| {
            let value = |variant: &live::Variant| {
                variant.value_of(&own.name).and_then(|name| own.input_value(name))
            };
            let values = product.variants.iter().map(|own| value(own).unwrap_or_default());
            Self { name: &own.name, live: Some(own), link: own.link(), values: values.collect() }
        };
        product.options.iter().map(option).collect()
    }

    /// An option keeps its id, unless it loses its link: Shopify has no input for that, so the
    /// option is replaced.
    fn input(&self, position: usize) -> Value {
        let live = self.live.filter(|own| own.link().is_none() || own.link() == self.link);
        let value = |name: &String| {
            let live =
                live.and_then(|option| option.option_values.iter().find(|own| own.name == *name));
            with_id(json!({ "name": name }), live.map(|value| &value.id))
        };
        let values: IndexSet<_> = self.values.iter().collect();
        let mut option = json!({ "name": self.name, "position": position });
        match self.link.as_ref().and_then(|link| link.split_once('.')) {
            Some((namespace, key)) => {
                option["linkedMetafield"] =
                    json!({ "namespace": namespace, "key": key, "values": values });
            }
            None => option["values"] = values.into_iter().map(value).collect(),
        }
        with_id(option, live.map(|option| &option.id))
    }
}

fn with_id(mut input: Value, id: Option<&Gid>) -> Value {
    if let Some(id) = id {
        input["id"] = json!(id);
    }
    input
}

/// The input's `productOptions`.
pub(super) fn product_options(options: &[OptionInput<'_>]) -> Value {
    options.iter().zip(1..).map(|(option, position)| option.input(position)).collect()
}

/// The `optionValues` of the variant at `at`. A linked value goes by its entry, and has no name.
pub(super) fn option_values(options: &[OptionInput<'_>], at: usize) -> Value {
    let value = |option: &OptionInput<'_>| {
        let member = if option.link.is_some() { "linkedMetafieldValue" } else { "name" };
        json!({ "optionName": option.name, member: option.values[at] })
    };
    options.iter().map(value).collect()
}

/// The input that gives a product these options and changes nothing else, with its cost. The
/// product must have been read with all its variants and media. Further values make new variants.
pub(crate) fn with_options(product: &live::Item, options: &[OptionInput<'_>]) -> (Value, f64) {
    let count = options.first().map_or(0, |own| own.values.len());
    let variant = |at: usize| {
        let live = product.variants.get(at);
        let mut input = json!({ "optionValues": option_values(options, at), "position": at + 1 });
        if let Some(image) = live.and_then(live::Variant::image) {
            input["file"] = json!({ "id": image });
        }
        with_id(input, live.map(|own| &own.resource.id))
    };
    let variants = Value::from_iter((0..count).map(variant));
    let mut input = json!({ "productOptions": product_options(options), "variants": variants });
    let variant_files = product.variants.iter().filter_map(live::Variant::image).count();
    let files = if variant_files == 0 { 0 } else { product.media.len() };
    if files > 0 {
        input["files"] = product.media.iter().map(|media| json!({ "id": media.id })).collect();
    }
    (input, Inputs { variants: count, files, variant_files, metafields: 0 }.points())
}

impl ItemWrite {
    /// The desired options. The values of the source's variants come first, and then the others'.
    pub(super) fn options(&self) -> Vec<OptionInput<'_>> {
        let (desired, shape) = (&self.desired.variants, &self.diff.variants.shape);
        let option = |at: usize| {
            let live = live_option(desired, &self.live, at);
            let link = desired.link(at).filter(|_| shape.linked.contains(&at));
            let value = |name: &String| match link.map(|own| own.entry(name)) {
                None => name.clone(),
                Some(Some(entry)) => entry.id().map_or("", Gid::as_str).to_owned(),
                // Only the live option has the entry of a variant that others made.
                Some(None) => live.and_then(|own| own.input_value(name)).unwrap_or_default(),
            };
            let values = shape.values(desired, at).map(value).collect();
            let link = link.map(|own| own.metafield.clone());
            OptionInput { name: &desired.options[at], live, link, values }
        };
        (0..desired.options.len()).map(option).collect()
    }

    /// The links of the options that are sent as linked.
    pub(super) fn links(&self) -> impl Iterator<Item = &Link> {
        self.diff.variants.shape.linked.iter().filter_map(|at| self.desired.variants.link(*at))
    }
}
