//! What a run asks the shop once, when an item first needs it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{ErrorClass, Result};
use tokio::sync::OnceCell;

type Slot<V> = Arc<OnceCell<Result<Arc<V>>>>;

/// Answers by key. A refusal is kept as an answer is; a failure of the service is not.
pub(crate) struct Cache<K, V>(Mutex<HashMap<K, Slot<V>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V> Cache<K, V> {
    /// Reads the answer unless it is known. Items that ask at the same time share one read.
    pub(crate) async fn load(&self, key: K, read: impl Future<Output = Result<V>>) -> Result<()> {
        let slot = Arc::clone(self.slots().entry(key).or_default());
        let answer = || async {
            match read.await {
                Err(error) if error.class() != ErrorClass::Item => Err(error),
                answer => Ok(answer.map(Arc::new)),
            }
        };
        slot.get_or_try_init(answer).await.map(drop)
    }

    /// The answer or the refusal, once it has been loaded.
    pub(crate) fn get(&self, key: &K) -> Option<Result<Arc<V>>> {
        self.slots().get(key)?.get().cloned()
    }

    fn slots(&self) -> MutexGuard<'_, HashMap<K, Slot<V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
