//! Who may press a button.

use reqwest::redirect::Policy;

use super::*;

const ACTIONS: [&str; 7] =
    ["approve", "pause", "resume", "sync-now", "undo-preview", "undo", "sign-out"];

#[tokio::test]
async fn an_action_needs_the_token_and_a_form_of_the_page_itself() {
    let rig = Rig::generated(1).await;
    let mut port = Served::start(&rig, &[WITH_TOKEN]).await;
    port.client = Client::builder().no_proxy().redirect(Policy::none()).build().unwrap();
    assert!(!expect(port.get("/"), 200, "href=\"sign-in\"").await.contains("form_key"));
    expect(port.post_form("sign-in", &[("token", "guess")]), 403, "not the token").await;

    let reply = port.post_form("sign-in", &[("token", TOKEN)]).send().await.unwrap();
    let set = reply.headers()["set-cookie"].to_str().unwrap();
    assert!(set.contains("HttpOnly") && !set.contains(TOKEN), "{set}");
    let cookie = set.split(';').next().unwrap();
    let key =
        field(&expect(port.get("/").header("cookie", cookie), 200, "Sign out").await, "form_key");
    let key = [("form_key", &*key)];
    for action in ACTIONS {
        let signed_in = |values| port.post_form(action, values).header("cookie", cookie);
        expect(port.post_form(action, &key), 403, "not signed in").await;
        expect(port.post_form(action, &key).bearer_auth("guess"), 403, "not signed in").await;
        expect(signed_in(&[]), 403, "not from the page").await;
        expect(port.post_form(action, &[]).basic_auth("", Some(TOKEN)), 403, "not from the page")
            .await;
        expect(signed_in(&key).header("sec-fetch-site", "same-site"), 403, "Another site").await;
    }
    expect(port.get("/pause").header("cookie", cookie), 405, "POST").await;
    expect(port.post("").header("cookie", cookie), 401, "Bearer").await;
    assert_eq!((port.metric("paused").await, port.metric("runs_waiting").await), (0.0, 0.0));

    expect(port.post_form("pause", &key).header("cookie", cookie), 303, "").await;
    assert_eq!(port.metric("paused").await, 1.0);
    expect(port.post_form("sign-out", &key).header("cookie", cookie), 303, "").await;
    expect(port.post_form("resume", &key).header("cookie", cookie), 403, "not signed in").await;
    assert!(!port.logged("127.0.0.1 signed out").await.contains(TOKEN));
}

#[tokio::test]
async fn off_loopback_a_browser_is_told_how_to_sign_in_and_nothing_else() {
    let (rig, anywhere) = (Rig::generated(1).await, (LISTEN, "0.0.0.0:0"));
    let port = Served::start(&rig, &[anywhere, WITH_TOKEN]).await;
    for path in ["/", "/held", "/run", "/search?q=p", "/item?key=p1", "/undo"] {
        let reply = port.get(path).header("accept", "text/html").send().await.unwrap();
        assert_eq!(reply.status(), 401);
        assert_eq!(reply.headers()["www-authenticate"], "Basic realm=\"shelfsync\"");
        assert_eq!(reply.headers()["content-type"], "text/html; charset=utf-8");
        let page = reply.text().await.unwrap();
        assert!(page.contains("name=\"token\"") && !page.contains("Webshop"), "{page}");
    }
    port.kill().await;

    let port = Served::start(&rig, &[]).await;
    expect(port.get("/sign-in"), 200, "http.token_file").await;
    expect(port.post_form("sign-in", &[("token", "")]), 403, "none is configured").await;
    expect(port.post_form("pause", &[]).bearer_auth(""), 403, "none is configured").await;
}
