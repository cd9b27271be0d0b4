//! The Perfion source against scripted servers on loopback.
#![allow(clippy::unwrap_used)]

mod auth;
mod configuration;
mod damage;
mod errors;
mod filter;
mod reading;
mod samples;
mod server;
mod unknown;
mod writing;
mod xliff;
