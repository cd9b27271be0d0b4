//! Whole catalogues, synced into an empty shop.
