//! Bounds the memory of bodies that are held at the same time.

use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A body of up to this size is not counted, so ordinary calls never wait behind a large one.
const UNCOUNTED: usize = 64 << 10;

/// A size limit that holds for each body, and for all of them together.
#[derive(Clone, Debug)]
pub struct MemoryBudget {
    limit: usize,
    free_kb: Arc<Semaphore>,
}

/// A share of a [`MemoryBudget`], which is given back when this is dropped.
#[derive(Debug, Default)]
pub struct Reservation(AssertUnwindSafe<Option<OwnedSemaphorePermit>>);

fn kilobytes(bytes: usize) -> u32 {
    // The cap keeps within what a semaphore can count on any platform.
    (bytes >> 10).min(1 << 28) as u32
}

impl MemoryBudget {
    /// A budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self { limit, free_kb: Arc::new(Semaphore::new(kilobytes(limit) as usize)) }
    }

    /// Waits until `bytes` are free, or all of a smaller budget. A task that holds a share must
    /// not wait for a second one of the same budget.
    pub async fn reserve(&self, bytes: usize) -> Reservation {
        if bytes <= UNCOUNTED {
            return Reservation::default();
        }
        let share = Arc::clone(&self.free_kb).acquire_many_owned(kilobytes(bytes.min(self.limit)));
        Reservation(AssertUnwindSafe(share.await.ok()))
    }

    /// A whole body with its share, or `None` if it is over the limit. A large body of unknown
    /// length takes the whole budget until it ends.
    pub async fn read<E>(
        &self,
        length: Option<u64>,
        chunks: impl Stream<Item = Result<Bytes, E>>,
    ) -> Result<Option<(Vec<u8>, Reservation)>, E> {
        let most = length.map_or(self.limit, |length| length.try_into().unwrap_or(usize::MAX));
        if most > self.limit {
            return Ok(None);
        }
        let (mut chunks, mut body, mut share) = (pin!(chunks), Vec::new(), Reservation::default());
        while let Some(chunk) = chunks.try_next().await? {
            let size = body.len() + chunk.len();
            if size > self.limit {
                return Ok(None);
            } else if size > UNCOUNTED && body.len() <= UNCOUNTED {
                share = self.reserve(most).await;
                // This only saves the copies of growing, so its failure does no harm.
                let _ = body.try_reserve_exact(length.map_or(0, |_| most - body.len()));
            }
            body.extend_from_slice(&chunk);
        }
        let used = share.0.as_mut().and_then(|all| all.split(kilobytes(body.len()) as usize));
        Ok(Some((body, Reservation(AssertUnwindSafe(used)))))
    }
}

#[cfg(test)]
mod tests {
    use futures::{FutureExt, stream};

    use super::*;

    #[test]
    fn large_bodies_wait_for_room_and_small_ones_do_not() {
        let budget = MemoryBudget::new(1 << 20);
        // `None` if the read would have to wait.
        let read = |size: usize, length| {
            let chunks = stream::iter([Ok::<_, ()>(Bytes::from(vec![0; size]))]);
            budget.read(length, chunks).now_or_never().map(Result::unwrap)
        };
        let first = read(600_000, None).unwrap().unwrap();
        assert!(read(600_000, Some(600_000)).is_none());
        assert!(read(400_000, None).is_none());
        assert!(read(400_000, Some(400_000)).unwrap().is_some());
        assert!(read(1000, None).unwrap().is_some());
        drop(first);
        assert!(read(1 << 20, None).unwrap().is_some());
        assert!(read((1 << 20) + 1, None).unwrap().is_none());
    }
}
