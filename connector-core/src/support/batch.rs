//! Lets items that are synced independently share calls.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;

use crate::{Error, Result};

/// Long enough for items that finish together to meet.
const GATHERING: Duration = Duration::from_millis(15);

type Entry<I, O> = (I, oneshot::Sender<Result<O>>);

/// Gathers inputs from many tasks into batches.
///
/// Inputs pile up while all lanes are busy, so batches grow exactly when the service is the
/// bottleneck, and an idle service adds next to no delay. Dropping it ends its work.
pub struct Batcher<I, O> {
    queue: mpsc::UnboundedSender<Entry<I, O>>,
    _worker: JoinSet<()>,
}

impl<I: Send + 'static, O: Send + 'static> Batcher<I, O> {
    /// Hands `handle` up to `size` inputs at a time, in up to `lanes` calls at once. It answers
    /// each input, in order.
    pub fn new<F>(
        size: usize,
        lanes: usize,
        handle: impl Fn(Vec<I>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Vec<Result<O>>> + Send + 'static,
    {
        let (queue, mut entries) = mpsc::unbounded_channel::<Entry<I, O>>();
        let handle = Arc::new(handle);
        let mut worker = JoinSet::new();
        worker.spawn(async move {
            let mut running = JoinSet::new();
            while let Some(first) = entries.recv().await {
                while running.try_join_next().is_some() {}
                if running.len() >= lanes {
                    running.join_next().await;
                }
                if entries.len() + 1 < size {
                    tokio::time::sleep(GATHERING).await;
                }
                let waiting = std::iter::from_fn(|| entries.try_recv().ok());
                let (inputs, callers): (Vec<_>, Vec<_>) =
                    std::iter::once(first).chain(waiting).take(size).unzip();
                let handle = Arc::clone(&handle);
                running.spawn(async move {
                    for (caller, answer) in callers.into_iter().zip(handle(inputs).await) {
                        // A caller that has gone needs no answer.
                        let _ = caller.send(answer);
                    }
                });
            }
        });
        Self { queue, _worker: worker }
    }

    /// Adds one input to the next batch, and waits for its answer.
    pub async fn submit(&self, input: I) -> Result<O> {
        let (caller, answer) = oneshot::channel();
        // If the worker has gone, the dropped sender reports it below.
        let _ = self.queue.send((input, caller));
        let unanswered = |_| Error::fatal("Internal error: a batch was not answered.");
        answer.await.map_err(unanswered)?
    }

    /// Submits several inputs, and waits for all of them even if one fails.
    pub async fn submit_all(&self, inputs: impl IntoIterator<Item = I>) -> Result<Vec<O>> {
        let answers = futures::future::join_all(inputs.into_iter().map(|input| self.submit(input)));
        answers.await.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn inputs_share_calls_and_get_their_own_answers() {
        let sizes = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&sizes);
        let batcher = Batcher::new(4, 1, move |numbers: Vec<u32>| {
            seen.lock().unwrap().push(numbers.len());
            let answer = |n| if n == 7 { Err(Error::item("seven")) } else { Ok(n * 2) };
            async move { numbers.into_iter().map(answer).collect() }
        });
        let answers = futures::future::join_all((0..10).map(|n| batcher.submit(n))).await;
        assert_eq!(*sizes.lock().unwrap(), [4, 4, 2]);
        assert!(answers[7].is_err());
        assert_eq!(answers[9].as_ref().unwrap(), &18);
    }
}
