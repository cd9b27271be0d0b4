//! Makes changes to a record. An undo and a held change both take values back this way.

use connector_core::{Change, Key};

use super::{ID, List};
use crate::stored::{FieldValue, StoredItem};
use crate::xml;

impl StoredItem {
    /// Makes each change whose old value the record holds, and gives those that it made.
    pub(crate) fn apply(&mut self, changes: &[Change]) -> Vec<Change> {
        let before = self.clone();
        let mut open = Vec::from_iter(changes.iter().filter(|own| before.value(own) == own.old));
        // A variant is added before its values and removed after them. A field precedes its attributes.
        let stage = |own: &Change| {
            if own.field != ID {
                1
            } else if own.new.is_some() {
                0
            } else {
                2
            }
        };
        open.sort_by_key(|own| (stage(own), own.field.contains('@')));
        for change in &open {
            self.set(change);
        }
        open.into_iter()
            .filter(|own| own.old != own.new && self.value(own) == own.new)
            .cloned()
            .collect()
    }

    /// What the record has in a change's field.
    fn value(&self, change: &Change) -> Option<String> {
        let variant = change.variant.as_deref().and_then(Key::new);
        let part = self.part(variant.as_ref())?;
        match change.field.as_str() {
            ID => variant.map(|key| key.to_string()),
            field => part.values().remove(field),
        }
    }

    /// `None` if it cannot be set.
    fn set(&mut self, change: &Change) -> Option<()> {
        let Some(variant) = &change.variant else { return self.set_own(change) };
        let key = Key::new(variant)?;
        match (change.field.as_str(), &change.new) {
            (ID, Some(id)) if id == variant => drop(self.variants.entry(key).or_default()),
            (ID, None) if *self.variants.get(&key)? == Self::default() => {
                drop(self.variants.remove(&key))
            }
            _ => self.variants.get_mut(&key)?.set_own(change)?,
        }
        Some(())
    }

    fn set_own(&mut self, Change { field, new, undo, .. }: &Change) -> Option<()> {
        let at = self.fields.iter().position(|own| own.name == *field);
        let attribute = field.rsplit_once('@').filter(|(_, name)| xml::is_name(name));
        match (at, List::named(field), attribute, new) {
            _ if field == ID => return None,
            (Some(at), _, _, Some(value)) => self.fields[at].value.clone_from(value),
            (Some(at), _, _, None) => drop(self.fields.remove(at)),
            (None, Some(list), _, None) => list.copy(&Self::default(), self),
            (None, Some(list), _, Some(text)) => {
                let source = match undo.as_ref().and_then(|undo| undo.new.as_ref()) {
                    Some(raw) => serde_json::from_str(raw).ok()?,
                    None => list.parse(text)?,
                };
                (list.shown(&source) == *new).then(|| list.copy(&source, self))?;
            }
            (None, None, Some((owner, name)), _) => {
                let owner = self.fields.iter_mut().find(|own| own.name == owner)?;
                // These two are the element's own attributes.
                if ["name", "value"].iter().any(|own| own.eq_ignore_ascii_case(name)) {
                    return None;
                }
                owner.attributes.retain(|(own, _)| own != name);
                owner.attributes.extend(new.clone().map(|value| (name.to_owned(), value)));
            }
            (None, None, None, _) => {
                let (name, value) = (field.clone(), new.clone()?);
                self.fields.push(FieldValue { name, value, attributes: Vec::new() });
            }
        }
        Some(())
    }
}
