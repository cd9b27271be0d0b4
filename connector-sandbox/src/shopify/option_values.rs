//! An option's values, indexed, since each of up to 2,048 variants looks up its own.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use super::gid::Gid;

/// Ids and names, in order. A copy is cheap, as every change to a product keeps one for undoing.
#[derive(Clone, Default)]
pub(super) struct OptionValues(Arc<ValueIndex>);

#[derive(Clone, Default)]
struct ValueIndex {
    list: Vec<(Gid, String)>,
    by_id: HashMap<Gid, usize>,
    by_name: HashMap<String, usize>,
}

impl OptionValues {
    pub(super) fn push(&mut self, value: (Gid, String)) {
        let own = Arc::make_mut(&mut self.0);
        own.by_id.insert(value.0, own.list.len());
        own.by_name.insert(value.1.clone(), own.list.len());
        own.list.push(value);
    }

    pub(super) fn with_id(&self, id: Gid) -> Option<&(Gid, String)> {
        self.get(*self.0.by_id.get(&id)?)
    }

    pub(super) fn named(&self, name: &str) -> Option<&(Gid, String)> {
        self.get(*self.0.by_name.get(name)?)
    }
}

impl Deref for OptionValues {
    type Target = [(Gid, String)];

    fn deref(&self) -> &Self::Target {
        &self.0.list
    }
}

impl FromIterator<(Gid, String)> for OptionValues {
    fn from_iter<I: IntoIterator<Item = (Gid, String)>>(values: I) -> Self {
        let mut all = Self::default();
        values.into_iter().for_each(|value| all.push(value));
        all
    }
}
