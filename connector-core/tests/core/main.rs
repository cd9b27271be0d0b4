//! The engine's behaviour, seen through its public interface.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod conformance;
