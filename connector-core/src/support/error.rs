//! The one error type, classed by what the caller should do next.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::Key;

/// The result of anything that talks to a source or a shop.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What an error means for the work that met it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorClass {
    /// Nothing was changed, and the same call may succeed later.
    Temporary,
    /// A write may or may not have been applied: look before writing again.
    UnknownOutcome,
    /// This item cannot be synced as it is. Others can.
    Item,
    /// No item can be synced: the service is down or refuses us.
    Fatal,
    /// No item can be synced until someone corrects the configuration.
    Configuration,
}

/// Names one request on all of its log lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RequestId(u64);

impl RequestId {
    /// An id that this process has not used.
    pub fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}-{}", std::process::id(), self.0)
    }
}

/// A failure, in words that a product editor or an operator can act on.
///
/// The text goes into SyncMsg, so it holds no secret and nothing that varies between attempts.
#[derive(Clone, Debug)]
pub struct Error {
    class: ErrorClass,
    message: String,
    variant: Option<Key>,
    request: Option<RequestId>,
    wait: Option<Duration>,
    exhausted: bool,
    /// It is only ever read, so a panic cannot leave it half-changed.
    cause: Option<Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>>,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.cause.as_ref()?.0)
    }
}

impl Error {
    /// An error of the given class.
    pub fn new(class: ErrorClass, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            class,
            message,
            variant: None,
            request: None,
            wait: None,
            exhausted: false,
            cause: None,
        }
    }

    /// See [`ErrorClass::Temporary`].
    pub fn temporary(message: impl Into<String>) -> Self {
        Self::new(ErrorClass::Temporary, message)
    }

    /// See [`ErrorClass::Item`].
    pub fn item(message: impl Into<String>) -> Self {
        Self::new(ErrorClass::Item, message)
    }

    /// See [`ErrorClass::Fatal`].
    pub fn fatal(message: impl Into<String>) -> Self {
        Self::new(ErrorClass::Fatal, message)
    }

    /// See [`ErrorClass::Configuration`].
    pub fn configuration(message: impl Into<String>) -> Self {
        Self::new(ErrorClass::Configuration, message)
    }

    /// Keeps the error that led to this one, as its [source](std::error::Error::source). The debug
    /// log shows it, so it must hold no secret.
    #[must_use]
    pub fn caused_by(mut self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        self.cause = Some(Arc::new(AssertUnwindSafe(cause.into())));
        self
    }

    /// Gives it other words. Its class, its cause and the variant that it blames stay.
    #[must_use]
    pub fn reworded(mut self, message: impl Into<String>) -> Self {
        self.message = message.into();
        self
    }

    /// Blames one variant, whose own SyncMsg then gets the message too.
    #[must_use]
    pub fn in_variant(mut self, key: &Key) -> Self {
        self.message = format!("Variant {key}: {}", self.message);
        self.variant = Some(key.clone());
        self
    }

    /// Names the request that failed, for the log.
    #[must_use]
    pub fn in_request(mut self, request: RequestId) -> Self {
        self.request = Some(request);
        self
    }

    /// Passes on the service's wish that we wait before the next attempt.
    #[must_use]
    pub fn retry_after(mut self, wait: Option<Duration>) -> Self {
        self.wait = wait;
        self
    }

    /// What the caller should do next.
    pub fn class(&self) -> ErrorClass {
        self.class
    }

    /// Whether the connection or the service is at fault, rather than what we sent.
    pub fn is_transient(&self) -> bool {
        matches!(self.class, ErrorClass::Temporary | ErrorClass::UnknownOutcome)
    }

    pub(crate) fn stops_the_run(&self) -> bool {
        matches!(self.class, ErrorClass::Fatal | ErrorClass::Configuration)
    }

    pub(crate) fn is_worth_retrying(&self) -> bool {
        self.is_transient() && !self.exhausted
    }

    /// Marks the retries as spent, so that nested retries do not multiply.
    pub(crate) fn exhausted(mut self) -> Self {
        self.exhausted = true;
        self
    }

    pub(crate) fn variant(&self) -> Option<&Key> {
        self.variant.as_ref()
    }

    pub(crate) fn wait(&self) -> Option<Duration> {
        self.wait
    }

    /// The message with the id of its request.
    pub(crate) fn for_log(&self) -> String {
        match self.request {
            Some(request) => format!("[{request}] {}", self.message),
            None => self.message.clone(),
        }
    }
}
