//! Filters that carry text into and out of HTML, URLs and JSON.

use std::sync::LazyLock;

use minijinja::value::ValueKind;
use minijinja::{State, Value};
use regex::{Captures, Regex};

use super::Function;
use crate::limits;
use crate::problem::{RenderResult, refuse};
use crate::value::{self, is_empty, text};

pub(super) const FILTERS: &[Function] = &[
    Function::new("safe", &[], |_, a| Ok(Value::from_safe_string(text(&a[0])?.into_owned())))
        .for_each(),
    Function::new("escape", &[], escape).for_each(),
    Function::new("e", &[], escape).for_each(),
    Function::new("striptags", &[], |_, a| Ok(strip_tags(&text(&a[0])?).into())).for_each(),
    Function::new("urlencode", &[], |_, a| {
        let encoded: String =
            url::form_urlencoded::byte_serialize(text(&a[0])?.as_bytes()).collect();
        Ok(encoded.replace('+', "%20").into())
    })
    .for_each(),
    Function::new("tojson", &[], |_, a| {
        let mut json = String::new();
        write_json(&mut json, &a[0], 0).map(|()| json.into())
    }),
];

fn escape(_: &mut State, arguments: &[Value]) -> RenderResult {
    Ok(Value::from_safe_string(value::html(&arguments[0])?.into_owned()))
}

fn write_json(out: &mut String, value: &Value, depth: usize) -> RenderResult<()> {
    limits::check_length(out.len())?;
    if depth > limits::VALUE_DEPTH {
        return Err(refuse("The value is nested too deep for tojson. Name its fields."));
    }
    let quoted = |value| text(value).map(|text| serde_json::Value::from(text).to_string());
    match value.kind() {
        ValueKind::String => out.push_str(&quoted(value)?),
        ValueKind::Seq | ValueKind::Iterable | ValueKind::Map => {
            let is_map = value.kind() == ValueKind::Map;
            out.push(if is_map { '{' } else { '[' });
            for (index, member) in value.try_iter()?.enumerate() {
                out.push_str(if index > 0 { "," } else { "" });
                if is_map {
                    write_json(out, &text(&member)?.into(), depth)?;
                    out.push(':');
                }
                write_json(
                    out,
                    &if is_map { value.get_item(&member)? } else { member },
                    depth + 1,
                )?;
            }
            out.push(if is_map { '}' } else { ']' });
        }
        _ if is_empty(value) => out.push_str("null"),
        _ => out.push_str(&text(value)?),
    }
    Ok(())
}

/// An unclosed comment, script or style runs to the end of the text, which keeps the search linear.
static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?isx)
        <!--.*?(?:-->|$) | <script[\s>].*?(?:</script\s*>|$) | <style[\s>].*?(?:</style\s*>|$)
        | <[/!?]? (?<tag>[a-z][a-z0-9]*) (?:=\s*"[^"<]*"|=\s*'[^'<]*'|[^<>])* >
        | &(?<entity>\#?[a-z0-9]{1,8});"#;
    Regex::new(pattern).expect("the pattern is valid")
});

/// The inline tags, which do not separate words.
const INLINE: &str = "a abbr b code del em font i ins mark s small span strong sub sup u";

/// The entities of U+00A0 to U+00FF, in order.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy \
    reg macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 \
    frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml \
    Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave \
    Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil \
    egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml \
    divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

const OTHER_NAMES: &str = "amp lt gt quot apos ndash mdash lsquo rsquo sbquo ldquo rdquo bdquo \
    bull hellip euro trade OElig oelig Scaron scaron Prime prime le ge minus Omega mu rarr larr";
const OTHER_CHARACTERS: &str = "&<>\"'–—‘’‚“”„•…€™ŒœŠš″′≤≥−Ωμ→←";

fn entity(name: &str) -> Option<char> {
    let Some(digits) = name.strip_prefix('#') else {
        let latin = LATIN_1.split(' ').zip('\u{a0}'..='\u{ff}');
        let mut all = OTHER_NAMES.split(' ').zip(OTHER_CHARACTERS.chars()).chain(latin);
        return all.find(|(known, _)| *known == name).map(|(_, character)| character);
    };
    let code = match digits.strip_prefix(['x', 'X']) {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    char::from_u32(code.ok()?).filter(|character| crate::scalar::is_xml_char(*character))
}

/// The text that HTML shows, on one line.
pub(super) fn strip_tags(html: &str) -> String {
    let shown = MARKUP.replace_all(html, |found: &Captures<'_>| {
        let parts_words = |tag: &str| !INLINE.split(' ').any(|name| name.eq_ignore_ascii_case(tag));
        match (found.name("entity"), found.name("tag")) {
            (Some(name), _) => entity(name.as_str()).map_or_else(|| found[0].into(), String::from),
            (_, Some(tag)) if parts_words(tag.as_str()) => " ".into(),
            _ => String::new(),
        }
    });
    shown.split_whitespace().collect::<Vec<_>>().join(" ")
}
