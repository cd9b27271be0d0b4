//! Reads the options of `POST /sync`. A mistyped one is an error, since ignoring it could widen
//! the run.

use connector_core::{Key, RunRequest, SourceId, values};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use url::form_urlencoded;

const MAX_KEY_BYTES: usize = 1000;

/// What one call asks for.
#[derive(Debug, Default)]
pub(super) struct SyncCall {
    pub(super) request: RunRequest,
    pub(super) wait: bool,
}

/// This is a struct and not a map, so that a repeated name is an error and not a lost value.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct JsonBody {
    force: JsonMember,
    key: JsonMember,
    keys: JsonMember,
    id: JsonMember,
    ids: JsonMember,
    allow_removals: JsonMember,
    wait: JsonMember,
}

/// Unlike an `Option`, it tells `null` from absence.
#[derive(Default)]
struct JsonMember(Option<Value>);

impl<'de> Deserialize<'de> for JsonMember {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Value::deserialize(deserializer).map(|value| Self(Some(value)))
    }
}

impl SyncCall {
    /// The body's format is detected from its text, since callers often send a wrong content type.
    pub(super) fn read(query: &str, body: &[u8]) -> Result<Self, String> {
        let body = str::from_utf8(body).map_err(|_| "The body must be in UTF-8.")?;
        let body = body.trim_start_matches('\u{feff}').trim();
        let mut options = form(query);
        options.extend(if body.starts_with('{') { json(body)? } else { form(body) });
        let (mut call, mut seen) = (Self::default(), Vec::new());
        for (name, value) in options {
            let switch =
                || values::boolean(&value).map_err(|_| format!("{name} must be true or false."));
            match name.as_str() {
                "key" | "keys" => {
                    call.request.keys.push(key(&value)?);
                    continue;
                }
                "id" | "ids" => {
                    call.request.keys.push(item(&value)?);
                    continue;
                }
                _ if seen.contains(&name) => {
                    return Err(format!("{name} is given twice. Keep one."));
                }
                "force" => call.request.force = switch()?,
                "wait" => call.wait = switch()?,
                "allow_removals" => {
                    call.request.allow_removals = (value.trim().parse())
                        .map_err(|_| "allow_removals must be a whole number, 0 or more.")?;
                }
                _ => {
                    return Err(format!(
                        "There is no option {}. The options are force, key, id, allow_removals and \
                         wait, in the query, a form or a JSON object.",
                        values::shorten(&name, 40)
                    ));
                }
            }
            seen.push(name);
        }
        Ok(call)
    }
}

fn key(text: &str) -> Result<Key, String> {
    if text.len() > MAX_KEY_BYTES || text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(format!("A key must be in UTF-8, and at most {MAX_KEY_BYTES} bytes long."));
    }
    Key::new(text).ok_or_else(|| "A key is blank. For the whole channel, leave key out.".into())
}

fn item(text: &str) -> Result<Key, String> {
    let id: u64 =
        text.trim().parse().map_err(|_| "id must be an item id, which is a whole number.")?;
    Ok(Key::of_item(&SourceId::from(id)))
}

fn form(text: &str) -> Vec<(String, String)> {
    form_urlencoded::parse(text.as_bytes()).into_owned().collect()
}

fn json(text: &str) -> Result<Vec<(String, String)>, String> {
    let JsonBody { force, key, keys, id, ids, allow_removals, wait } =
        serde_json::from_str(text).map_err(|error| format!("The JSON body is wrong: {error}."))?;
    let mut options = Vec::new();
    let names = ["force", "key", "keys", "id", "ids", "allow_removals", "wait"];
    for (name, JsonMember(value)) in
        names.into_iter().zip([force, key, keys, id, ids, allow_removals, wait])
    {
        let values = match value {
            Some(Value::Array(list)) if list.is_empty() => {
                return Err(format!("{name} is an empty list. Fill it, or leave it out."));
            }
            Some(Value::Array(list)) if name.starts_with("key") || name.starts_with("id") => list,
            other => Vec::from_iter(other),
        };
        for value in values {
            let text = match value {
                Value::String(text) => text,
                Value::Bool(_) | Value::Number(_) => value.to_string(),
                _ => return Err(format!("{name} must be text, a number, true or false.")),
            };
            options.push((name.to_owned(), text));
        }
    }
    Ok(options)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_query_a_form_and_json_say_the_same() {
        for (query, body) in [
            ("force=true&key=%C3%A5+%26&key=7&allow_removals=3&wait=1", ""),
            ("key=%C3%A5%20%26&wait=yes", "force=True&key=7&allow_removals=3\r\n"),
            ("", r#"{"force":true,"keys":["å &",7],"allow_removals":3,"wait":true}"#),
            (
                "wait=true",
                "\u{feff} {\"force\":\"1\",\"key\":\"å &\",\"keys\":[\"7\"],\"allow_removals\":\"3\"}",
            ),
        ] {
            let SyncCall { request, wait } = SyncCall::read(query, body.as_bytes()).unwrap();
            assert_eq!(Vec::from_iter(request.keys.iter().map(Key::as_str)), ["å &", "7"]);
            assert_eq!((request.force, request.allow_removals, wait), (true, 3, true));
        }
    }

    #[test]
    fn a_mistake_never_becomes_a_run_of_the_whole_channel() {
        for (query, body, words) in [
            ("kye=a", "", "no option kye"),
            ("key=+", "", "blank"),
            ("key=%E5", "", "UTF-8"),
            ("id=", "", "whole number"),
            ("id={ID}", "", "whole number"),
            ("", r#"{"ids":[]}"#, "empty list"),
            ("force=", "", "true or false"),
            ("allow_removals=-1", "", "whole number"),
            ("allow_removals=1", "allow_removals=9", "twice"),
            ("", r#"{"keys":[]}"#, "empty list"),
            ("", r#"{"key":null}"#, "must be text"),
            ("", r#"{"key":"a","key":"b"}"#, "duplicate field `key`"),
            ("", r#"{"plan_only":true}"#, "unknown field `plan_only`"),
            ("", r#"{"key":"a""#, "JSON body is wrong"),
            ("", r#"["a"]"#, "no option"),
        ] {
            let error = SyncCall::read(query, body.as_bytes()).unwrap_err();
            assert!(error.contains(words), "{query} {body}: {error}");
        }
    }
}
