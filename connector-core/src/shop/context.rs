//! What the engine lends to a shop for one run.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use tokio_util::sync::CancellationToken;

use crate::{Channel, Item, Key, Kind, Retry, ShopId, values};

/// Begins the warning about a missing category. In SyncMsg, it is also how a later run knows that
/// the product waits for that category.
pub(crate) const NOT_PLACED: &str = "Not placed in the category";

/// Whether a product's SyncMsg says that it waits for `category`.
pub(crate) fn awaits(message: &str, category: &Key) -> bool {
    message.contains(&format!("{NOT_PLACED} {category},"))
}

/// The surroundings of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunContext {
    /// The channel's settings and mappings.
    pub channel: Arc<Channel>,
    /// Which keys have which shop ids, kept current as items are created.
    pub links: Links,
    /// For a call of many requests, such as a paged list, to repeat one request and not all.
    pub retry: Retry,
    /// Cancelled when the run is to end soon: finish writing, but wait for nothing optional.
    pub stopping: CancellationToken,
    /// Whether the run only plans, and so needs no right to write.
    pub read_only: bool,
    pub(crate) creation_only: Arc<[String]>,
}

impl RunContext {
    /// Whether the mapping `name` is written only when its item or variant is created.
    pub fn is_creation_only(&self, name: &str) -> bool {
        self.creation_only.iter().any(|pattern| values::matches(pattern, name))
    }
}

/// Where a key stands in the shop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// It exists on both sides.
    Shop(ShopId),
    /// It is kept out of the shop on purpose.
    Excluded,
    /// Nothing is known: it failed, was rejected, or is not in the channel.
    Missing,
}

/// The shop ids of keys.
#[derive(Clone, Debug, Default)]
pub struct Links(Arc<RwLock<Tables>>);

#[derive(Debug, Default)]
struct Tables {
    links: HashMap<(Kind, Key), Link>,
    keys: HashMap<(Kind, ShopId), Key>,
}

impl Links {
    /// Where that key stands now.
    pub fn get(&self, kind: Kind, key: &Key) -> Link {
        let tables = self.0.read().unwrap_or_else(PoisonError::into_inner);
        tables.links.get(&(kind, key.clone())).cloned().unwrap_or(Link::Missing)
    }

    /// The categories of `product` that exist on both sides, and whether those are all.
    ///
    /// While they are not all, the product must leave no category: the missing one may be it.
    pub fn categories_of(
        &self,
        product: &Item,
        warnings: &mut Vec<String>,
    ) -> (Vec<(Key, ShopId)>, bool) {
        let mut found = Vec::new();
        let mut complete = true;
        for key in product.categories.iter().map(|category| &category.key) {
            match self.get(Kind::Category, key) {
                Link::Shop(id) if found.iter().all(|(_, seen)| *seen != id) => {
                    found.push((key.clone(), id));
                }
                Link::Shop(_) | Link::Excluded => {}
                Link::Missing => {
                    complete = false;
                    let remedy = "which is not in the shop yet; see that category's SyncMsg";
                    warnings.push(format!("{NOT_PLACED} {key}, {remedy}."));
                }
            }
        }
        (found, complete)
    }

    /// The key that has that shop id.
    pub fn key_of(&self, kind: Kind, id: &ShopId) -> Option<Key> {
        let tables = self.0.read().unwrap_or_else(PoisonError::into_inner);
        tables.keys.get(&(kind, id.clone())).cloned()
    }

    /// Whether `message` says that its product waits for `category`, which has arrived since.
    pub(crate) fn ends_wait(&self, message: &str, category: &Key) -> bool {
        awaits(message, category) && matches!(self.get(Kind::Category, category), Link::Shop(_))
    }

    pub(crate) fn set(&self, kind: Kind, key: &Key, link: Link) {
        let mut tables = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if let Link::Shop(id) = &link {
            tables.keys.insert((kind, id.clone()), key.clone());
        }
        tables.links.insert((kind, key.clone()), link);
    }
}
