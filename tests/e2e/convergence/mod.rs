//! Any sequence of edits leaves the shop as one fresh sync would.
