//! Stand-in Perfion and shop servers for shelfsync.
