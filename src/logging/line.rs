//! Turns our own tracing events into lines, as text or as JSON.

use std::fmt::{self, Write as _};

use jiff::Timestamp;
use serde_json::{Value, json};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber, span};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::config::LogFormat;
use crate::output::{self, escape};

pub(super) struct Line {
    pub(super) time: Timestamp,
    level: Level,
    fields: Fields,
}

impl Line {
    pub(super) fn warning(time: Timestamp, message: String) -> Self {
        Self { time, level: Level::WARN, fields: Fields { message, others: Vec::new() } }
    }

    /// The result ends with a line break, and holds no other.
    pub(super) fn render(&self, format: LogFormat) -> String {
        let (time, level) = (format!("{:.3}", self.time), self.level.as_str());
        let Fields { message, others } = &self.fields;
        match format {
            LogFormat::Text => {
                let mut text = message.clone();
                for (name, value) in others {
                    let _ = write!(text, " {name}={value}");
                }
                format!("{time} {level:<5} {}\n", escape(&text))
            }
            LogFormat::Json => {
                let mut object = json!({ "time": time, "level": level, "message": message });
                for (name, value) in others {
                    if object.get(name).is_none() {
                        object[name] = Value::from(value.as_str());
                    }
                }
                output::json::line(&object)
            }
        }
    }
}

/// The message and the other fields of an event or span.
#[derive(Default)]
struct Fields {
    message: String,
    others: Vec<(&'static str, String)>,
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name() {
            "message" => self.message = format!("{value:?}"),
            name => self.others.push((name, format!("{value:?}"))),
        }
    }
}

/// Hands each event at `level` or above to `write`.
pub(super) struct LineLayer<W> {
    pub(super) level: Level,
    pub(super) write: W,
}

impl<S, W> Layer<S> for LineLayer<W>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: Fn(&Line) + 'static,
{
    /// Libraries' events are dropped, because they may hold headers and bodies.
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
        for span in context.event_scope(event).into_iter().flatten() {
            if let Some(outer) = span.extensions().get::<Fields>() {
                fields.others.extend_from_slice(&outer.others);
            }
        }
        (self.write)(&Line { time: Timestamp::now(), level: *event.metadata().level(), fields });
    }
}

#[cfg(test)]
mod tests {
    use tracing_subscriber::layer::SubscriberExt;

    use super::*;

    fn rendered(level: Level, format: LogFormat, work: impl FnOnce()) -> Vec<String> {
        let (sender, lines) = std::sync::mpsc::channel();
        let write = move |line: &Line| sender.send(line.render(format)).unwrap();
        let subscriber = tracing_subscriber::registry().with(LineLayer { level, write });
        tracing::subscriber::with_default(subscriber, work);
        lines.try_iter().collect()
    }

    /// The lines that `work` logs, without their times.
    fn logged(level: Level, work: impl FnOnce()) -> Vec<String> {
        let lines = rendered(level, LogFormat::Text, work);
        lines.iter().map(|line| line.split_once(' ').unwrap().1.to_owned()).collect()
    }

    fn forge() {
        let _item = tracing::error_span!("item", key = %"a\nb").entered();
        tracing::warn!("Bad\r\nERROR \x1b[0m");
    }

    #[test]
    fn a_line_has_utc_time_level_and_message() {
        let line = Line::warning("2026-03-04T05:06:07+02:00".parse().unwrap(), "Done.".into());
        assert_eq!(line.render(LogFormat::Text), "2026-03-04T03:06:07.000Z WARN  Done.\n");
        assert_eq!(
            line.render(LogFormat::Json),
            "{\"time\":\"2026-03-04T03:06:07.000Z\",\"level\":\"WARN\",\"message\":\"Done.\"}\n"
        );
    }

    #[test]
    fn neither_message_nor_key_can_forge_a_line() {
        assert_eq!(logged(Level::WARN, forge), ["WARN  Bad\\r\\nERROR \\u{1b}[0m key=a\\nb\n"]);
        let line = rendered(Level::WARN, LogFormat::Json, forge).concat();
        let object: Value = serde_json::from_str(&line).unwrap();
        assert_eq!(line.lines().count(), 1);
        assert_eq!([&object["message"], &object["key"]], ["Bad\r\nERROR \x1b[0m", "a\nb"]);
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
