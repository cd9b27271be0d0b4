//! The shelfsync command.

fn main() {}
