//! Metafield mappings, their values, and their definitions.

pub(crate) mod definitions;
mod spec;
mod value;

pub(crate) use spec::{Spec, Type};
pub(crate) use value::Encoder;
