//! The Perfion source of shelfsync: the ECommerce API and the Query API, over SOAP.
//!
//! ```
//! use connector_perfion::{Perfion, PerfionOptions};
//!
//! let mut options = PerfionOptions::new("http://localhost:8080".parse()?, "Webshop DK");
//! options.user = Some("sync".into());
//! options.password = Some("correct horse".into());
//! let source = Perfion::new(options)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auth;
mod capture;
mod client;
mod dialect;
mod failure;
mod filter;
mod findings;
mod inferred;
mod inspect;
mod option_values;
mod options;
mod padded_keys;
mod projection;
mod reply;
mod request;
mod review;
mod select;
mod soap;
mod source;
mod sync_fields;
mod translations;

pub use capture::{Exchange, capture};
pub use options::{Auth, PerfionOptions};
pub use source::Perfion;
