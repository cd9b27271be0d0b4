//! The template language of shelfsync's field rules: Jinja with exact decimals, checked when it is
//! compiled, and bounded in time and memory. `docs/reference/templates.md` describes the language.
//!
//! A template is parsed, rewritten so that its operators call this crate's library, and only then
//! given to minijinja. No minijinja type is part of the API.
//!
//! ```
//! use connector_template::{Object, Place, Templates, Value};
//!
//! #[derive(Debug)]
//! struct Product;
//!
//! impl Object for Product {
//!     fn get(&self, name: &str) -> Option<Value> {
//!         (name == "Price").then(|| "0.1".into())
//!     }
//!
//!     fn names(&self) -> Vec<&str> {
//!         vec!["Price"]
//!     }
//! }
//!
//! let utf8 = |bytes: &[u8]| String::from_utf8(bytes.into()).map_err(|_| "is not UTF-8".into());
//! let mut templates = Templates::new("shop.toml".as_ref(), utf8);
//! let id = templates.add_text("{{ Price + 0.2 }}", Place::new("shop.toml", 1), false)?;
//! assert_eq!(templates.render(id, Value::object(Product), None)?, "0.3");
//! # Ok::<(), connector_template::Error>(())
//! ```

mod context;
mod environment;
mod error;
mod folder;
mod format;
mod library;
mod limits;
mod names;
mod private;
mod problem;
mod rewrite;
pub mod scalar;
mod source;
mod templates;
#[cfg(test)]
mod tests;
mod value;

pub use context::{Object, Value};
pub use error::{Error, Place, Result};
pub use folder::Decoder;
pub use templates::{NameUse, TemplateId, Templates};
