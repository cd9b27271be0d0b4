//! The channel's categories, for the rules that look at them.

use std::collections::HashMap;
use std::sync::Arc;

use super::BoundRules;
use crate::plan::Pager;
use crate::{Detail, Item, Key, Kind, Result, Source, SyncOptions};

/// Categories by key, as the source has them.
#[derive(Debug, Default)]
pub(crate) struct Categories(HashMap<Key, Arc<Item>>);

impl Categories {
    /// Reads them all, or none if no rule needs them.
    pub(crate) async fn read(
        rules: &BoundRules,
        source: &dyn Source,
        options: &SyncOptions,
    ) -> Result<Self> {
        let mut all = HashMap::new();
        if !rules.needs_categories {
            return Ok(Self(all));
        }
        let mut pager = Pager::new(options.page_size);
        while let Some(selection) = pager.selection() {
            let read =
                || source.read(&rules.source, Kind::Category, selection, Detail::WithoutBytes);
            let items = pager.take(options.retry.run(read).await?).into_iter();
            all.extend(items.filter_map(|item| Some((item.key.clone()?, Arc::new(item)))));
        }
        Ok(Self(all))
    }

    pub(super) fn get(&self, key: &Key) -> Option<&Arc<Item>> {
        self.0.get(key)
    }
}
