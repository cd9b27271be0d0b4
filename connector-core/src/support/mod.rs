//! What the core and the adapters both need, and that knows nothing of a run.

mod batch;
mod error;
pub mod http;
pub mod paging;
mod retry;
pub(crate) mod spool;
pub mod text;
pub mod values;
pub mod xml;

pub use batch::Batcher;
pub use error::{Error, ErrorClass, RequestId, Result};
pub use retry::Retry;
