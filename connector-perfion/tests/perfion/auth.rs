//! Addresses, credentials, and keeping them secret.

use connector_core::{ErrorClass, Source};
use connector_perfion::{Auth, Perfion, PerfionOptions};
use serde_json::json;

use crate::server::{Server, error_document, fault, version};

const HASH: &str = "QQTTb42iwlQ0n4WDZ5Pr4CngyVcGOjTJHC6SAxh7VjE=";
const PAIR: &str = "c3luYzpRUVRUYjQyaXdsUTBuNFdEWjVQcjRDbmd5VmNHT2pUSkhDNlNBeGg3VmpFPQ==";

fn logged_in(server: &Server, auth: Option<Auth>) -> Perfion {
    server.source_with(|options| {
        options.user = Some("sync".into());
        options.password = Some("correct horse".into());
        options.auth = auth;
    })
}

fn token(name: &str, seconds: u32) -> String {
    json!({"access_token": name, "expires_in": seconds}).to_string()
}

/// Each request's bearer token, or `issue` for one to the token service.
fn tokens_used(server: &Server) -> Vec<String> {
    let seen = server.seen();
    seen.iter()
        .map(|s| s.header("authorization").unwrap_or("issue").replace("Bearer ", ""))
        .collect()
}

#[tokio::test]
async fn each_fixed_scheme_sends_its_own_headers_and_no_others() {
    let server = Server::start().await;
    let basic = format!("Basic {PAIR}");
    for (source, expected) in [
        (server.source(), [None, None, None]),
        (logged_in(&server, None), [Some(basic.as_str()), None, None]),
        (logged_in(&server, Some(Auth::Headers)), [None, Some("sync"), Some(HASH)]),
        (server.source_with(|o| o.token = Some("abc\n".into())), [Some("Bearer abc"), None, None]),
    ] {
        server.answer(&version());
        assert_eq!(source.probe().await.unwrap(), "5.2.0");
        let seen = server.seen().remove(0);
        assert_eq!(["authorization", "user", "pwd"].map(|name| seen.header(name)), expected);
        assert_eq!(seen.method, "POST");
        assert_eq!(seen.header("content-type"), Some("text/xml; charset=utf-8"));
        assert_eq!(seen.header("soapaction"), Some("\"http://perfion.com/ExecuteQuery\""));
    }
}

#[tokio::test]
async fn both_addresses_follow_from_a_base_or_from_the_service() {
    let server = Server::start().await;
    for (given, base, service) in [
        ("", "", "/Perfion/GetData.asmx"),
        ("/pim/", "/pim", "/pim/Perfion/GetData.asmx"),
        ("/pim/perfion/getdata.asmx?WSDL", "/pim", "/pim/perfion/getdata.asmx"),
    ] {
        let source = server.source_with(|options| {
            options.url = format!("{}{given}", server.base).parse().unwrap();
            (options.user, options.password) = (Some("sync".into()), Some("a&b c".into()));
            options.auth = Some(Auth::Token);
        });
        server.reply(200, token("t", 60)).answer(&version());
        source.probe().await.unwrap();
        let seen: Vec<_> =
            server.seen().iter().map(|s| format!("{} {}", s.method, s.uri)).collect();
        let issue = format!("GET {base}/token?username=sync&password=a%26b+c&grant_type=Password");
        assert_eq!(seen, [issue, format!("POST {service}")]);
    }
}

#[tokio::test]
async fn a_token_is_kept_until_it_expires() {
    let server = Server::start().await;
    let source = logged_in(&server, Some(Auth::Token));
    server.reply(200, token("brief", 0)).answer(&version());
    server.reply(200, token("lasting", 3600)).answer(&version()).answer(&version());
    for _ in 0..3 {
        source.probe().await.unwrap();
    }
    assert_eq!(tokens_used(&server), ["issue", "brief", "issue", "lasting", "lasting"]);
}

#[tokio::test]
async fn a_refused_token_is_renewed_once() {
    let server = Server::start().await;
    let source = logged_in(&server, Some(Auth::Token));
    server.reply(200, token("a", 3600)).reply(401, "").reply(200, token("b", 3600));
    server.answer(&version());
    source.probe().await.unwrap();
    assert_eq!(tokens_used(&server), ["issue", "a", "issue", "b"]);

    server.reply(401, "").reply(200, token("c", 3600)).reply(401, "");
    assert_eq!(source.probe().await.unwrap_err().class(), ErrorClass::Fatal);
    assert_eq!(tokens_used(&server), ["b", "issue", "c"]);
}

#[tokio::test]
async fn a_refusal_names_the_credential_to_check() {
    let server = Server::start().await;
    for (source, status, remedy) in [
        (server.source(), 401, "Set perfion.token, or perfion.user"),
        (server.source_with(|o| o.token = Some("abc".into())), 401, "Check perfion.token"),
        (logged_in(&server, None), 403, "Check perfion.user, perfion.password"),
        (logged_in(&server, Some(Auth::Token)), 400, "Check perfion.user, perfion.password"),
    ] {
        server.reply(status, "<html><title>No</title></html>");
        let error = source.probe().await.unwrap_err();
        assert_eq!(error.class(), ErrorClass::Fatal);
        assert!(error.to_string().contains(remedy), "{error}");
        assert_eq!(server.seen().len(), 1);
    }
}

#[tokio::test]
async fn an_echoed_secret_is_never_repeated() {
    let server = Server::start().await;
    let basic = logged_in(&server, None);
    let echo = format!("Bad {PAIR} {HASH} correct horse correct+horse correct%20horse");
    server.reply(500, fault("Server", &echo)).answer(&error_document("Exception", &echo));
    server.reply(502, format!("<html><title>{echo}</title></html>"));
    for _ in 0..3 {
        let message = basic.probe().await.unwrap_err().to_string();
        assert!(message.ends_with(": Bad *** *** *** *** ***."), "{message}");
    }

    let issued = logged_in(&server, Some(Auth::Token));
    server.reply(500, "<html><title>/token?password=correct%20horse</title></html>");
    let message = issued.probe().await.unwrap_err().to_string();
    assert_eq!(message, "Perfion's token service answered HTTP 500.");
    server.reply(200, "correct horse");
    let message = issued.probe().await.unwrap_err().to_string();
    assert_eq!(message, "Perfion's token service answered without a usable token.");
    server.reply(200, token("jwt.secret", 60)).reply(500, fault("Server", "Bad jwt.secret"));
    let message = issued.probe().await.unwrap_err().to_string();
    assert_eq!(message, "Perfion reported a fault: Bad ***.");

    let debug = format!("{basic:?} {issued:?}");
    assert!([PAIR, HASH, "horse", "jwt.secret"].iter().all(|secret| !debug.contains(secret)));
}

#[tokio::test]
async fn redirects_are_not_followed() {
    let (server, elsewhere) = (Server::start().await, Server::start().await);
    for auth in [Auth::Headers, Auth::Token] {
        server.reply(307, [("location", elsewhere.base.clone())]);
        let error = logged_in(&server, Some(auth)).probe().await.unwrap_err();
        assert_eq!(error.class(), ErrorClass::Configuration);
        assert!(error.to_string().contains("redirect"), "{error}");
    }
    assert!(elsewhere.seen().is_empty());
}

#[test]
fn bad_options_are_refused_by_name() {
    let options = |extra: serde_json::Value| {
        let mut table = json!({"url": "http://127.0.0.1", "channel": "Web"});
        table.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        serde_json::from_value::<PerfionOptions>(table)
    };
    for (extra, expected) in [
        (json!({"url": "http://me:hunter2@127.0.0.1"}), "perfion.url holds a user name"),
        (json!({"url": "ftp://127.0.0.1"}), "perfion.url must begin"),
        (json!({"channel": " "}), "perfion.channel is empty"),
        (json!({"timeout_seconds": 0}), "perfion.timeout_seconds"),
        (json!({"user": "me"}), "needs perfion.password"),
        (json!({"password": "hunter2"}), "needs perfion.user"),
        (json!({"auth": "headers"}), "perfion.auth needs"),
        (json!({"user": "a:b", "password": "hunter2"}), "colon"),
        (json!({"token": "hunter2", "user": "me"}), "cannot be combined"),
        (json!({"token": "hunter2\nx"}), "perfion.token holds a line break"),
    ] {
        let error = Perfion::new(options(extra).unwrap()).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.class(), ErrorClass::Configuration);
        assert!(message.contains(expected) && !message.contains("hunter2"), "{message}");
    }
    assert!(options(json!({"pasword": "x"})).is_err());
    let plain = options(json!({})).unwrap();
    assert_eq!((plain.timeout_seconds, plain.max_reply_mb, plain.max_file_mb), (100, 128, 64));
}
