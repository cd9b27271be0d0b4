use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use clap::Parser;

use super::rig::{CHANNEL, Rig, assert_fails, target};
use crate::cli::{Cli, Command};
use crate::commands::service::manager::code;
use crate::commands::service::preflight::{check_drive, check_environment, path_for_service};
use crate::commands::service::registration::Registration;
use crate::commands::service::{Action, InstallArgs, ServiceArgs, ServiceName};
use crate::exit::Exit;

#[test]
fn any_file_gives_a_valid_name() {
    let long = format!("{}.toml", "å".repeat(300));
    for (file, start) in [("a b/My shop & Blå.toml", "shelfsync-My-shop---Blå"), (&long, "shelf")]
    {
        let name = ServiceName::of(Path::new(file));
        assert!(name.as_str().starts_with(start), "{name}");
        assert_eq!(name.as_str().parse(), Ok(name));
    }
    for name in ["", "a b", r"a\b", "a/b", "..", "-a", "a\"", &"a".repeat(101)] {
        assert!(name.parse::<ServiceName>().is_err(), "{name}");
    }
}

#[test]
fn an_installed_command_line_is_understood_again() {
    let service =
        Registration { name: "Web".parse().unwrap(), file: r"C:\My shops\web.toml".into() };
    let line =
        r#""C:\Program Files\s.exe" service host --name Web --config "C:\My shops\web.toml""#;
    assert_eq!(Registration::parse("Web", line).as_ref(), Some(&service));
    assert_eq!(Registration::parse("Spooler", r"C:\Windows\System32\spoolsv.exe"), None);

    let cli = Cli::parse_from(["shelfsync".into()].into_iter().chain(service.arguments()));
    let Command::Service(ServiceArgs { action: Action::Host { name, config } }) = cli.command
    else {
        panic!("another command");
    };
    assert_eq!(Registration { name, file: config }, service);
}

#[test]
fn files_of_one_name_in_two_folders_do_not_collide() {
    let rig = Rig::new();
    let [first, second] = ["a/shop.toml", "b b/Shop.toml"].map(|name| rig.file(name, CHANNEL));
    rig.install(&first, None).unwrap();
    assert_fails(rig.install(&second, None), Exit::BadConfiguration, "with --name");
    let by_file = || target(Some(&second), None).select(&rig.services.borrow());
    assert_fails(by_file(), Exit::BadConfiguration, "Installed: shelfsync-shop for ");

    rig.install(&second, Some("outlet")).unwrap();
    std::fs::remove_file(&second).unwrap();
    assert_eq!(by_file().unwrap(), rig.services.borrow()[1..]);
    let at_odds = target(Some(&first), Some("outlet")).select(&rig.services.borrow());
    assert_fails(at_odds, Exit::BadConfiguration, "no shelfsync service named outlet for ");
}

#[test]
fn a_file_is_installed_once_however_it_is_spelt() {
    let rig = Rig::new();
    rig.install(&rig.file("a/shop.toml", CHANNEL), None).unwrap();
    let again = rig.install(&rig.folder.path().join("a/../a/shop.toml"), Some("other"));
    assert_fails(again, Exit::BadConfiguration, "uninstall --name shelfsync-shop");
}

#[test]
fn a_faulty_file_installs_nothing() {
    let rig = Rig::new();
    let misspelt = rig.file("shop.toml", &CHANNEL.replace("token", "tokn"));
    assert_fails(rig.install(&misspelt, None), Exit::BadConfiguration, "line 6");
    let bad_port = rig.file("shop.toml", &format!("{CHANNEL}[http]\nlisten = 'here'"));
    assert_fails(rig.install(&bad_port, None), Exit::BadConfiguration, "http.listen");
    let missing = rig.folder.path().join("missing.toml");
    assert_fails(rig.install(&missing, None), Exit::BadConfiguration, "missing.toml");
    assert!(rig.calls.borrow().is_empty());
}

#[test]
fn only_an_account_with_a_password_is_asked_for_it() {
    for (account, password) in [
        (r"ACME\sync", Some("secret")),
        (r"ACME\managed$", None),
        (r"NT Service\shelfsync-shop", None),
        (r"NT AUTHORITY\NetworkService", None),
        (r".\LocalSystem", None),
    ] {
        let rig = Rig::new();
        let config = rig.file("shop.toml", &format!("{CHANNEL}[sync]\nstop_timeout_seconds = 300"));
        let args = InstallArgs { config, name: None, account: Some(account.into()) };
        let text = rig.control().install(&args, |_| Ok("secret".into())).unwrap();
        assert!(text.contains(account) && !text.contains("secret"), "{text}");
        assert!(text.contains("does not offer a delayed start"), "{text}");
        assert_eq!(rig.description.take(), "Keeps a web shop equal to the Perfion channel Web.");
        let (account, password) = (Some(account.into()), password.map(Into::into));
        assert_eq!(
            rig.created.take(),
            Some(("Web".into(), account, password, Duration::from_secs(330)))
        );
    }
}

#[test]
fn a_refusal_comes_with_its_remedy() {
    let rig = Rig::new();
    for (code, exit, remedy) in [
        (code::ACCESS_DENIED, Exit::Stopped, "run as administrator"),
        (code::SERVICE_EXISTS, Exit::BadConfiguration, "--name"),
        (code::INVALID_SERVICE_ACCOUNT, Exit::BadConfiguration, r"DOMAIN\user"),
        (code::MARKED_FOR_DELETE, Exit::Stopped, "Close services.msc"),
        (4321, Exit::Stopped, "os error 4321"),
    ] {
        rig.error_code.set(Some(code));
        assert_fails(rig.install(&rig.file("shop.toml", CHANNEL), None), exit, remedy);
    }
}

#[test]
fn overrides_that_the_service_would_not_get_are_named_without_their_values() {
    let variables = |pairs: &[(&str, &str)]| -> Vec<(OsString, OsString)> {
        pairs.iter().map(|(name, value)| (name.into(), value.into())).collect()
    };
    let machine = variables(&[("Shelfsync_Log__Level", "warn"), ("SHELFSYNC_A__TOKEN", "old")]);
    let harmless = [("SHELFSYNC_LOG__LEVEL", "warn"), ("SHELFSYNC_HOME", "x"), ("MY__PATH", "x")];
    assert!(check_environment(&variables(&harmless), &machine).is_ok());
    let shell = variables(&[("SHELFSYNC_B__PASSWORD", "s3cr3t"), ("SHELFSYNC_A__TOKEN", "s3cr3t")]);
    let message = check_environment(&shell, &machine).unwrap_err().to_string();
    assert!(message.contains(": SHELFSYNC_A__TOKEN, SHELFSYNC_B__PASSWORD. "), "{message}");
    assert!(!message.contains("s3cr3t"));
}

#[test]
fn a_path_must_hold_outside_this_session() {
    let here = std::env::current_dir().unwrap();
    assert_eq!(path_for_service(Path::new("my shop.toml")).unwrap(), here.join("my shop.toml"));
    let share = r"\\?\UNC\server\pim\shop.toml";
    assert_fails(check_drive(r"Z:\shop.toml", share), Exit::BadConfiguration, r" \\server\pim\");
    assert!(check_drive(r"\\server\pim\shop.toml", share).is_ok());
    assert!(check_drive(r"C:\shop.toml", r"\\?\C:\shop.toml").is_ok());
}

#[cfg(not(windows))]
#[tokio::test]
async fn other_systems_are_pointed_to_a_unit_that_exists() {
    let args = ServiceArgs { action: Action::Status(target(None, None)) };
    let result = crate::commands::service::service(&args, &Default::default()).await;
    let unit = "config/systemd/shelfsync@.service";
    assert_fails(result, Exit::BadConfiguration, unit);
    assert!(Path::new(env!("CARGO_MANIFEST_DIR")).join(unit).is_file());
}
