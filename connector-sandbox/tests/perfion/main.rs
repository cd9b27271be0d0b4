//! The Perfion stand-in, its catalogues and its faults, through real sockets.
#![allow(clippy::unwrap_used)]

mod catalogues;
mod dates;
mod ecommerce;
mod faults;
mod query;
mod transport;
mod xliff;

use connector_sandbox::{Catalogue, Options, Sandbox};
use quick_xml::escape::{escape, unescape};

async fn start(catalogue: Catalogue) -> Sandbox {
    Sandbox::start(Options::new().catalogue(catalogue)).await.unwrap()
}

fn client() -> reqwest::Client {
    reqwest::Client::builder().no_proxy().build().unwrap()
}

fn anonymous(sandbox: &Sandbox, query: &str) -> reqwest::RequestBuilder {
    client()
        .post(sandbox.perfion_url().clone())
        .header("Content-Type", "text/xml; charset=utf-8")
        .header("SOAPAction", "\"http://perfion.com/ExecuteQuery\"")
        .body(format!(
            r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><ExecuteQuery xmlns="http://perfion.com/"><query>{}</query></ExecuteQuery></s:Body></s:Envelope>"#,
            escape(query)
        ))
}

fn request(sandbox: &Sandbox, query: &str) -> reqwest::RequestBuilder {
    anonymous(sandbox, query).bearer_auth(&sandbox.perfion().credentials().token)
}

/// The inner reply, without its indentation.
async fn call(sandbox: &Sandbox, query: &str) -> String {
    let reply = request(sandbox, query).send().await.unwrap().text().await.unwrap();
    let inner = between(&reply, "<ExecuteQueryResult>", "</ExecuteQueryResult>")[0];
    unescape(inner).unwrap().split("\r\n").map(str::trim_start).collect()
}

async fn execute(sandbox: &Sandbox, method: &str, parameters: &[(&str, &[&str])]) -> String {
    let mut query = format!(
        r#"<Execute method="{method}"><Parameter id="Channel" value="{}"/>"#,
        sandbox.channel()
    );
    for (id, values) in parameters {
        query += &format!(
            r#"<Parameter id="{id}"><Value>{}</Value></Parameter>"#,
            values.join("</Value><Value>")
        );
    }
    call(sandbox, &(query + "</Execute>")).await
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> Vec<&'a str> {
    text.split(before).skip(1).map(|rest| rest.split_once(after).unwrap().0).collect()
}

/// The base values of the items in a Query API reply, with spaces between them.
fn base_values(reply: &str) -> String {
    let values = between(reply, r#"<Value seq="0""#, "<").into_iter();
    Vec::from_iter(values.map(|rest| rest.split_once('>').unwrap().1)).join(" ")
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part}\nis not in\n{text}");
}
