//! Turns SIGTERM and Ctrl-C into a request to stop.

use std::io;

use tokio_util::sync::CancellationToken;

use crate::exit::Exit;

/// The first signal cancels the token. A second ends the process at once.
pub(crate) fn watch() -> io::Result<CancellationToken> {
    let (mut interrupt, mut terminate) = listen()?;
    let stop = CancellationToken::new();
    let token = stop.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
            if token.is_cancelled() {
                tracing::warn!("Stopping at once. The next run completes the items in flight.");
                std::process::exit(Exit::Stopped as i32);
            }
            token.cancel();
            tracing::info!("Stopping after the items in flight. A second signal stops at once.");
        }
    });
    Ok(stop)
}

#[cfg(unix)]
fn listen() -> io::Result<(tokio::signal::unix::Signal, tokio::signal::unix::Signal)> {
    use tokio::signal::unix::{SignalKind, signal};
    Ok((signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?))
}

#[cfg(windows)]
fn listen() -> io::Result<(tokio::signal::windows::CtrlC, tokio::signal::windows::CtrlBreak)> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    Ok((ctrl_c()?, ctrl_break()?))
}
