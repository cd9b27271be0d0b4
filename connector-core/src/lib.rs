//! The catalogue model, rule tables and sync manager of shelfsync.
