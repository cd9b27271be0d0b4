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
use crate::live::{self, Node};
use crate::scalar::within;
use crate::undo_data;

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

    /// Its id as a plan has it: a placeholder, if this run creates it.
    pub(crate) fn planned_id(&self) -> Option<Gid> {
        match self.creation {
            Some(_) => Some(undo_data::pending_entry(&self.handle)),
            None => self.id().cloned(),
        }
    }

    /// Its type, if this run creates it or has done so.
    pub(crate) fn new_in(&self) -> Option<&str> {
        self.creation.as_ref()?["handle"]["type"].as_str()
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
    pub(crate) fn handles(&self, stored: &live::Metafield) -> String {
        let handle = |id: &Gid| self.with_id(id).map_or(id.as_str(), |own| &own.handle).to_owned();
        match &stored.ids()[..] {
            [] => stored.value.clone(),
            ids => Vec::from_iter(ids.iter().map(handle)).join(", "),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    pub(crate) fn with_id(&self, id: &Gid) -> Option<&Arc<Entry>> {
        self.by_id.get(id)
    }

    pub(crate) fn with_handle(&self, handle: &str) -> Option<&Arc<Entry>> {
        self.by_handle.get(&handle.to_lowercase())
    }

    /// The shop's entry that the text means, by its handle or its name, or else by its id. If it is
    /// one entry's handle and another's name, the one that it spells exactly is meant.
    pub(crate) fn get(&self, text: &str) -> Result<Option<Arc<Entry>>, Invalid> {
        let (text, type_name) = (text.trim(), &self.type_name);
        // Matrixify writes `type.handle`.
        let handle = values::strip_prefix(text, type_name).and_then(|own| own.strip_prefix('.'));
        if let Some(entry) = handle.and_then(|own| self.with_handle(own)) {
            return Ok(Some(Arc::clone(entry)));
        }
        let named = self.by_name.get(&text.to_lowercase()).map_or(&[][..], Vec::as_slice);
        if let Some(entry) = self.with_handle(text) {
            let is_its_name = named.is_empty() || named.iter().any(|own| Arc::ptr_eq(own, entry));
            let is_exact_name = named.iter().any(|own| own.name.trim() == text);
            if is_its_name || entry.handle == text && !is_exact_name {
                return Ok(Some(Arc::clone(entry)));
            }
            if entry.handle == text || !is_exact_name {
                return Err(Invalid::new(format!(
                    "is one entry's handle and another's name; write {type_name}.{} or {}",
                    entry.handle, named[0].handle
                )));
            }
        }
        let found = match named {
            [] => gid::parse_id(text).and_then(|id| self.with_id(&Gid::new("Metaobject", id))),
            [only] => Some(only),
            several => {
                let handles = Vec::from_iter(several.iter().map(|own| own.handle.as_str()));
                let handles = handles.join(" or ");
                return Err(Invalid::new(format!(
                    "names several entries; use a handle: {handles}"
                )));
            }
        };
        // An entry that we created keeps its handle when the merchant renames it.
        Ok(found.or_else(|| self.by_handle.get(&handle_for(text))).cloned())
    }

    /// Whether an entry that the shop lacks may be created.
    pub(crate) fn may_create(&self) -> bool {
        self.template.is_ok()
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
        let check = if self.is_empty() { "check the metafield's name, or " } else { "" };
        Invalid::new(format!("is {}; {check}{remedy}", self.lack(text)))
    }

    /// Says that the text is no entry, and names the nearest.
    pub(crate) fn lack(&self, text: &str) -> String {
        let lower = text.to_lowercase();
        let likeness = |own: &str| strsim::jaro_winkler(&lower, &own.to_lowercase());
        let rate = |own: &Entry| likeness(&own.handle).max(likeness(&own.name));
        let mut rated =
            Vec::from_iter(self.by_handle.values().map(|own| (rate(own), own.handle.as_str())));
        rated.sort_unstable_by(|one, other| other.0.total_cmp(&one.0).then(one.1.cmp(other.1)));
        let nearest = Vec::from_iter(rated.iter().take(NEAREST).map(|(_, handle)| *handle));
        match nearest.is_empty() {
            true => format!("no entry of {}, which has none", self.type_name),
            false => format!("no entry of {} (nearest: {})", self.type_name, nearest.join(", ")),
        }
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
    fn between_a_handle_and_anothers_name_the_exact_spelling_decides() {
        let rows = [("oak", "Smoked oak"), ("oak-1", "Oak"), ("ash", "Grey ash"), ("ash-1", "ash")];
        let entry = |(handle, name): (&str, &str)| {
            Entry::existing(Gid::new("Metaobject", handle), handle.into(), name.into())
        };
        let woods = Entries::new("wood".into(), rows.map(entry).into(), Err("add it".into()));
        for (text, handle) in [("Oak", "oak-1"), ("oak", "oak"), ("wood.ash", "ash")] {
            assert_eq!(woods.find(text).unwrap().handle, handle, "{text}");
        }
        for (text, remedy) in [("OAK", "wood.oak or oak-1"), ("ash", "wood.ash or ash-1")] {
            assert!(woods.find(text).unwrap_err().to_string().contains(remedy), "{text}");
        }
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
