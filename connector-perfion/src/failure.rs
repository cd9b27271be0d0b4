//! Turns what a server says when it fails into a classed error that is safe to show.

use std::cmp::Reverse;

use connector_core::http::{Effect, Reply};
use connector_core::text::Undecodable;
use connector_core::xml::{Element, Escaped, XmlError, XmlErrorKind};
use connector_core::{Error, ErrorClass, values};
use secrecy::{ExposeSecret, SecretString};

use crate::inferred;
use crate::request::Request;

const LONGEST_QUOTE: usize = 200;
/// How much of a page is searched for its title.
const PAGE_HEAD: usize = 16 << 10;

/// The secrets that a server could echo, in each of their spellings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Secrets(Vec<SecretString>);

impl Secrets {
    pub(crate) fn add(&mut self, secret: &str) {
        let in_form: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        let in_path = in_form.replace('+', "%20");
        let spellings = [secret.trim().to_owned(), Escaped(secret).to_string(), in_form, in_path];
        self.0.extend(spellings.into_iter().filter(|text| !text.is_empty()).map(Into::into));
        // A short secret inside a long one must not break the long one up before it is found.
        self.0.sort_by_key(|secret| Reverse(secret.expose_secret().len()));
    }

    /// A server's words as one short line, with no secret and no stack trace.
    pub(crate) fn quote(&self, words: &str) -> String {
        let words = (self.0.iter())
            .fold(words.to_owned(), |words, secret| words.replace(secret.expose_secret(), "***"));
        let is_trace = |line: &str| line.starts_with("at ") || line.starts_with("--- End of");
        let mut lines = words.trim().lines().map(str::trim);
        let first = lines.next().into_iter();
        let line = (first.chain(lines.take_while(|line| !is_trace(line))))
            .filter_map(|line| line.split("   at ").next())
            .flat_map(|line| line.split(|c: char| c.is_whitespace() || c.is_control()))
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        // .NET puts the outermost exception first, and the cause last.
        let cause = line.rsplit("---> ").next().unwrap_or_default();
        values::shorten(cause.trim_end_matches('.'), LONGEST_QUOTE).into_owned()
    }
}

pub(crate) fn refused(service: &str, reply: &Reply, remedy: &str) -> Error {
    let status = reply.status.as_u16();
    Error::fatal(format!("{service} refused the credentials (HTTP {status}). {remedy}"))
}

/// The error for a status other than success. `words` are the server's, already made safe.
pub(crate) fn status(
    service: &str,
    reply: &Reply,
    effect: Effect,
    remedy: &str,
    words: Option<String>,
) -> Error {
    let status = reply.status.as_u16();
    let words = words.map(|words| format!(": {words}")).unwrap_or_default();
    let answered = format!("{service} answered HTTP {status}{words}.");
    match status {
        401 | 403 => refused(service, reply, remedy),
        300..=399 => Error::configuration(format!(
            "{service} answered with a redirect (HTTP {status}), which is not followed. Set \
             perfion.url to the final address."
        )),
        404 | 405 | 410 | 415 => Error::configuration(format!("{answered} Check perfion.url.")),
        408 | 429 => Error::temporary(answered).retry_after(reply.retry_after()),
        500.. => effect.unanswered(answered).retry_after(reply.retry_after()),
        _ => Error::item(answered),
    }
}

/// If the body is a web page, its title.
pub(crate) fn page_title(body: &[u8], secrets: &Secrets) -> Option<String> {
    let head = &body[..body.len().min(PAGE_HEAD)];
    let begins = |at: usize, mark: &str| {
        head[at..].get(..mark.len()).is_some_and(|own| own.eq_ignore_ascii_case(mark.as_bytes()))
    };
    let is_page = |at| ["<!doctype html", "<html", "<head"].iter().any(|mark| begins(at, mark));
    // A product's text may be a whole page, inside the envelope.
    (0..head.len()).take_while(|at| !begins(*at, "envelope")).find(|at| is_page(*at))?;
    let head = String::from_utf8_lossy(head);
    let lower = head.to_ascii_lowercase();
    let title = lower.find("<title").and_then(|tag| {
        let start = tag + lower[tag..].find('>')? + 1;
        let title = &head[start..start + lower[start..].find("</title")?];
        Some(secrets.quote(&quick_xml::escape::unescape(title).unwrap_or(title.into())))
    });
    Some(title.filter(|title| !title.is_empty()).unwrap_or_else(|| "a page with no title".into()))
}

/// Damage may be gone at the next attempt; a reply that is over a limit will not be.
pub(crate) fn unreadable(error: XmlError, effect: Effect) -> Error {
    let message = format!("Perfion's reply {}.", error.kind);
    let classified = match error.kind {
        XmlErrorKind::Malformed => effect.unanswered(message),
        XmlErrorKind::TooLarge => {
            Error::item(format!("{message} If it is sound, raise perfion.max_reply_mb."))
        }
        _ => Error::item(message),
    };
    classified.caused_by(error)
}

/// A reply that is neither UTF-8 nor UTF-16.
pub(crate) fn undecodable(error: Undecodable, effect: Effect) -> Error {
    effect.unanswered(format!("Perfion's reply {}.", XmlErrorKind::Malformed)).caused_by(error)
}

/// A well-formed reply that is not what was asked for.
pub(crate) fn unrecognised(effect: Effect, why: &str) -> Error {
    effect.unanswered(format!("Perfion's reply is not understood: {why}."))
}

/// The error that an `Error` element reports. `retry_errors` is the key of that name.
pub(crate) fn reported(
    error: &Element<'_>,
    effect: Effect,
    channel: &str,
    retry_errors: &[String],
    secrets: &Secrets,
) -> Error {
    let exception = error.child_text("Exception");
    if exception.is_some_and(|name| name.contains("ChannelDoesNotExist")) {
        return Error::configuration(format!(
            "Perfion has no channel named \"{channel}\". Check perfion.channel."
        ));
    }
    let message = error.child_text("Message").or(error.attribute("message"));
    let words = message.or(error.trimmed()).or(exception).unwrap_or("no reason was given");
    let message = format!("Perfion reported an error: {}.", secrets.quote(words));
    // The whole message may hold a stack trace, whose names say nothing about this error.
    match inferred::may_pass(&format!("{} {message}", exception.unwrap_or_default()), retry_errors)
    {
        true => effect.unanswered(message),
        false => Error::item(message),
    }
}

/// The parts of a read that a server may not take, each with the line that does without it.
const OPTIONAL_PARTS: [(&str, &str); 5] = [
    ("IncludeMappings", "reduced_reads = false"),
    ("ExcludeMappings", "reduced_reads = false"),
    ("OrderBy", "order_by = false"),
    ("refreshconfiguration", "refresh_configuration = false"),
    ("Index", "first_index = 1"),
];

/// Adds to Perfion's refusal of `request` how the channel file can change that request.
pub(crate) fn with_way_round(request: &Request, error: Error) -> Error {
    let words = error.to_string();
    if !words.starts_with("Perfion reported") {
        return error;
    }
    let sent = Vec::from_iter(OPTIONAL_PARTS.iter().filter(|(name, _)| request.has(name)));
    let is_named = |name: &str| words.to_lowercase().contains(&name.to_lowercase());
    // A server's own faults often speak of an index.
    let is_refusal = error.class() == ErrorClass::Item;
    let named = sent.iter().find(|(name, _)| is_named(name) && (is_refusal || *name != "Index"));
    if let Some((name, line)) = named {
        let remedy =
            format!("If it does not take {name} as it is sent, put {line} under [perfion].");
        return Error::configuration(format!("{words} {remedy}")).caused_by(error);
    }
    // The refusal of a read by key is the item's, and goes to its editor.
    if !is_refusal || sent.is_empty() || request.has("Keys") {
        return error;
    }
    let lines = Vec::from_iter(sent.iter().map(|(_, line)| *line)).join(", or ");
    Error::item(format!("{words} If it refuses the request's form, try under [perfion]: {lines}."))
        .caused_by(error)
}
