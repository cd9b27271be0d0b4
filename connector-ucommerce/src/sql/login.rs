//! From the options to the driver's configuration. No error here quotes the connection string.

use connector_core::{Error, Result, values};
use secrecy::ExposeSecret;
use tiberius::{AuthMethod, Config};

use crate::UcommerceOptions;

const SERVER_KEYS: &[&str] = &["server", "data source"];

pub(super) fn config(options: &UcommerceOptions) -> Result<Config> {
    let text = options.connection_string.expose_secret();
    // The driver's error may quote the password, so it is not kept as a cause.
    let mut config = Config::from_ado_string(text).map_err(|_| {
        Error::configuration(
            "ucommerce.connection_string cannot be read. Write it like Server=host,1433;\
             Database=shop;User ID=name, in ASCII, and put the password in ucommerce.password.",
        )
    })?;
    let pairs = pairs(text);
    let value = |keys: &[&str]| value_of(&pairs, keys);
    let is_on = |text: &str| text.eq_ignore_ascii_case("sspi") || values::boolean(text) == Ok(true);
    if value(SERVER_KEYS).is_none() {
        return Err(Error::configuration("ucommerce.connection_string names no Server. Add one."));
    }
    let user = value(&["uid", "username", "user", "user id"]);
    let password = options.password.as_ref().map(ExposeSecret::expose_secret);
    let password = password.or(value(&["password", "pwd"])).unwrap_or_default();
    let windows = value(&["integrated security", "integratedsecurity", "trusted_connection"]);
    config.authentication(match user {
        _ if windows.is_some_and(is_on) => windows_login(user, password)?,
        Some(user) => AuthMethod::sql_server(user, password),
        None => {
            return Err(Error::configuration(
                "ucommerce.connection_string names no login. Add User ID, or Integrated \
                 Security=true.",
            ));
        }
    });
    let trusts_any = value(&["trustservercertificate"]).is_some_and(is_on);
    if let Some(path) = &options.ca_file {
        if trusts_any {
            return Err(Error::configuration(
                "ucommerce.ca_file is of no use while TrustServerCertificate is true. Take that \
                 out of the connection string.",
            ));
        }
        config.trust_cert_ca_bundle(std::fs::read(path).map_err(|error| {
            Error::configuration(format!(
                "Cannot read ucommerce.ca_file, {}: {error}.",
                path.display()
            ))
            .caused_by(error)
        })?);
    } else if let Some(authorities) = options.network.authorities().filter(|_| !trusts_any) {
        config.trust_cert_ca_bundle(authorities.to_vec());
    }
    if value(&["application name", "applicationname"]).is_none() {
        config.application_name("shelfsync");
    }
    config.handshake_timeout(Some(options.timeout()));
    config.command_timeout(Some(options.timeout()));
    Ok(config)
}

pub(crate) fn server_and_database(options: &UcommerceOptions) -> String {
    let pairs = pairs(options.connection_string.expose_secret());
    let server = value_of(&pairs, SERVER_KEYS).unwrap_or_default();
    let database = value_of(&pairs, &["database", "initial catalog", "databasename"]);
    let server = values::strip_prefix(server, "tcp:").unwrap_or(server);
    format!("{server}/{}", database.unwrap_or_default())
}

/// The last value of the first of `keys` that has one.
fn value_of<'a>(pairs: &'a [(&str, String)], keys: &[&str]) -> Option<&'a str> {
    let last = |key: &&str| pairs.iter().rfind(|(own, _)| own.eq_ignore_ascii_case(key));
    keys.iter().find_map(last).map(|(_, value)| value.as_str())
}

fn windows_login(user: Option<&str>, _password: &str) -> Result<AuthMethod> {
    match user {
        #[cfg(any(windows, feature = "kerberos"))]
        None => Ok(AuthMethod::Integrated),
        #[cfg(windows)]
        Some(user) => Ok(AuthMethod::windows(user, _password)),
        #[cfg(not(windows))]
        _ => Err(Error::configuration(
            "Away from Windows, Integrated Security needs a build with the feature \
             connector-ucommerce/kerberos, a Kerberos ticket, and no User ID. Or use a SQL login.",
        )),
    }
}

/// The keys and values of a string that the driver has accepted, but does not let us look into.
fn pairs(mut rest: &str) -> Vec<(&str, String)> {
    let mut pairs = Vec::new();
    while let Some((key, after)) = rest.split_once('=') {
        let (value, after) = unquote(after.trim_start());
        pairs.push((key.trim_matches(|c: char| c == ';' || c.is_whitespace()), value));
        rest = after;
    }
    pairs
}

/// The first value, and what follows it.
fn unquote(text: &str) -> (String, &str) {
    let (close, mut rest) = match text.chars().next() {
        Some('{') => ('}', &text[1..]),
        Some(quote @ ('"' | '\'')) => (quote, &text[1..]),
        _ => {
            let (value, rest) = text.split_once(';').unwrap_or((text, ""));
            return (value.trim_end().to_owned(), rest);
        }
    };
    let mut value = String::new();
    loop {
        let (part, after) = rest.split_once(close).unwrap_or((rest, ""));
        value.push_str(part);
        let Some(more) = after.strip_prefix(close) else { return (value, after) };
        value.push(close);
        rest = more;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_values_keep_their_separators() {
        let found = pairs(r#" A = b=c ;; Pwd="x;User=""y""" ; K={'; };L='';"#);
        let expected = [("A", "b=c"), ("Pwd", r#"x;User="y""#), ("K", "'; "), ("L", "")];
        assert_eq!(found, expected.map(|(key, value)| (key, value.to_owned())));
    }

    #[test]
    fn a_faulty_string_is_explained_without_being_quoted() {
        for (text, hint) in [
            ("Server=db;Password='hunter2", "cannot be read"),
            ("Server=db;Encrypt=hunter2", "cannot be read"),
            ("User ID=a;Password=hunter2", "names no Server"),
            ("Server=db;Password=hunter2", "names no login"),
            ("Server=db;User=a;Pwd=hunter2;TrustServerCertificate=yes", "is of no use"),
            ("Server=db;User=a;Pwd=hunter2", "Cannot read ucommerce.ca_file"),
        ] {
            let mut options = UcommerceOptions::new(text);
            options.ca_file = Some("no such file".into());
            let message = config(&options).unwrap_err().to_string();
            assert!(message.contains(hint) && !message.contains("hunter2"), "{message}");
        }
    }

    #[test]
    fn a_windows_login_is_refused_where_the_build_has_none() {
        let login = |more: &str| {
            config(&UcommerceOptions::new(format!("Server=db;Trusted_Connection=SSPI{more}")))
        };
        assert_eq!(login(r";User ID=SHOP\sync").is_ok(), cfg!(windows));
        assert_eq!(login("").is_ok(), cfg!(any(windows, feature = "kerberos")));
    }
}
