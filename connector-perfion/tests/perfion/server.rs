//! A server that plays scripted replies and records requests, and the fixtures that tests share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use connector_core::{
    Channel, Detail, Entity, Key, Kind, Mapping, OutputKind, Page, Result, Selection, Source,
};
use connector_perfion::{Perfion, PerfionOptions};
use quick_xml::escape::{escape, unescape};

pub(crate) const FIRST_PAGE: Selection<'_> = Selection::Range { start: 0, count: 25 };

#[derive(Clone, Debug)]
pub(crate) struct Seen {
    pub(crate) method: Method,
    pub(crate) uri: Uri,
    pub(crate) headers: HeaderMap,
    pub(crate) body: String,
}

impl Seen {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }
}

#[derive(Default)]
struct Script {
    replies: VecDeque<Response>,
    seen: Vec<Seen>,
}

pub(crate) struct Server {
    pub(crate) base: String,
    script: Arc<Mutex<Script>>,
}

impl Server {
    pub(crate) async fn start() -> Self {
        let script = Arc::new(Mutex::new(Script::default()));
        let shared = Arc::clone(&script);
        let play = move |method, uri, headers, body| async move {
            let mut script = shared.lock().unwrap();
            script.seen.push(Seen { method, uri, headers, body });
            script.replies.pop_front().unwrap_or_else(|| StatusCode::IM_A_TEAPOT.into_response())
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let base = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, Router::new().fallback(play)).into_future());
        Self { base, script }
    }

    pub(crate) fn options(&self) -> PerfionOptions {
        PerfionOptions::new(self.base.parse().unwrap(), "Web")
    }

    pub(crate) fn source(&self) -> Perfion {
        self.source_with(|_| {})
    }

    pub(crate) fn source_with(&self, change: impl FnOnce(&mut PerfionOptions)) -> Perfion {
        let mut options = self.options();
        change(&mut options);
        Perfion::new(options).unwrap()
    }

    pub(crate) fn reply(&self, status: u16, body: impl IntoResponse) -> &Self {
        let response = (StatusCode::from_u16(status).unwrap(), body).into_response();
        self.script.lock().unwrap().replies.push_back(response);
        self
    }

    /// Replies with an inner document.
    pub(crate) fn answer(&self, inner: &str) -> &Self {
        self.reply(200, envelope(inner))
    }

    /// The requests since the last call.
    pub(crate) fn seen(&self) -> Vec<Seen> {
        std::mem::take(&mut self.script.lock().unwrap().seen)
    }

    /// The inner documents of the requests since the last call.
    pub(crate) fn queries(&self) -> Vec<String> {
        let query =
            |seen: &Seen| unescape(between(&seen.body, "<query>", "</query>")).unwrap().into();
        self.seen().iter().map(query).collect()
    }
}

pub(crate) fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

pub(crate) fn soap(body: &str) -> String {
    format!(
        r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{body}</s:Body></s:Envelope>"#
    )
}

pub(crate) fn envelope(inner: &str) -> String {
    soap(&format!(
        r#"<ExecuteQueryResponse xmlns="http://perfion.com/"><ExecuteQueryResult>{}</ExecuteQueryResult></ExecuteQueryResponse>"#,
        escape(inner)
    ))
}

pub(crate) fn result(content: &str) -> String {
    format!("<Response><Result>{content}</Result></Response>")
}

pub(crate) fn version() -> String {
    result("<Version>5.2.0</Version>")
}

pub(crate) fn in_channel(content: &str) -> String {
    result(&format!(r#"<Channel name="Web">{content}</Channel>"#))
}

/// A reply with the one product A, which also has `content`.
pub(crate) fn product_with(content: &str) -> String {
    in_channel(&format!(
        r#"<Products><Product id="1"><Fields><Field name="Sku">A</Field></Fields>{content}</Product></Products>"#
    ))
}

pub(crate) fn error_document(exception: &str, message: &str) -> String {
    format!(
        "<Response><Error><Exception>{exception}</Exception><Message>{}</Message>\
         <StackTrace>at Perfion.Run()</StackTrace></Error></Response>",
        escape(message)
    )
}

pub(crate) fn fault(code: &str, reason: &str) -> String {
    soap(&format!(
        "<s:Fault><faultcode>s:{code}</faultcode><faultstring>{}</faultstring></s:Fault>",
        escape(reason)
    ))
}

pub(crate) fn key(text: &str) -> Key {
    Key::new(text).unwrap()
}

pub(crate) fn channel() -> Channel {
    use Entity::{Category, Product, Variant};
    use OutputKind::{Attachment, Context, Field, Image, Key, RelatedCategory};
    let mut channel = Channel::new("Web");
    channel.mappings = [
        (Category, "Tree/Web", "", Context),
        (Category, "Code", "Key", Key),
        (Category, "CategoryShopId", "SyncID", Field),
        (Product, "Article/WebDetail/Online", "", Context),
        (Product, "Value", "Sku", Key),
        (Product, "Name", "Title", Field),
        (Product, "ShopId", "SyncId", Field),
        (Product, "ShopDate", "SyncDate", Field),
        (Product, "ShopMessage", "SyncMsg", Field),
        (Product, "Tree", "Collections", RelatedCategory),
        (Product, "Photo", "Images", Image),
        (Product, "Manual", "Guide", Attachment),
        (Variant, "Value", "Sku", Key),
        (Variant, "Ean", "Barcode", Field),
        (Variant, "VariantShopId", "SyncId", Field),
        (Variant, "VariantShopDate", "SyncDate", Field),
    ]
    .map(|(entity, from, to, kind)| Mapping::new(entity, from, to, kind))
    .into();
    channel
}

/// The first page of a server that answers with `inner`.
pub(crate) async fn read(kind: Kind, inner: &str) -> Result<Page> {
    let server = Server::start().await;
    server.answer(inner).source().read(&channel(), kind, FIRST_PAGE, Detail::Full).await
}
