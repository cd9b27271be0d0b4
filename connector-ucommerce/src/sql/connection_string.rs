//! ADO.NET's connection strings, as they stand in `web.config` or `appsettings.json`.
//!
//! The driver's own reader lacks most synonyms and does not show what it has read.

use connector_core::values;

/// The keys that we act on, each with its spellings, less their spaces.
pub(super) mod keys {
    pub(crate) type Key = &'static [&'static str];

    pub(crate) const SERVER: Key = &["server", "datasource", "address", "addr", "networkaddress"];
    pub(crate) const DATABASE: Key = &["database", "initialcatalog", "databasename"];
    pub(crate) const USER: Key = &["userid", "uid", "user", "username"];
    pub(crate) const PASSWORD: Key = &["password", "pwd"];
    pub(crate) const WINDOWS_LOGIN: Key = &["integratedsecurity", "trusted_connection"];
    pub(crate) const AUTHENTICATION: Key = &["authentication"];
    pub(crate) const ENCRYPT: Key = &["encrypt"];
    pub(crate) const TRUST_ANY: Key = &["trustservercertificate"];
    pub(crate) const AUTHORITY: Key = &["trustservercertificateca"];
    pub(crate) const CERTIFIED_HOST: Key = &["hostnameincertificate"];
    pub(crate) const APPLICATION: Key = &["applicationname", "app"];
    pub(crate) const WORKSTATION: Key = &["workstationid", "wsid"];
    pub(crate) const INTENT: Key = &["applicationintent"];
    pub(crate) const MULTI_SUBNET: Key = &["multisubnetfailover"];
}

/// The keys, in lower case and without spaces, and their values. It holds the password.
#[derive(Default)]
pub(super) struct ConnectionString(Vec<(String, String)>);

impl ConnectionString {
    /// `None` if a quote is left open, or a part is no `key=value`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = out_of_its_file(text);
        let (mut pairs, mut rest) = (Vec::new(), text.as_str());
        loop {
            rest = rest.trim_start_matches(|c: char| c == ';' || c.is_whitespace());
            if rest.is_empty() {
                return Some(Self(pairs));
            }
            let (key, after) = rest.split_once('=').filter(|(key, _)| !key.contains(';'))?;
            let (value, after) = first_value(after.trim_start())?;
            pairs.push((key.split_whitespace().collect::<String>().to_lowercase(), value));
            rest = after;
        }
    }

    /// The last value under any spelling of the key, unless it is empty.
    pub(super) fn get(&self, key: keys::Key) -> Option<&str> {
        let (_, value) = self.0.iter().rfind(|(own, _)| key.contains(&own.as_str()))?;
        Some(value.as_str()).filter(|value| !value.is_empty())
    }

    /// The server, without `tcp:`.
    pub(super) fn server(&self) -> Option<&str> {
        self.get(keys::SERVER).map(|own| values::strip_prefix(own, "tcp:").unwrap_or(own))
    }
}

/// Takes off what XML or JSON has put around the string, and their escapes within it.
fn out_of_its_file(text: &str) -> String {
    let text = text.trim();
    if let Some(value) = xml_attribute(text) {
        return unescape(value, xml_escape);
    }
    let quoted = text.trim_end_matches(',').trim_end();
    let Some(inner) = quoted.strip_prefix('"').and_then(|own| own.strip_suffix('"')) else {
        return bare(text);
    };
    let member = inner.split_once('"').filter(|(key, _)| !key.contains('='));
    match member
        .and_then(|(_, rest)| rest.trim_start().strip_prefix(':')?.trim_start().strip_prefix('"'))
    {
        Some(value) => json(value).unwrap_or_else(|| bare(value)),
        None => json(inner).map_or_else(|| bare(inner), |own| unescape(&own, xml_escape)),
    }
}

/// The value of `connectionString="…"`, alone or in its element.
fn xml_attribute(text: &str) -> Option<&str> {
    const NAME: &str = "connectionstring";
    let lower = text.to_ascii_lowercase();
    let mut places = lower.match_indices(NAME).filter(|(at, _)| *at == 0 || text.starts_with('<'));
    places.find_map(|(at, _)| {
        let rest = text.get(at + NAME.len()..)?.trim_start().strip_prefix('=')?.trim_start();
        let quote = rest.chars().next().filter(|own| matches!(own, '"' | '\''))?;
        rest.split(quote).nth(1)
    })
}

/// The content of a JSON string. A control character shows that it was none, as in `db\test`.
fn json(content: &str) -> Option<String> {
    let text: String = serde_json::from_str(&format!("\"{content}\"")).ok()?;
    (!text.contains(char::is_control)).then_some(text)
}

/// Reads the escapes of a string that does not show which kind of file it comes from.
fn bare(text: &str) -> String {
    let text = unescape(text, xml_escape);
    let is_name = |part: &str| {
        let key = part.split('=').next().unwrap_or_default();
        let key = key.split_whitespace().collect::<String>().to_lowercase();
        [keys::SERVER, keys::USER].concat().contains(&key.as_str())
    };
    // A password may well hold two backslashes, but a server's or a user's name cannot.
    if text.split(';').any(|part| is_name(part) && part.contains(r"\\")) {
        return json(&text).unwrap_or_else(|| text.replace(r"\\", r"\").replace("\\\"", "\""));
    }
    // In a name such as `SHOP\u004512`, the backslash stands for itself.
    let read =
        |part: &str| if is_name(part) { part.to_owned() } else { unescape(part, json_escape) };
    text.split_inclusive(';').map(read).collect()
}

/// Replaces each escape once. `escape` reads the one that a text begins with, and gives the rest.
fn unescape(mut text: &str, escape: fn(&str) -> Option<(char, &str)>) -> String {
    let mut plain = String::new();
    while let Some(first) = text.chars().next() {
        let (character, rest) = escape(text).unwrap_or((first, &text[first.len_utf8()..]));
        plain.push(character);
        text = rest;
    }
    plain
}

fn xml_escape(text: &str) -> Option<(char, &str)> {
    let (name, rest) = text.strip_prefix('&')?.split_once(';')?;
    let character = match name {
        "quot" => '"',
        "apos" => '\'',
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, rest))
}

fn json_escape(text: &str) -> Option<(char, &str)> {
    let (digits, rest) = text.strip_prefix(r"\u")?.split_at_checked(4)?;
    let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
    (!character.is_control()).then_some((character, rest))
}

/// The first value, and what follows it.
fn first_value(text: &str) -> Option<(String, &str)> {
    let bare = || {
        let (value, rest) = text.split_once(';').unwrap_or((text, ""));
        (value.trim_end().to_owned(), rest)
    };
    match text.chars().next() {
        Some(quote @ ('"' | '\'')) => quoted(&text[1..], quote),
        // Braces are ODBC's quotes. To ADO.NET, a password may just begin with one.
        Some('{') => quoted(&text[1..], '}').or_else(|| Some(bare())),
        _ => Some(bare()),
    }
}

/// The text up to `close`, which is doubled where it stands for itself.
fn quoted(mut rest: &str, close: char) -> Option<(String, &str)> {
    let mut value = String::new();
    loop {
        let (part, after) = rest.split_once(close)?;
        value.push_str(part);
        let Some(more) = after.strip_prefix(close) else {
            let after = after.trim_start();
            return (after.is_empty() || after.starts_with(';')).then_some((value, after));
        };
        value.push(close);
        rest = more;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_read_in_each_way_that_it_is_written() {
        for (text, password) in [
            (" A = b=c ;; Pwd = b=c ;", "b=c"),
            (r#"Pwd="x;User=""y""" ; L=''"#, r#"x;User="y""#),
            ("Pwd={'; };", "'; "),
            ("Pwd={a}b;K=1", "{a}b"),
            ("Pwd=old;PASSWORD=blåbær", "blåbær"),
            ("Pwd=a&amp;b&lt;;K=1", "a&b<"),
            ("Pwd=&quot;a;b&quot;", "a;b"),
            (r"Server=db\one;Pwd=a\\b", r"a\\b"),
            (r#""Server=db\\one;Pwd=\"a\\b;\"""#, r"a\b;"),
            (r"Pwd=\u0037a\u002B;K=1", "7a+"),
            ("Pwd=&#55;a&#x2B;&amp;lt;K=1", "7a+&lt"),
            (r#""Pwd=a\u0026b","#, "a&b"),
            (r#""Shop" : "Pwd=a\\b&amp;K=1","#, r"a\b&amp"),
            (r#"connectionString="Pwd=\u0037&#55;" providerName="x""#, r"\u00377"),
            ("<add name='connectionString' connectionString = 'Pwd=a'/>", "a"),
            ("Pwd=a,", "a,"),
        ] {
            assert_eq!(ConnectionString::parse(text).unwrap().get(keys::PASSWORD), Some(password));
        }
        let text = ConnectionString::parse(r"User=SHOP\u004512").unwrap();
        assert_eq!(text.get(keys::USER), Some(r"SHOP\u004512"));
    }
}
