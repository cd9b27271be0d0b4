//! Standard output and error. Styles are dropped off a terminal, and under `NO_COLOR`.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{MAIN_SEPARATOR, Path};
use std::sync::atomic::{AtomicBool, Ordering};

use anstyle::{AnsiColor, Style};

use super::escape;
use crate::exit::{Exit, Failure};

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GREEN: Style = AnsiColor::Green.on_default();
pub(crate) const YELLOW: Style = AnsiColor::Yellow.on_default();
pub(crate) const RED: Style = AnsiColor::Red.on_default();

/// Set once standard output has refused something.
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

/// Untrusted text, escaped and styled.
pub(crate) fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", escape(text))
}

/// Writes to standard output. A failure to do so interrupts no work: it is reported once, nothing
/// more is printed, and the process [ends as failed](has_failed).
pub(crate) fn print(text: &str) {
    if let Err(failure) = stream(|out| out.write_all(text.as_bytes())) {
        error(&failure.to_string());
    }
}

/// Prints the help, the version or what is wrong with the command line.
pub(crate) fn print_usage(usage: &clap::Error) -> Exit {
    if usage.use_stderr() {
        // There is nowhere left to report a failure of standard error.
        let _ = usage.print();
        return Exit::BadConfiguration;
    }
    print(&usage.render().ansi().to_string());
    Exit::Done
}

/// Whether some of the command's output is lost.
pub(crate) fn has_failed() -> bool {
    HAS_FAILED.load(Ordering::Relaxed)
}

/// Lets `write` fill standard output. A reader that has left, as `head` does, is no error.
/// After a failure it does nothing, so that the failure is told once.
pub(crate) fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    if has_failed() {
        return Ok(());
    }
    let mut out = BufWriter::new(anstream::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written
            .inspect_err(|_| HAS_FAILED.store(true, Ordering::Relaxed))
            .map_err(Failure::system("write to standard output")),
    }
}

/// Writes the error that ends the command to standard error.
pub(crate) fn error(message: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(anstream::stderr(), "{} {}", paint(RED.bold(), "error:"), escape(message));
}

/// A path as it is typed in a command: in quotes, unless no shell would need them.
pub(crate) fn argument(path: &Path) -> String {
    let text = escape(&path.to_string_lossy());
    let is_plain = |c: char| c.is_alphanumeric() || "._-/:".contains(c) || c == MAIN_SEPARATOR;
    match text.chars().all(is_plain) {
        true => text,
        false if cfg!(windows) => format!("\"{text}\""),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
