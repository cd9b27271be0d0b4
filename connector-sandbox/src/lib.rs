//! Stand-in Perfion and shop servers for shelfsync.

pub mod shopify;
