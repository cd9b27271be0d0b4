//! From the options to the driver's configuration. No error here quotes the connection string.

use connector_core::{Error, Result, values};
use secrecy::ExposeSecret;
use tiberius::{AuthMethod, Config, EncryptionLevel};

use super::connection_string::{ConnectionString, keys};
use crate::UcommerceOptions;

fn refusal(why: &str) -> Error {
    Error::configuration(format!("ucommerce.connection_string {why}."))
}

pub(super) fn config(options: &UcommerceOptions) -> Result<Config> {
    let text = ConnectionString::parse(options.connection_string.expose_secret());
    let text = text.ok_or_else(|| {
        refusal(
            "cannot be read. Write it like Server=host,1433;Database=shop;User ID=name, and put \
             the password in ucommerce.password",
        )
    })?;
    let mut config = Config::new();
    let encryption = encryption(&text)?;
    set_server(&mut config, &text)?;
    config.authentication(login(&text, options)?);
    config.encryption(encryption);
    set_trust(&mut config, &text, options, encryption)?;
    text.get(keys::DATABASE).inspect(|name| config.database(name));
    text.get(keys::WORKSTATION).inspect(|name| config.client_name(name));
    text.get(keys::CERTIFIED_HOST).inspect(|name| config.hostname_in_certificate(name));
    config.application_name(text.get(keys::APPLICATION).unwrap_or("shelfsync"));
    config.readonly(text.get(keys::INTENT).is_some_and(|own| own.eq_ignore_ascii_case("ReadOnly")));
    config.multi_subnet_failover(switch(&text, keys::MULTI_SUBNET, "MultiSubnetFailover")?);
    config.handshake_timeout(Some(options.timeout()));
    config.command_timeout(Some(options.timeout()));
    Ok(config)
}

pub(crate) fn server_and_database(options: &UcommerceOptions) -> String {
    let text = ConnectionString::parse(options.connection_string.expose_secret());
    let text = text.unwrap_or_default();
    let [server, database] = [text.server(), text.get(keys::DATABASE)];
    format!("{}/{}", server.unwrap_or_default(), database.unwrap_or_default())
}

fn switch(text: &ConnectionString, key: keys::Key, name: &str) -> Result<bool> {
    match text.get(key) {
        None => Ok(false),
        Some(value) if value.eq_ignore_ascii_case("sspi") => Ok(true),
        Some(value) => values::boolean(value)
            .map_err(|_| refusal(&format!("cannot be read. Set {name} to true or false"))),
    }
}

/// Reads `host`, `host,port`, `host\instance` or `host\instance,port`.
fn set_server(config: &mut Config, text: &ConnectionString) -> Result<()> {
    let server = text.server().ok_or_else(|| refusal("names no Server. Add one"))?;
    let is_local = |start| values::strip_prefix(server, start).is_some();
    if ["np:", "lpc:", "admin:", "(localdb)", "\\"].into_iter().any(is_local) {
        return Err(refusal(
            "names a pipe, shared memory or LocalDB, and shelfsync speaks only TCP. Write it like \
             Server=host,1433",
        ));
    }
    let (name, port) = server.split_once(',').map_or((server, None), |(a, b)| (a, Some(b)));
    let (host, instance) = name.split_once('\\').map_or((name, None), |(a, b)| (a, Some(b)));
    let is_this_machine = [".", "(local)"].iter().any(|own| own.eq_ignore_ascii_case(host.trim()));
    config.host(if is_this_machine { "localhost" } else { host.trim() });
    // With a port, SQL Server Browser is not asked for the instance.
    match (port, instance) {
        (Some(port), _) => config.port(port.trim().parse().map_err(|_| {
            refusal("has a port that is no number. Write it like Server=host,1433")
        })?),
        (None, Some(instance)) => config.instance_name(instance.trim()),
        (None, None) => {}
    }
    Ok(())
}

fn login(text: &ConnectionString, options: &UcommerceOptions) -> Result<AuthMethod> {
    let choices = [("Sql Password", ()), ("Not Specified", ())];
    let method = text.get(keys::AUTHENTICATION);
    if let Some(method) = method.filter(|own| values::choice(own, &choices).is_err()) {
        // After a missing semicolon, the value may hold the password.
        let is_name = method.chars().all(|c| c.is_ascii_alphabetic() || c == ' ');
        return Err(refusal(&format!(
            "has Authentication={}, which shelfsync lacks. Take it out, and use a SQL login or \
             Integrated Security=true",
            if is_name { method } else { "…" }
        )));
    }
    let password = options.password.as_ref().map(ExposeSecret::expose_secret);
    let password = password.or(text.get(keys::PASSWORD)).unwrap_or_default();
    match (text.get(keys::USER), switch(text, keys::WINDOWS_LOGIN, "Integrated Security")?) {
        (user, true) => windows_login(user, password),
        (Some(user), false) => Ok(AuthMethod::sql_server(user, password)),
        (None, false) => Err(refusal("names no login. Add User ID, or Integrated Security=true")),
    }
}

fn encryption(text: &ConnectionString) -> Result<EncryptionLevel> {
    match text.get(keys::ENCRYPT).map(str::to_lowercase).as_deref() {
        None | Some("true" | "yes" | "mandatory") => Ok(EncryptionLevel::Required),
        Some("false" | "no" | "optional") => Ok(EncryptionLevel::Off),
        Some("danger_plaintext") => Ok(EncryptionLevel::NotSupported),
        Some("strict") => Err(refusal(
            "has Encrypt=Strict, which shelfsync lacks. Encrypt=true checks the certificate too",
        )),
        Some(_) => Err(refusal("cannot be read. Set Encrypt to true or false")),
    }
}

/// As in ADO.NET, a connection that need not be encrypted takes any certificate for its login,
/// unless an authority is named for SQL Server.
fn set_trust(
    config: &mut Config,
    text: &ConnectionString,
    options: &UcommerceOptions,
    encryption: EncryptionLevel,
) -> Result<()> {
    let trusts_any = switch(text, keys::TRUST_ANY, "TrustServerCertificate")?;
    let named = text.get(keys::AUTHORITY);
    let has_authority = options.ca_file.is_some() || named.is_some();
    if trusts_any && has_authority {
        return Err(Error::configuration(
            "ucommerce.ca_file is of no use while TrustServerCertificate is true. Take that out \
             of the connection string.",
        ));
    }
    named.inspect(|path| config.trust_cert_ca(path));
    if let Some(path) = &options.ca_file {
        config.trust_cert_ca_bundle(std::fs::read(path).map_err(|error| {
            let path = path.display();
            Error::configuration(format!("Cannot read ucommerce.ca_file, {path}: {error}."))
                .caused_by(error)
        })?);
    } else if trusts_any || encryption == EncryptionLevel::Off && !has_authority {
        config.trust_cert();
    } else if let Some(authorities) = options.network.authorities() {
        config.trust_cert_ca_bundle(authorities.to_vec());
    }
    Ok(())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_faulty_string_is_explained_without_being_quoted() {
        for (text, hint) in [
            ("Server=db;Password='hunter2", "cannot be read"),
            ("Server=db;Encrypt=hunter2", "cannot be read"),
            ("Server=db;Password=a;hunter2;User=a", "cannot be read"),
            ("Server=db,hunter2", "port that is no number"),
            (r"Server=(LocalDB)\hunter2", "only TCP"),
            ("Server=db;Encrypt=Strict", "Encrypt=Strict"),
            ("Server=db;Authentication=Other Pwd=hunter2", "has Authentication="),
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
