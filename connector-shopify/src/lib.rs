//! The Shopify adapter of shelfsync.
