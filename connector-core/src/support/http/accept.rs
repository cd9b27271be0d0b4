//! Takes a server's connections.

use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

/// The pause after a failure to accept, such as having no file descriptor left.
const PAUSE: Duration = Duration::from_millis(100);

/// Runs `serve` in a task for each caller, `most` at a time; further callers wait in the
/// system's queue. `server` is its name in the log, after "The".
///
/// Once `stop` is cancelled, the address is given up and the open connections get `drain` to end.
/// Returns whether they all did.
pub async fn accept<F>(
    server: &str,
    listener: TcpListener,
    most: usize,
    drain: Duration,
    stop: &CancellationToken,
    mut serve: impl FnMut(TcpStream) -> F,
) -> bool
where
    F: Future<Output = ()> + Send + 'static,
{
    let (mut open, mut was_failing) = (JoinSet::new(), false);
    loop {
        let accepted = tokio::select! {
            biased;
            () = stop.cancelled() => break,
            Some(_) = open.join_next() => continue,
            accepted = listener.accept(), if open.len() < most => accepted,
        };
        let is_first_failure = !std::mem::replace(&mut was_failing, accepted.is_err());
        match accepted {
            Ok((stream, _)) => {
                // If this fails, replies are only slower.
                let _ = stream.set_nodelay(true);
                open.spawn(serve(stream));
            }
            Err(error) => {
                if is_first_failure {
                    tracing::warn!("The {server} cannot take a connection: {error}.");
                }
                sleep(PAUSE).await;
            }
        }
    }
    drop(listener);
    timeout(drain, async { while open.join_next().await.is_some() {} }).await.is_ok()
}
