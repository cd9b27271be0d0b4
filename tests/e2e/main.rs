//! End-to-end tests: the real adapters, over real sockets, against the sandbox.
#![cfg(feature = "sandbox")]
#![expect(clippy::unwrap_used, reason = "a helper that cannot do its job fails the test")]

mod catalogues;
mod configuration;
mod conformance;
mod convergence;
mod export;
mod file;
mod filter;
mod manual;
mod narrow;
mod port;
mod released;
mod review;
mod rules;
mod safety;
mod sana;
mod setup;
mod shopify;
mod sources;
mod support;
mod ucommerce;
