//! The log: one line for each event, on standard error and in one file a day.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::{Arc, Mutex, PoisonError};

use jiff::Timestamp;
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber, span};
use tracing_appender::rolling::{RollingFileAppender, Rotation};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

use super::escape;
use super::progress::Progress;
use crate::config::LogOptions;

/// Logs to standard error only.
pub(crate) fn to_terminal(level: Level, progress: Arc<Progress>) {
    install(level, move |line| progress.write_above(line));
}

/// Logs to standard error and the day's file. A file that cannot be written stops nothing.
pub(crate) fn to_terminal_and_file(options: &LogOptions, progress: Arc<Progress>) {
    let appender = RollingFileAppender::builder()
        .rotation(Rotation::DAILY)
        .filename_prefix(&options.prefix)
        .filename_suffix("log")
        .build(&options.folder);
    let folder = options.folder.display().to_string();
    let file = match appender {
        Ok(appender) => Mutex::new((appender, true)),
        Err(error) => {
            to_terminal(options.level, progress);
            tracing::warn!("Cannot keep a log in {folder}: {error}. Set folder under [log].");
            return;
        }
    };
    // Unbuffered, so that no way of exiting loses a line.
    install(options.level, move |line| {
        let (appender, was_written) = &mut *file.lock().unwrap_or_else(PoisonError::into_inner);
        let result = appender.write_all(line.as_bytes());
        progress.write_above(line);
        if let (Err(error), true) = (&result, *was_written) {
            let warning = format!("Cannot write the log in {folder}: {error}.");
            progress.write_above(&format_line(Timestamp::now(), Level::WARN, &warning));
        }
        *was_written = result.is_ok();
    });
}

fn install(level: Level, write: impl Fn(&str) + Send + Sync + 'static) {
    let subscriber = tracing_subscriber::registry().with(Lines { level, write });
    // Fails only if a log is set up already, and then that one serves.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

fn format_line(time: Timestamp, level: Level, message: &str) -> String {
    format!("{time:.3} {:<5} {}\n", level.as_str(), escape(message))
}

struct Lines<W> {
    level: Level,
    write: W,
}

/// The message and the other fields of an event or span.
#[derive(Default)]
struct Fields {
    message: String,
    others: String,
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" => write!(self.message, "{value:?}"),
            name => write!(self.others, " {name}={value:?}"),
        };
    }
}

impl<S, W> Layer<S> for Lines<W>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: Fn(&str) + 'static,
{
    /// Libraries are never heard: their events may hold headers and bodies.
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        let target = metadata.target();
        *metadata.level() <= self.level
            && (target.starts_with("shelfsync") || target.starts_with("connector_"))
    }

    fn on_new_span(
        &self,
        attributes: &span::Attributes<'_>,
        id: &span::Id,
        context: Context<'_, S>,
    ) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let mut message = fields.message + &fields.others;
        for span in context.event_scope(event).into_iter().flatten() {
            if let Some(fields) = span.extensions().get::<Fields>() {
                message.push_str(&fields.others);
            }
        }
        (self.write)(&format_line(Timestamp::now(), *event.metadata().level(), &message));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lines that `work` logs, without their times.
    fn logged(level: Level, work: impl FnOnce()) -> Vec<String> {
        let (sender, lines) = std::sync::mpsc::channel();
        let write = move |line: &str| sender.send(line.to_owned()).unwrap();
        let subscriber = tracing_subscriber::registry().with(Lines { level, write });
        tracing::subscriber::with_default(subscriber, work);
        lines.try_iter().map(|line| line.split_once(' ').unwrap().1.to_owned()).collect()
    }

    #[test]
    fn a_line_has_utc_time_level_and_message() {
        let time = "2026-03-04T05:06:07+02:00".parse().unwrap();
        assert_eq!(
            format_line(time, Level::INFO, "Done."),
            "2026-03-04T03:06:07.000Z INFO  Done.\n"
        );
    }

    #[test]
    fn neither_message_nor_key_can_forge_a_line() {
        let lines = logged(Level::WARN, || {
            let _item = tracing::error_span!("item", key = %"a\nb").entered();
            tracing::warn!("Bad\r\nERROR \x1b[0m");
        });
        assert_eq!(lines, ["WARN  Bad\\r\\nERROR \\u{1b}[0m key=a\\nb\n"]);
    }

    #[test]
    fn only_our_own_events_at_the_level_are_logged() {
        let lines = logged(Level::DEBUG, || {
            tracing::error!(target: "hyper::proto", "authorization: secret");
            tracing::trace!(target: "connector_core::http", "too fine");
            tracing::debug!(target: "connector_core::http", "sent");
        });
        assert_eq!(lines, ["DEBUG sent\n"]);
    }
}
