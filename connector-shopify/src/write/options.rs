//! A product's options and its variants' option values, as `productSet` takes them.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::ItemWrite;
use crate::diff::shape::live_option;
use crate::gid::Gid;
use crate::live::ProductOption;
use crate::mapping::Link;

impl ItemWrite {
    /// A value of a linked option goes by its metaobject, and must have no name.
    pub(super) fn option_values(&self, values: &[String]) -> Value {
        let value = |(at, (option, name)): (usize, (&String, &String))| match self.link(at) {
            Some(_) => {
                json!({ "optionName": option, "linkedMetafieldValue": self.entry_id(at, name) })
            }
            None => json!({ "optionName": option, "name": name }),
        };
        self.desired.variants.options.iter().zip(values).enumerate().map(value).collect()
    }

    /// An option keeps its id if it keeps its name, or if it is the one that was renamed. One that
    /// loses its link is replaced, since Shopify has no input for that.
    pub(super) fn option(&self, at: usize) -> Value {
        let (desired, link) = (&self.desired.variants, self.link(at));
        let keeps_link = |own: &&ProductOption| {
            own.link().is_none_or(|old| link.is_some_and(|new| new.metafield == old))
        };
        let live = self.live_option(at).filter(keeps_link);
        let with_id = |mut input: Value, id: Option<&Gid>| {
            if let Some(id) = id {
                input["id"] = json!(id);
            }
            input
        };
        let value = |name: &String| {
            let live =
                live.and_then(|option| option.option_values.iter().find(|own| own.name == *name));
            with_id(json!({ "name": name }), live.map(|value| &value.id))
        };
        let others = self.diff.variants.shape.others.iter().map(|(_, values)| values);
        let all = desired.list.iter().map(|variant| &variant.values).chain(others);
        let names: IndexSet<_> = all.map(|values| &values[at]).collect();
        let mut option = json!({ "name": desired.options[at], "position": at + 1 });
        match link.and_then(|link| link.metafield.split_once('.')) {
            Some((namespace, key)) => {
                let values =
                    IndexSet::<_>::from_iter(names.iter().filter_map(|own| self.entry_id(at, own)));
                option["linkedMetafield"] =
                    json!({ "namespace": namespace, "key": key, "values": values });
            }
            None => option["values"] = names.into_iter().map(value).collect(),
        }
        with_id(option, live.map(|option| &option.id))
    }

    /// The links of the options that are sent as linked.
    pub(super) fn links(&self) -> impl Iterator<Item = &Link> {
        self.diff.variants.shape.linked.iter().filter_map(|at| self.link(*at))
    }

    fn link(&self, option: usize) -> Option<&Link> {
        self.desired
            .variants
            .link(option)
            .filter(|_| self.diff.variants.shape.linked.contains(&option))
    }

    fn live_option(&self, at: usize) -> Option<&ProductOption> {
        Some(&self.live.options[live_option(&self.desired.variants, &self.live, at)?])
    }

    /// Only the live option has the value of a variant that others made.
    fn entry_id(&self, option: usize, name: &str) -> Option<Gid> {
        let present = || self.live_option(option)?.linked_value(name)?.entry();
        self.link(option)?.entry(name).cloned().or_else(present)?.id().cloned()
    }
}
