//! Credentials reach their own host, and no output.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use connector_core::Stop;
use connector_sandbox::Entity::Product;
use connector_shopify::Shopify;
use serde_json::json;

use super::relay::{Exchange, relay};
use super::{perfion_login, shopify_login, stderr, stored, write_channel, written};
use crate::support::Rig;

#[tokio::test]
async fn shopify_over_plain_http_is_refused_before_anything_can_connect() {
    let rig = Rig::generated(0).await;
    let build = |url: &str| {
        let mut options = rig.shopify_options.clone();
        options.url = url.parse().unwrap();
        Shopify::new(options, rig.sandbox.perfion_url()).err().map(|error| error.to_string())
    };
    for url in ["http://shop.invalid", "http://localhost.invalid", "http://127.0.0.1.invalid"] {
        assert!(build(url).unwrap().contains("plain HTTP"), "{url}");
    }
    assert_eq!(build(rig.sandbox.shop_url().as_str()), None);
}

#[tokio::test]
async fn no_redirect_is_followed() {
    for is_shop in [true, false] {
        let mut rig = Rig::generated(1).await;
        let (url, faults) = match is_shop {
            true => (&mut rig.shopify_options.url, rig.sandbox.shop_faults()),
            false => (&mut rig.perfion_options.url, rig.sandbox.perfion_faults()),
        };
        let elsewhere = relay(url, |_| StatusCode::OK.into_response()).await;
        *url = relay(url, move |_| Redirect::temporary(elsewhere.as_str()).into_response()).await;
        // Both servers pass what they get to the stand-in, where it is counted.
        let moments = Arc::new(AtomicUsize::new(0));
        let counter = moments.clone();
        faults.hook(move |moment, _| {
            counter
                .fetch_add((moment == connector_sandbox::Moment::Before).into(), Ordering::Relaxed);
        });
        let stopped = rig.sync().await.summary.stopped;
        assert!(matches!(&stopped, Some(Stop::Configuration(why)) if why.contains("307")));
        assert_eq!(moments.load(Ordering::Relaxed), 1);
    }
}

/// The credentials in a request's headers, as they travel.
fn carried(exchange: &Exchange) -> Vec<String> {
    let headers = ["authorization", "pwd", "x-shopify-access-token"];
    let values = headers.iter().filter_map(|name| exchange.headers.get(*name)?.to_str().ok());
    values.map(|value| value.rsplit(' ').next().unwrap().to_owned()).collect()
}

/// The requests to fail, and a reply that quotes the given text.
type Echo = (&'static str, fn(String) -> Response);

fn soap(body: &str) -> String {
    format!(
        "<Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body>{body}</Body></Envelope>"
    )
}

fn page(status: StatusCode, text: String) -> Response {
    (status, Html(format!("<html><head><title>{text}</title></head></html>"))).into_response()
}

const ECHOES: [Echo; 9] = [
    ("/token?", |text| page(StatusCode::INTERNAL_SERVER_ERROR, text)),
    ("/oauth/", |text| page(StatusCode::BAD_REQUEST, text)),
    ("GetConfiguration", |text| page(StatusCode::UNAUTHORIZED, text)),
    ("GetProducts", |text| page(StatusCode::INTERNAL_SERVER_ERROR, text)),
    ("id=\"Keys\"", |text| {
        let fault = format!(
            "<Fault><faultcode>Client</faultcode><faultstring>{text}</faultstring></Fault>"
        );
        (StatusCode::INTERNAL_SERVER_ERROR, soap(&fault)).into_response()
    }),
    ("mutation UpdateProduct", |text| page(StatusCode::BAD_GATEWAY, text)),
    ("mutation UpdateProduct", |text| {
        json!({ "errors": [{ "message": text }] }).to_string().into_response()
    }),
    ("mutation UpdateProduct", |text| {
        let data = json!({ "result": { "userErrors": [{ "message": text }] } });
        json!({ "data": data }).to_string().into_response()
    }),
    ("query Shop", |text| ([("x-shopify-api-version", text)], "{}").into_response()),
];

#[tokio::test]
async fn no_secret_reaches_any_output_even_when_the_server_echoes_it() {
    for auth in ["bearer", "basic", "headers", "token"] {
        let rig = Rig::generated(1).await;
        let login = rig.perfion().credentials();
        let given = [
            &login.token,
            &login.password,
            &rig.shop().token(),
            &rig.shop().client_credentials().1,
        ];
        let secrets = Arc::new(Mutex::new(BTreeSet::from(given.map(String::clone))));
        let echo = Arc::new(Mutex::new(None::<Echo>));
        let (seen, current) = (secrets.clone(), echo.clone());
        let answer = move |exchange: Exchange| {
            seen.lock().unwrap().extend(carried(&exchange));
            let request =
                format!("{} {}", exchange.address, exchange.request.replace("&quot;", "\""));
            match current.lock().unwrap().filter(|(matching, _)| request.contains(matching)) {
                Some((_, reply)) => {
                    let said = carried(&exchange).pop().unwrap_or(request);
                    reply(format!("Echoed {said}"))
                }
                None => exchange.pass_on(),
            }
        };
        let perfion_url = relay(rig.sandbox.perfion_url(), answer.clone()).await;
        let shop_url = relay(rig.sandbox.shop_url(), answer).await;
        let perfion = match auth {
            "bearer" => format!("token = '{}'", login.token),
            _ => perfion_login(&rig, auth),
        };
        let shop = match auth {
            "bearer" | "basic" => format!("token = '{}'", rig.shop().token()),
            _ => shopify_login(&rig),
        };
        let shop = format!("[shopify]\nurl = '{shop_url}'\n{shop}\n[log]\nlevel = 'trace'");
        write_channel(&rig, perfion_url.as_str(), &perfion, &shop);

        let (mut printed, mut messages) = (String::new(), String::new());
        for (round, next) in [None].into_iter().chain(ECHOES.map(Some)).enumerate() {
            *echo.lock().unwrap() = next;
            rig.edit(Product, "p1", "Title", &format!("Round {round}"));
            let output = rig.binary(&["sync", "--json"]).await;
            printed += &(stderr(&output) + &String::from_utf8_lossy(&output.stdout));
            messages += &format!("{:?}", stored(&rig, "SyncMsg"));
        }
        for text in [printed, messages, written(&rig, "log"), written(&rig, "jsonl")] {
            assert!(text.contains("Echoed"), "{auth}: {text}");
            for secret in secrets.lock().unwrap().iter() {
                let leaks = Vec::from_iter(text.lines().filter(|line| line.contains(secret)));
                assert_eq!(leaks, [""; 0], "{auth}");
            }
        }
    }
}
