//! What release 0.1.0 stored or was compiled against keeps working.
//!
//! The samples are in `tests/data/v1`, whose README says how they were made.

mod adapter;
mod channel_file;
mod outputs;
mod reports;
mod shops;

use std::path::{Path, PathBuf};

use connector_sandbox::Catalogue;

fn sample_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/v1").join(name)
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(sample_path(name)).unwrap()
}

/// The catalogue from which the samples were made.
fn catalogue() -> Catalogue {
    Catalogue::from_csv(sample_path("catalogue.csv")).unwrap()
}
