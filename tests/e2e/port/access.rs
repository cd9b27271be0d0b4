//! Who gets an answer, and what keeps the port from starting.

use super::*;

#[tokio::test]
async fn on_loopback_only_a_run_needs_the_token_and_a_foreign_host_is_refused() {
    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[WITH_TOKEN]).await;
    expect(port.get("/").header("host", "localhost:1"), 200, "Webshop").await;
    for host in ["shop.example", "127.0.0.1.shop.example", "localhost.shop.example:80"] {
        expect(port.get("/").header("host", host), 403, "Host").await;
    }
    expect(port.post(""), 401, "Bearer").await;
    expect(port.post("").bearer_auth(&TOKEN[1..]), 401, "Bearer").await;
    expect(port.post("").basic_auth("", Some(TOKEN)), 401, "Bearer").await;
    expect(port.get("/sync").bearer_auth(TOKEN), 405, "POST").await;
    expect(port.post("forse=true").bearer_auth(TOKEN), 400, "no option forse").await;
    expect(port.post("").bearer_auth(TOKEN).body(" ".repeat(256 * 1024 + 1)), 413, "bytes").await;
    assert_eq!(port.sync("").await["products"]["created"], 1);
    assert_eq!(port.metric("runs_total{result=\"ok\"}").await, 1.0);
}

#[tokio::test]
async fn off_loopback_all_but_health_needs_the_token() {
    let (rig, anywhere) = (Rig::generated(1).await, (LISTEN, "0.0.0.0:0"));
    let invalid = ("SHELFSYNC_SETTINGS__SYNCTYPE", "often");
    let port = Served::start(&rig, &[anywhere, WITH_TOKEN, invalid]).await;
    expect(port.post("wait=true").bearer_auth(TOKEN), 503, "put off").await;
    expect(port.post("allow_removals=1").bearer_auth(TOKEN), 503, "not kept").await;
    expect(port.get("/healthz").header("host", "pod.example"), 200, "ok").await;
    assert_eq!(expect(port.get("/readyz"), 503, "").await, "The configuration is invalid.\n");
    expect(port.get("/readyz").bearer_auth(TOKEN), 503, "SyncType").await;
    for path in ["/", "/metrics"] {
        expect(port.get(path), 401, "token").await;
        expect(port.get(path).basic_auth(TOKEN, Some("wrong")), 401, "token").await;
        expect(port.get(path).basic_auth("anyone", Some(TOKEN)), 200, "shelfsync").await;
        expect(port.get(path).bearer_auth(TOKEN), 200, "shelfsync").await;
    }

    let rig = Rig::generated(1).await;
    let port = Served::start(&rig, &[anywhere]).await;
    expect(port.get("/healthz"), 200, "ok").await;
    for request in [port.get("/"), port.get("/metrics"), port.post("").bearer_auth("")] {
        expect(request, 403, "SHELFSYNC_HTTP__TOKEN").await;
    }
}

#[tokio::test]
async fn a_bad_table_stops_every_command_and_a_port_in_use_only_run() {
    let rig = Rig::generated(1).await;
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (command, name, value, code, words) in [
        ("sync", LISTEN, "9464", 2, "an IP address"),
        ("plan", "SHELFSYNC_HTTP__TOKEN", "two words", 2, "without spaces"),
        ("run", "SHELFSYNC_HTTP__LISSEN", "1", 2, "listen"),
        ("run", LISTEN, &taken, 2, "change http.listen"),
        ("sync", LISTEN, &taken, 0, ""),
    ] {
        let output = rig.command(&[command]).env(name, value).output().await.unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && text.contains(words), "{command}: {text}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn a_caller_that_stalls_holds_up_neither_a_run_nor_a_stop() {
    use tokio::io::AsyncWriteExt;

    let rig = Rig::generated(1).await;
    let mut port = Served::start(&rig, &[WITH_TOKEN]).await;
    let mut stalled = tokio::net::TcpStream::connect(&port.address).await.unwrap();
    stalled.write_all(b"POST /sync HTTP/1.1\r\nHost: local").await.unwrap();
    assert_eq!(port.sync("").await["products"]["created"], 1);
    port.terminate().await;
}
