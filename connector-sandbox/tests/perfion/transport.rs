use base64::Engine;
use sha2::Digest;

use super::*;

const VERSION: &str = r#"<Execute method="GetVersion"/>"#;

async fn status(request: reqwest::RequestBuilder) -> u16 {
    request.send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn passwords_count_only_when_hashed() {
    let sandbox = start(Catalogue::empty()).await;
    let login = sandbox.perfion().credentials();
    let hash =
        base64::engine::general_purpose::STANDARD.encode(sha2::Sha256::digest(&login.password));
    let version = || anonymous(&sandbox, VERSION);
    assert_eq!(status(version()).await, 401);
    for (password, expected) in [(&hash, 200), (&login.password, 401)] {
        assert_eq!(status(version().basic_auth(&login.user, Some(password))).await, expected);
        assert_eq!(
            status(version().header("user", &login.user).header("pwd", password)).await,
            expected
        );
    }
}

#[tokio::test]
async fn issued_tokens_expire() {
    let sandbox = start(Catalogue::empty()).await;
    let login = sandbox.perfion().credentials();
    let path =
        format!("/token?username={}&password={}&grant_type=Password", login.user, login.password);
    let reply = client().get(sandbox.perfion_url().join(&path).unwrap()).send().await.unwrap();
    let reply: serde_json::Value = reply.json().await.unwrap();
    let version =
        || anonymous(&sandbox, VERSION).bearer_auth(reply["access_token"].as_str().unwrap());
    assert_eq!(status(version()).await, 200);
    sandbox.perfion().expire_tokens();
    assert_eq!(status(version()).await, 401);
}

#[tokio::test]
async fn soap_12_takes_cdata_and_a_bad_envelope_is_a_fault() {
    let sandbox = start(Catalogue::empty()).await;
    let envelope = format!(
        r#"<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><ExecuteQuery xmlns="http://perfion.com/"><query><![CDATA[{VERSION}]]></query></ExecuteQuery></Body></Envelope>"#
    );
    let post = client()
        .post(sandbox.perfion_url().clone())
        .bearer_auth(&sandbox.perfion().credentials().token);
    let reply =
        post.header("Content-Type", "application/soap+xml").body(envelope).send().await.unwrap();
    assert_has(&reply.text().await.unwrap(), "\r\n    &lt;Version&gt;5.2.0");
    let fault = request(&sandbox, "").body("<broken>").send().await.unwrap();
    assert_eq!(fault.status(), 500);
    assert_has(&fault.text().await.unwrap(), "<faultstring>");
}

#[tokio::test]
async fn the_files_describe_the_servers() {
    let sandbox = start(Catalogue::empty()).await;
    let dir = tempfile::tempdir().unwrap();
    sandbox.write_files(dir.path()).unwrap();
    let read = |name| std::fs::read_to_string(dir.path().join(name)).unwrap();
    let description: serde_json::Value = serde_json::from_str(&read("sandbox.json")).unwrap();
    assert_eq!(description["perfion_url"], sandbox.perfion_url().as_str());
    assert_has(&read("channel.toml"), &format!("[shopify]\nurl = {}", description["shop_url"]));
}

#[tokio::test]
async fn a_reply_waits_for_perfions_latency() {
    let latency = std::time::Duration::from_millis(200);
    let sandbox = Sandbox::start(Options::new().perfion_latency(latency)).await.unwrap();
    let request = request(&sandbox, r#"<Execute method="GetVersion"/>"#);
    let started = std::time::Instant::now();
    request.send().await.unwrap();
    assert!(started.elapsed() >= latency);
}

#[tokio::test]
async fn requests_bytes_and_delivered_products_are_counted() {
    let sandbox = start(Catalogue::generate(5)).await;
    let reply = request(&sandbox, "<Query/>").send().await.unwrap().bytes().await.unwrap();
    let stats = sandbox.perfion().stats();
    assert_eq!((stats.requests, stats.bytes_sent), (1, reply.len() as u64));

    sandbox.perfion().reset_stats();
    execute(&sandbox, "GetProducts", &[("Index", &["3"]), ("MaxCount", &["4"])]).await;
    execute(&sandbox, "GetProducts", &[("IncludeMappings", &["Key"])]).await;
    let served = client().get(sandbox.perfion_url().join("/sandbox/stats").unwrap()).send().await;
    let served: serde_json::Value = served.unwrap().json().await.unwrap();
    let counts = ["requests", "full_products", "reduced_products"].map(|name| &served[name]);
    assert_eq!(counts, [2, 2, 5]);
}
