//! Metafield mappings, their values, and their definitions.

pub(crate) mod definitions;
mod namespace;
pub(crate) mod rich_text;
mod spec;
mod value;

pub(crate) use namespace::Namespace;
pub(crate) use spec::{Spec, Type};
pub(crate) use value::Encoder;
