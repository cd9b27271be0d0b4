//! For testing adapters: a source and a shop in memory, and the suite that every shop passes.
