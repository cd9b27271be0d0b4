//! The Perfion source of shelfsync.
