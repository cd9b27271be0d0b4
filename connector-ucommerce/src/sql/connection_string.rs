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
    let attribute = text.split_once("connectionString=\"").filter(|_| text.starts_with('<'));
    let text = match attribute {
        Some((_, rest)) => rest.split('"').next().unwrap_or(rest),
        None => text.strip_prefix('"').and_then(|own| own.strip_suffix('"')).unwrap_or(text),
    };
    let entities =
        [("&quot;", "\""), ("&apos;", "'"), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
    let text = entities.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
    // A password may well hold two backslashes, but a server's or a user's name cannot.
    let is_doubled = |part: &str| {
        let (key, value) = part.split_once('=').unwrap_or_default();
        let key = key.split_whitespace().collect::<String>().to_lowercase();
        [keys::SERVER, keys::USER].concat().contains(&key.as_str()) && value.contains(r"\\")
    };
    match text.split(';').any(is_doubled) {
        true => text.replace(r"\\", r"\").replace("\\\"", "\""),
        false => text,
    }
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
        ] {
            assert_eq!(ConnectionString::parse(text).unwrap().get(keys::PASSWORD), Some(password));
        }
    }
}
