//! Applies the rules to the items of one run.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use super::{BoundRules, Findings, Verdict};
use crate::adapter::Reader;
use crate::{Detail, Entity, Item, Key, Kind, Result, Source, SyncOptions};

/// The rules, with all else that templates see during one run.
#[derive(Debug)]
pub(crate) struct Evaluator {
    pub(crate) rules: Arc<BoundRules>,
    /// By key, as the source has them.
    pub(super) categories: HashMap<Key, Arc<Item>>,
    /// The culture, or just the language, of the shop's own texts.
    pub(super) main_culture: Option<String>,
}

impl Evaluator {
    /// `None` if there are no rules. Reads the categories, if a rule looks at them.
    pub(crate) async fn load<'s>(
        rules: Option<&Arc<BoundRules>>,
        reader: &Reader<impl Deref<Target = dyn Source + 's>>,
        options: &SyncOptions,
        main_culture: Option<String>,
    ) -> Result<Option<Arc<Self>>> {
        let Some(rules) = rules.cloned() else { return Ok(None) };
        let (mut categories, mut pager) = (HashMap::new(), reader.pager(options.page_size));
        while rules.needs_categories
            && let Some(page) =
                reader.next_page(&mut pager, Kind::Category, Detail::WithoutBytes).await?
        {
            let keyed = |category: Item| Some((category.key.clone()?, Arc::new(category)));
            categories.extend(page.into_iter().filter_map(keyed));
        }
        Ok(Some(Arc::new(Self { rules, categories, main_culture })))
    }

    /// A whole item as the shop is to get it, and what the rules found.
    pub(crate) fn apply(self: &Arc<Self>, kind: Kind, item: Item) -> (Item, Findings) {
        let (item, failures) = self.compute(kind, item);
        let (mut item, findings) = self.check(kind, item, failures);
        self.rules.withhold(kind.into(), &mut item);
        (item, findings)
    }

    /// Whether a check could stop the run at an item of that kind.
    pub(crate) fn can_stop(&self, kind: Kind) -> bool {
        let mut stops = self.rules.compiled.checks.iter().filter(|own| own.then == Verdict::Stop);
        stops.any(|check| (check.entity == Entity::Category) == (kind == Kind::Category))
    }
}
