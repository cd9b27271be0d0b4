//! The entries that metafields and linked options refer to, by handle or display name.

mod read;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use connector_core::http::Effect;
use connector_core::values::{self, Invalid};
use connector_core::{Entity, Result};
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use crate::cache::Cache;
use crate::client::{self, Client, cost, documents};
use crate::gid::{self, Gid};
use crate::live::Node;
use crate::scalar::within;

/// How many entries a message suggests.
const NEAREST: usize = 3;

/// The entries that this run has read.
#[derive(Default)]
pub(crate) struct Metaobjects {
    /// By the metafield's owner and `namespace.key`.
    by_metafield: Cache<(Entity, String), Arc<Entries>>,
    /// Metafields that refer to one type share its entries, the new ones included.
    by_type: Cache<String, Entries>,
}

impl Metaobjects {
    /// What the metafield may refer to, once that has been loaded.
    pub(crate) fn of(&self, entity: Entity, metafield: &str) -> Result<Arc<Entries>, Invalid> {
        match self.by_metafield.get(&(entity, metafield.to_owned())) {
            Some(Ok(entries)) => Ok(Arc::clone(&*entries)),
            Some(Err(error)) => Err(Invalid::new(format!(
                "cannot be looked up: {}",
                error.to_string().trim_end_matches('.')
            ))),
            None => Err(Invalid::new("has not been looked up in the shop")),
        }
    }
}

/// One metaobject, which the shop has or is to get.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) handle: String,
    /// Its display name, which a linked option shows.
    pub(crate) name: String,
    id: OnceCell<Gid>,
    /// The variables that create it, if the shop lacked it when the entries were read.
    creation: Option<Value>,
}

impl Entry {
    pub(crate) fn existing(id: Gid, handle: String, name: String) -> Self {
        Self { handle, name, id: id.into(), creation: None }
    }

    /// `None` until it has been created.
    pub(crate) fn id(&self) -> Option<&Gid> {
        self.id.get()
    }

    /// Whether this run creates it, or has done so.
    pub(crate) fn is_new(&self) -> bool {
        self.creation.is_some()
    }

    /// Creates it, unless it has an id. The call goes by its handle, so it is safe to repeat.
    pub(crate) async fn provide(&self, client: &Client) -> Result<()> {
        let create = || async {
            let (variables, what) = (json!(self.creation), format!("the new entry {}", self.name));
            let payload = client
                .mutate(&documents::UPSERT_METAOBJECT, variables, cost::MUTATION, &what)
                .await?;
            client::parse(client::field(payload, "metaobject"), Effect::Write).map(|Node { id }| id)
        };
        self.id.get_or_try_init(create).await.map(drop)
    }
}

/// How an entry is made from its name alone.
#[derive(Debug)]
struct Template {
    name_key: String,
    is_publishable: bool,
}

/// All the entries of one type.
#[derive(Debug)]
pub(crate) struct Entries {
    type_name: String,
    /// Both in lower case.
    by_handle: HashMap<String, Arc<Entry>>,
    by_name: HashMap<String, Vec<Arc<Entry>>>,
    by_id: HashMap<Gid, Arc<Entry>>,
    /// How a missing entry is created, or else what the editor can do about it.
    template: Result<Template, String>,
    /// By handle.
    new: Mutex<HashMap<String, Arc<Entry>>>,
}

impl Entries {
    fn new(type_name: String, all: Vec<Entry>, template: Result<Template, String>) -> Self {
        let (by_handle, by_name, by_id, new) = Default::default();
        let mut entries = Self { type_name, by_handle, by_name, by_id, template, new };
        for entry in all.into_iter().map(Arc::new) {
            entries.by_handle.insert(entry.handle.to_lowercase(), Arc::clone(&entry));
            entries.by_id.extend(entry.id().map(|id| (id.clone(), Arc::clone(&entry))));
            entries.by_name.entry(entry.name.trim().to_lowercase()).or_default().push(entry);
        }
        entries
    }

    /// A metafield's stored value, with handles in place of the ids.
    pub(crate) fn handles(&self, stored: &str) -> String {
        let ids: Vec<Gid> = serde_json::from_str(stored).unwrap_or_else(|_| {
            Vec::from_iter(Gid::split(stored).map(|(resource, id)| Gid::new(resource, id)))
        });
        let handle = |id: &Gid| self.with_id(id).map_or(id.as_str(), |own| &own.handle).to_owned();
        match ids.is_empty() {
            true => stored.to_owned(),
            false => Vec::from_iter(ids.iter().map(handle)).join(", "),
        }
    }

    fn with_id(&self, id: &Gid) -> Option<&Arc<Entry>> {
        self.by_id.get(id)
    }

    /// The shop's entry that the text means, by its handle, its name or its id, in that order.
    pub(crate) fn get(&self, text: &str) -> Result<Option<Arc<Entry>>, Invalid> {
        let text = text.trim();
        let lower = text.to_lowercase();
        // Matrixify writes `type.handle`.
        let handle =
            values::strip_prefix(&lower, &self.type_name).and_then(|own| own.strip_prefix('.'));
        if let Some(entry) = self.by_handle.get(handle.unwrap_or(&lower)) {
            return Ok(Some(Arc::clone(entry)));
        }
        let found = match self.by_name.get(&lower).map(Vec::as_slice) {
            Some([only]) => Some(only),
            Some(several) => {
                let handles = Vec::from_iter(several.iter().map(|own| own.handle.as_str()));
                let handles = handles.join(" or ");
                return Err(Invalid::new(format!(
                    "names several entries; use a handle: {handles}"
                )));
            }
            None => gid::parse_id(text).and_then(|id| self.with_id(&Gid::new("Metaobject", id))),
        };
        // An entry that we created keeps its handle when the merchant renames it.
        Ok(found.or_else(|| self.by_handle.get(&handle_for(text))).cloned())
    }

    /// As [`Self::get`], but one that the shop lacks is an entry to create, if that is allowed.
    pub(crate) fn find(&self, text: &str) -> Result<Arc<Entry>, Invalid> {
        if let Some(entry) = self.get(text)? {
            return Ok(entry);
        }
        let name = text.trim();
        let Template { name_key, is_publishable } = match &self.template {
            Ok(_) if Gid::split(name).is_some() => return Err(self.unknown(name, "correct the id")),
            Ok(template) => template,
            Err(remedy) => return Err(self.unknown(name, remedy)),
        };
        let handle = handle_for(within(name, 255)?);
        let mut metaobject = json!({ "fields": [{ "key": name_key, "value": name }] });
        if *is_publishable {
            metaobject["capabilities"] = json!({ "publishable": { "status": "ACTIVE" } });
        }
        let identity = json!({ "type": self.type_name, "handle": handle });
        let creation = Some(json!({ "handle": identity, "metaobject": metaobject }));
        let entry =
            Entry { handle: handle.clone(), name: name.to_owned(), id: OnceCell::new(), creation };
        let mut new = self.new.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Arc::clone(new.entry(handle).or_insert(entry.into())))
    }

    fn unknown(&self, text: &str, remedy: &str) -> Invalid {
        let lower = text.to_lowercase();
        let likeness = |own: &str| strsim::jaro_winkler(&lower, &own.to_lowercase());
        let rate = |own: &Entry| likeness(&own.handle).max(likeness(&own.name));
        let mut rated =
            Vec::from_iter(self.by_handle.values().map(|own| (rate(own), own.handle.as_str())));
        rated.sort_unstable_by(|one, other| other.0.total_cmp(&one.0).then(one.1.cmp(other.1)));
        let known = match Vec::from_iter(rated.iter().take(NEAREST).map(|(_, handle)| *handle)) {
            nearest if nearest.is_empty() => "it has none".to_owned(),
            nearest => format!("nearest: {}", nearest.join(", ")),
        };
        let (text, type_name) = (values::shorten(text, 60), &self.type_name);
        Invalid::new(format!("has {text}, no entry of {type_name} ({known}); {remedy}"))
    }
}

/// The handle of an entry that we create. Names that differ in more than case, spaces and hyphens,
/// as `C` and `C++` do, get different ones.
fn handle_for(name: &str) -> String {
    let lower = name.to_lowercase();
    let ascii = any_ascii::any_ascii(&lower).to_lowercase();
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut words = Vec::from_iter(words.map(str::to_owned));
    let is_plain = lower.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, ' ' | '-'));
    if !is_plain || words.is_empty() {
        words = vec![words.join("-").chars().take(200).collect(), gid::digest(lower.as_bytes(), 6)];
    }
    words.join("-").trim_start_matches('-').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(template: Result<Template, String>) -> Entries {
        let rows =
            [(7, "38", "EU 38"), (38, "navy-blue", "Navy"), (9, "a", "Twin"), (10, "b", "twin")];
        let entry = |(id, handle, name): (u32, &str, &str)| {
            Entry::existing(Gid::new("Metaobject", id), handle.into(), name.into())
        };
        Entries::new("size".into(), rows.map(entry).into(), template)
    }

    #[test]
    fn a_handle_wins_over_an_id_and_a_shared_name_is_refused() {
        let sizes = sizes(Err("add it".into()));
        for (text, handle) in
            [("38", "38"), ("9", "a"), ("eu 38", "38"), ("Size.A", "a"), ("Navy Blue", "navy-blue")]
        {
            assert_eq!(sizes.find(text).unwrap().handle, handle, "{text}");
        }
        assert!(sizes.find("Twin").unwrap_err().to_string().contains("a or b"));
        assert!(sizes.find("nvy").unwrap_err().to_string().contains("nearest: navy-blue, "));
    }

    #[test]
    fn new_entries_share_a_handle_only_if_they_share_a_name() {
        let sizes = sizes(Ok(Template { name_key: "name".into(), is_publishable: false }));
        let handles = ["C", "C++", "C#", "ø", "o", "-", "黒"]
            .map(|name| sizes.find(name).unwrap().handle.clone());
        assert_eq!(std::collections::HashSet::<_>::from_iter(&handles).len(), handles.len());
        assert!(Arc::ptr_eq(&sizes.find("Oak").unwrap(), &sizes.find("oak ").unwrap()));
    }
}
