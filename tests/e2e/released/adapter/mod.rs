//! The adapter example of release 0.1.0, which stands for every adapter that was written then.
//!
//! The two files are byte-identical copies and are never edited. If they stop compiling or
//! passing, the core has broken its API: mend the core.

#[rustfmt::skip]
mod folder_fixture;
#[rustfmt::skip]
mod folder_shop;
