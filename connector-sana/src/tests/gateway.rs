//! The gateway, through loopback sockets.

use std::net::SocketAddr;
use std::num::{NonZeroU16, NonZeroU32};
use std::sync::Mutex;

use axum::http::{HeaderMap, StatusCode, Uri};
use connector_core::xml::Escaped;
use reqwest::Client;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::*;

type Calls = Arc<Mutex<Vec<String>>>;

/// A server that records each path and body. With `guarded`, it takes only the login `Basic good`.
async fn server(guarded: bool, reply: String) -> (SocketAddr, Calls) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, calls) = (listener.local_addr().unwrap(), Calls::default());
    let seen = Arc::clone(&calls);
    let answer = async move |uri: Uri, headers: HeaderMap, body: String| {
        seen.lock().unwrap().push(format!("{uri} {body}"));
        match !guarded || headers.get("authorization").is_some_and(|own| own == "Basic good") {
            true => (StatusCode::OK, [("x-erp", "1")], reply),
            false => (StatusCode::UNAUTHORIZED, [("www-authenticate", "Basic")], String::new()),
        }
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    (address, calls)
}

pub(super) async fn serve(rig: &Rig) -> SocketAddr {
    let gateway = rig.sana.gateway().bind().await.unwrap();
    let address = gateway.address();
    tokio::spawn(gateway.serve(CancellationToken::new()));
    address
}

fn client() -> Client {
    Client::builder().no_proxy().tls_certs_only([]).build().unwrap()
}

fn soap(method: &str, part: &str, text: &str) -> String {
    let call = format!("<n:{method}><n:{part}>{text}</n:{part}></n:{method}>");
    format!("<e:Envelope xmlns:e='e' xmlns:n='urn:nav'><e:Body>{call}</e:Body></e:Envelope>")
}

pub(super) async fn call(gateway: SocketAddr, login: &str, operation: &str) -> (u16, String) {
    let inner = format!("<![CDATA[<Request><Operation>{operation}</Operation></Request>]]>");
    let mut request = client().post(format!("http://{gateway}/ws"));
    if !login.is_empty() {
        request = request.header("authorization", login);
    }
    let reply = request.body(soap("ProcessRequest", "request", &inner)).send().await.unwrap();
    (reply.status().as_u16(), reply.text().await.unwrap())
}

async fn relay(guarded: bool) -> (Rig, SocketAddr, Calls) {
    let products = response(&format!("<Product>{ERP_ID}</Product>"));
    let reply = soap("ProcessRequest_Result", "response", &Escaped(&products).to_string());
    let (erp, calls) = server(guarded, reply).await;
    let rig = Rig::with(&[], |options| options.erp_url = format!("http://{erp}/erp").parse().ok());
    let gateway = serve(&rig).await;
    (rig, gateway, calls)
}

#[tokio::test]
async fn the_relay_enriches_for_a_login_that_the_erp_accepts() {
    let (rig, gateway, calls) = relay(true).await;
    assert_eq!(call(gateway, "Basic good", "SaveOrder").await.0, 200);
    assert_eq!(calls.lock().unwrap().len(), 1);
    let (status, text) = call(gateway, "Basic good", "GetProducts").await;
    assert!(status == 503 && text.contains("not ready"), "{text}");
    rig.sync([item("p", [field("Title", "A&B")])]).await;
    let (_, text) = call(gateway, "Basic good", "GetProducts").await;
    assert!(text.contains(r#"&lt;field name="Title" value="A&amp;amp;B"/&gt;"#), "{text}");
    let (_, text) = call(gateway, "Basic good", "GetProductImages").await;
    assert!(text.contains(r#"<ProcessRequest_Result xmlns="urn:nav"><response>&lt;"#), "{text}");
    for (login, status) in [("Basic bad", 401), ("", 401), ("NTLM abc", 501)] {
        assert_eq!(call(gateway, login, "GetProductImages").await.0, status, "{login}");
    }
}

#[tokio::test]
async fn callers_need_the_token_if_the_erp_needs_no_login() {
    let (rig, gateway, _) = relay(false).await;
    rig.sync([item("p", [])]).await;
    for login in ["", "Basic anything"] {
        assert_eq!(call(gateway, login, "GetProducts").await.0, 401);
        assert_eq!(call(gateway, login, "SaveOrder").await.0, 200);
    }
}

#[tokio::test]
async fn a_file_is_fetched_once_and_only_from_a_configured_host() {
    let (host, calls) = server(false, "jpg".into()).await;
    let rig = Rig::with(&[], |options| options.token = Some("t".into()));
    let mut product = item("p", []);
    product.media.push(file(MediaKind::Image, "g", "a.jpg", None));
    product.media[0].url = Some(format!("http://{host}/image?id=g"));
    rig.sync([product]).await;
    let url = format!("http://{}/shelfsync/v1/enrich", serve(&rig).await);
    let fetch = async |token: &str, name: &str| {
        let parameters = format!("<ImageName>{name}</ImageName>");
        let body = json!({ "operation": "GetProductImageFile", "parameters": parameters });
        let reply = client().post(&url).bearer_auth(token).json(&body).send().await.unwrap();
        (reply.status().as_u16(), reply.text().await.unwrap())
    };
    assert_eq!(fetch("t", "g_127_a.jpg").await.0, 502);
    assert_eq!(calls.lock().unwrap().len(), 0);
    rig.set("ImageServiceUrl", &format!("http://{host}/image"));
    rig.sync([]).await;
    for _ in 0..2 {
        assert_eq!(fetch("t", "g_127_a.jpg").await, (200, response("<ImageFile>anBn</ImageFile>")));
    }
    assert_eq!((fetch("t", "other").await.0, fetch("wrong", "g_127_a.jpg").await.0), (404, 401));
    assert_eq!(*calls.lock().unwrap(), ["/image?id=g "]);
}

#[tokio::test]
async fn changes_come_in_pages_over_tls() {
    let certified = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let rig = Rig::with(&[], |options| {
        let [certificate, key] =
            ["crt", "key"].map(|ending| options.snapshot.with_extension(ending));
        std::fs::write(&certificate, certified.cert.pem()).unwrap();
        std::fs::write(&key, certified.signing_key.serialize_pem()).unwrap();
        (options.tls_certificate, options.tls_key) = (Some(certificate), Some(key));
        options.token = Some("t".into());
    });
    rig.sync(["c", "a", "b"].map(|id| item(id, []))).await;
    let trusted = reqwest::Certificate::from_der(certified.cert.der()).unwrap();
    let client = Client::builder().no_proxy().tls_certs_only([trusted]).build().unwrap();
    let url = format!("https://{}/shelfsync/v1/changes", serve(&rig).await);
    let page = |keys: &[&str], count, more| json!({ "keys": keys, "count": count, "more": more });
    for (query, expected) in [
        ("limit=2&from=2020-01-01T00:00:00+01:00", page(&["a", "b"], 3, true)),
        ("limit=2&after=b", page(&["c"], 1, false)),
        ("to=2020-01-01T00:00:00Z", page(&[], 0, false)),
        ("to=today", json!({ "error": "to must be a time like 2026-12-31T09:30:00Z." })),
    ] {
        let reply = client.get(format!("{url}?{query}")).bearer_auth("t").send().await.unwrap();
        assert_eq!(reply.json::<serde_json::Value>().await.unwrap(), expected, "{query}");
    }
}

#[tokio::test]
async fn requests_that_are_too_long_or_too_slow_are_ended() {
    let rig = Rig::with(&[], |options| {
        (options.max_request_mb, options.timeout_seconds) = (NonZeroU16::MIN, NonZeroU32::MIN);
    });
    let gateway = serve(&rig).await;
    let send = async |rest: &str| {
        let (mut stream, mut reply) = (TcpStream::connect(gateway).await.unwrap(), String::new());
        stream.write_all(format!("POST / HTTP/1.1\r\n{rest}").as_bytes()).await.unwrap();
        stream.read_to_string(&mut reply).await.unwrap();
        reply.split(' ').nth(1).unwrap_or("closed").to_owned()
    };
    let replies = tokio::join!(
        send("Content-Length: 1048577\r\n\r\n"),
        send("Content-Length: 9\r\n\r\n<a>"),
        send("Content-Le")
    );
    assert_eq!(<[_; 3]>::from(replies), ["413", "408", "closed"]);
}

#[test]
fn unsafe_or_unusable_options_are_refused_by_name() {
    for (name, options) in [
        ("sana.listen", json!({ "listen": "0.0.0.0:8470" })),
        ("sana.token", json!({ "token": " " })),
        ("sana.erp_url", json!({ "erp_url": "https://me:secret@erp.example" })),
        ("sana.tls_key", json!({ "tls_certificate": "a.pem" })),
        ("sana.localised_name", json!({ "localised_name": "{name}" })),
        ("sana.default_culture", json!({ "default_culture": "English" })),
        ("sana.names.variant", json!({ "names": { "variant": "a><b" } })),
    ] {
        let options: SanaOptions = serde_json::from_value(options).unwrap();
        let error = options.beside("shop.toml".as_ref()).validate().unwrap_err().to_string();
        assert!(error.contains(name) && !error.contains("secret"), "{error}");
    }
}

#[tokio::test]
async fn an_erp_reply_is_refused_over_its_limit_and_passes_unchanged_over_that_of_its_tree() {
    for (padding, status, is_enriched) in [
        (" ".repeat(900_000), 200, true),
        ("<a/>".repeat(20_000), 200, false),
        (" ".repeat(1 << 20), 502, false),
    ] {
        let products = response(&format!("<Product>{ERP_ID}</Product>{padding}"));
        let reply = soap("ProcessRequest_Result", "response", &Escaped(&products).to_string());
        let (erp, _) = server(true, reply.clone()).await;
        let rig = Rig::with(&[], |options| {
            options.erp_url = format!("http://{erp}/erp").parse().ok();
            (options.max_request_mb, options.max_reply_mb) = (NonZeroU16::MIN, NonZeroU16::MIN);
        });
        rig.sync([item("p", [field("Title", "Lamp")])]).await;
        let gateway = serve(&rig).await;
        // Together the replies are over the limit, so they take turns.
        let ask = || call(gateway, "Basic good", "GetProducts");
        for (answered, text) in <[_; 3]>::from(tokio::join!(ask(), ask(), ask())) {
            assert_eq!((answered, text.contains("Lamp")), (status, is_enriched));
            assert_eq!(text == reply, status == 200 && !is_enriched);
        }
    }
}

#[tokio::test]
async fn a_short_request_whose_tree_is_over_the_limit_is_refused() {
    let rig = Rig::with(&[], |options| {
        options.token = Some("t".into());
        (options.max_request_mb, options.max_reply_mb) = (NonZeroU16::MIN, NonZeroU16::MIN);
    });
    rig.sync([item("p", [])]).await;
    let url = format!("http://{}/shelfsync/v1/enrich", serve(&rig).await);
    for (count, status) in [(2000, 200), (20_000, 400)] {
        let body = json!({ "operation": "GetProductImages", "parameters": "<a/>".repeat(count) });
        let reply = client().post(&url).bearer_auth("t").json(&body).send().await.unwrap();
        assert_eq!(reply.status().as_u16(), status);
    }
}
