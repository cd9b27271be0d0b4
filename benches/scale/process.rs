//! Runs the connector as a child process, and reads what it used from `/proc`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::Fallible;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_shelfsync");
/// The unit of times in `/proc`, whatever the kernel's own tick.
const TICKS_A_SECOND: f64 = 100.0;

#[derive(Default)]
pub(crate) struct Usage {
    pub(crate) cpu_seconds: f64,
    pub(crate) wall_seconds: f64,
    /// The kernel's high-water mark of resident memory, last read within 10 ms of the end.
    pub(crate) peak_megabytes: f64,
}

/// Runs one command with the channel file in `folder`, and returns the file that has its output.
/// No other child may be waited for meanwhile.
pub(crate) async fn run(
    folder: &Path,
    arguments: &[&str],
    exit_code: i32,
    direct: bool,
) -> Fallible<(Usage, PathBuf)> {
    let (output, errors) = (folder.join("output.txt"), folder.join("errors.txt"));
    let (cpu_before, started) = (cpu_of_ended_children()?, Instant::now());
    let mut child = Command::new(BINARY)
        .args(arguments)
        .args(["--config", "channel.toml"])
        .current_dir(folder)
        .envs(direct.then_some(("SHELFSYNC_SHOPIFY__BULK", "never")))
        .stdout(File::create(&output)?)
        .stderr(File::create(&errors)?)
        .spawn()?;
    let mut peak = 0.0_f64;
    let status = loop {
        peak = peak.max(peak_megabytes(child.id()).unwrap_or_default());
        match child.try_wait()? {
            Some(status) => break status,
            None => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    };
    let usage = Usage {
        cpu_seconds: cpu_of_ended_children()? - cpu_before,
        wall_seconds: started.elapsed().as_secs_f64(),
        peak_megabytes: peak,
    };
    if status.code() != Some(exit_code) {
        let (errors, output) = (std::fs::read_to_string(errors)?, std::fs::read_to_string(output)?);
        return Err(format!("it ended with {status}: {errors:.1000} {output:.1000}").into());
    }
    Ok((usage, output))
}

pub(crate) fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// `cutime` plus `cstime`, in seconds.
fn cpu_of_ended_children() -> Fallible<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let after_name = stat.rsplit_once(')').ok_or("/proc/self/stat has an unknown form")?.1;
    let ticks = after_name.split_whitespace().skip(13).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_A_SECOND)
}
