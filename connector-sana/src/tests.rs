//! The specification, row by row.
