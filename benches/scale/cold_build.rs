//! The time that the README's first two commands take when nothing has been compiled.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::Fallible;
use crate::process::Process;

/// The seconds of each command, as the README of that checkout has them.
pub(crate) async fn measure(tree: &Path) -> Fallible<[f64; 2]> {
    let readme = std::fs::read_to_string(tree.join("README.md"))?;
    let mut lines = readme.lines().filter_map(|line| line.strip_prefix("cargo "));
    let (target, mut seconds) = (TempDir::new()?, [0.0; 2]);
    for taken in &mut seconds {
        let line = lines.next().ok_or("the README has fewer than two Cargo commands")?;
        let arguments = line.split_whitespace().take_while(|word| *word != "#");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments).current_dir(tree).env("CARGO_TARGET_DIR", target.path());
        *taken =
            Process::start(&mut cargo, target.path(), "cargo")?.finish(0).await?.0.wall_seconds;
        eprintln!("{}, cargo {line}: {taken:.0} s", tree.display());
    }
    Ok(seconds)
}
