//! Runs a child process, and reads what it used from `/proc`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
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

/// A child whose output goes to files. It is killed when dropped.
pub(crate) struct Process {
    child: Child,
    started: Instant,
    output: PathBuf,
    errors: PathBuf,
}

impl Process {
    /// Starts it, with its output in `folder` under this name.
    pub(crate) fn start(command: &mut Command, folder: &Path, name: &str) -> Fallible<Self> {
        let [output, errors] = ["out", "err"].map(|end| folder.join(name).with_extension(end));
        let started = Instant::now();
        let child =
            command.stdout(File::create(&output)?).stderr(File::create(&errors)?).spawn()?;
        Ok(Self { child, started, output, errors })
    }

    /// Waits for its end, and gives the file that has its standard output.
    pub(crate) async fn finish(mut self, exit_code: i32) -> Fallible<(Usage, PathBuf)> {
        let mut usage = self.usage()?;
        // An ended child keeps its CPU time in `/proc` until it is waited for, but not its memory.
        while !self.has_ended()? {
            usage.peak_megabytes = self.peak_megabytes().max(usage.peak_megabytes);
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        usage = Usage { peak_megabytes: usage.peak_megabytes, ..self.usage()? };
        match self.child.wait()? {
            status if status.code() == Some(exit_code) => Ok((usage, self.output.clone())),
            status => Err(self.failure(&format!("it ended with {status}"))),
        }
    }

    /// Waits until `holds`, and fails if the child ends first.
    pub(crate) async fn until(&self, holds: impl Fn() -> bool) -> Fallible<()> {
        while !holds() {
            if self.has_ended()? {
                return Err(self.failure("it ended before it was ready"));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        Ok(())
    }

    /// What it has written to standard error.
    pub(crate) fn errors(&self) -> String {
        std::fs::read_to_string(&self.errors).unwrap_or_default()
    }

    /// What it has used so far, with the children that it has waited for.
    pub(crate) fn usage(&self) -> Fallible<Usage> {
        let stat = self.stat()?;
        let ticks = stat.split_whitespace().skip(11).take(4).map(str::parse::<f64>);
        Ok(Usage {
            cpu_seconds: ticks.sum::<Result<f64, _>>()? / TICKS_A_SECOND,
            wall_seconds: self.started.elapsed().as_secs_f64(),
            peak_megabytes: self.peak_megabytes(),
        })
    }

    fn peak_megabytes(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()));
        let kibibytes = status.ok().and_then(|status| {
            status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()
        });
        kibibytes.unwrap_or_default() * 1024.0 / 1e6
    }

    fn has_ended(&self) -> Fallible<bool> {
        Ok(self.stat()?.starts_with('Z'))
    }

    /// The fields of `/proc/PID/stat`, from the state on.
    fn stat(&self) -> Fallible<String> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id()))?;
        Ok(stat.rsplit_once(") ").ok_or("/proc/PID/stat has an unknown form")?.1.into())
    }

    fn failure(&self, what: &str) -> Box<dyn std::error::Error> {
        let output = std::fs::read_to_string(&self.output).unwrap_or_default();
        let errors = self.errors();
        let last = &errors[errors.floor_char_boundary(errors.len().saturating_sub(1000))..];
        format!("{what}: {last} {output:.1000}").into()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
