//! Times, numbers and addresses, as the pages write them.

use connector_core::Kind;
use jiff::Timestamp;
use maud::{Markup, html};
use url::form_urlencoded;

/// `path` with a query.
pub(super) fn address(path: &str, values: &[(&str, &str)]) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    format!("{path}?{}", query.extend_pairs(values).finish())
}

pub(super) fn item_address(kind: Kind, name: &str) -> String {
    address("item", &[("kind", &kind.to_string()), ("key", name)])
}

/// A number with its noun, such as `1 item` or `2 items`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A time in UTC, to the second.
pub(super) fn time(time: Timestamp) -> Markup {
    html! { time datetime=(time.strftime("%FT%TZ")) { (time.strftime("%F %T")) } }
}

/// How far away a time is, such as `5 min ago` or `in 2 h`.
pub(super) fn relative(time: Timestamp) -> Markup {
    let seconds = time.duration_since(Timestamp::now()).as_secs();
    let span = match seconds.unsigned_abs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", (seconds + 30) / 60),
        seconds @ ..172_800 => format!("{} h", (seconds + 1800) / 3600),
        seconds => format!("{} days", seconds / 86_400),
    };
    html! {
        time datetime=(time.strftime("%FT%TZ")) title=(time.strftime("%F %T UTC")) {
            @if seconds > 0 { "in " (span) } @else { (span) " ago" }
        }
    }
}
