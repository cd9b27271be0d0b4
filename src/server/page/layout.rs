//! The frame around every page, and the parts that several share.
//!
//! maud escapes all text for HTML. Text from outside also goes through [`escape`], which shows the
//! characters that could reorder or hide it.

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use jiff::Timestamp;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::visit::{FORM_KEY, Visit};
use super::words::{address, time};
use crate::adapters::Names;
use crate::exit::Failure;
use crate::output::escape;

/// How many items one page of a long list has.
pub(super) const PAGE_ITEMS: usize = 100;
const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' \
    viewBox='0 0 16 16'%3E%3Cpath d='M1 2h9v3H1zM4 6.5h11v3H4zM1 11h9v3H1z' \
    fill='%233b63e0'/%3E%3C/svg%3E";

impl Visit {
    /// A whole page. A caller who may not read is not told which channel this is.
    pub(super) fn page(&self, status: StatusCode, title: &str, body: Markup) -> Response {
        let Names { channel, shop_kind, .. } = &self.server.names;
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title {
                        (escape(title)) " · "
                        @if self.may_read { (escape(channel)) " → " (shop_kind) }
                        @else { "shelfsync" }
                    }
                    link rel="icon" href=(ICON);
                    style { (PreEscaped(include_str!("page.css"))) }
                    script src="page.js" defer {}
                }
                body {
                    (self.header())
                    main {
                        p #offline .notice.bad role="alert" hidden {
                            "shelfsync does not answer, so this page is out of date. "
                            a href="" { "Reload" }
                        }
                        (body)
                    }
                    footer #footer data-live {
                        "shelfsync " (env!("CARGO_PKG_VERSION")) ", at " (time(Timestamp::now()))
                        ". Times are in UTC. "
                        noscript { "Without scripts, this page does not refresh itself." }
                    }
                }
            }
        };
        (status, Html(page.into_string())).into_response()
    }

    fn header(&self) -> Markup {
        let Names { source, channel, shop_kind, shop } = &self.server.names;
        html! {
            header {
                div .identity {
                    a .brand href="./" {
                        img src=(ICON) alt="" width="20" height="20";
                        @if self.may_read { (escape(channel)) } @else { "shelfsync" }
                    }
                    @if self.may_read {
                        p .dim { (escape(source)) " → " (shop_kind) " at " (escape(shop)) }
                    }
                }
                @if self.may_read {
                    form .search action="search" role="search" {
                        input #q type="search" name="q" value=(self.value("q")) required
                            placeholder="Key, SKU or title" aria-label="Search by key, SKU or title";
                        button { "Search" }
                    }
                }
                div #account data-live {
                    @if self.server.access.sessions.has(&self.headers) {
                        (self.form("sign-out", &[], html! { button .quiet { "Sign out" } }))
                    } @else if !self.is_signed_in {
                        a .button.quiet href="sign-in" { "Sign in" }
                    }
                }
            }
        }
    }

    /// A form that posts these values. Without a sign-in it lacks the key, so it cannot act.
    pub(super) fn form(&self, action: &str, values: &[(&str, &str)], content: Markup) -> Markup {
        let key = self.is_signed_in.then(|| (FORM_KEY, self.server.access.sessions.form_key()));
        html! {
            form method="post" action=(action) {
                @for (name, value) in values.iter().chain(&key) {
                    input type="hidden" name=(name) value=(value);
                }
                (content)
            }
        }
    }

    /// A button that acts, or for a visitor who has not signed in, one that leads there.
    pub(super) fn button(
        &self,
        action: &str,
        values: &[(&str, &str)],
        label: &str,
        class: &str,
    ) -> Markup {
        if !self.is_signed_in {
            return html! {
                a class={ "button " (class) } href="sign-in" title="Sign in first" { (label) "…" }
            };
        }
        self.form(action, values, html! { button class=(class) { (label) } })
    }

    /// The page that says why nothing was done or can be shown.
    pub(super) fn refusal(&self, status: StatusCode, why: &str) -> Response {
        let body = html! {
            section .card.narrow {
                h1 { "That did not work" }
                p { (escape(why)) }
                p { a href="./" { "Back to the status page" } }
            }
        };
        self.page(status, "That did not work", body)
    }

    pub(super) fn failure(&self, failure: &Failure) -> Response {
        let status = match failure {
            Failure::Configuration(_) => StatusCode::NOT_FOUND,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        self.refusal(status, &failure.to_string())
    }

    /// How many items of a long list come before this page.
    pub(super) fn skipped(&self) -> usize {
        self.value("from").parse::<u32>().unwrap_or(0) as usize
    }

    /// The links to the pages before and after this one, in a list of `count` items.
    pub(super) fn pager(&self, path: &str, values: &[(&str, &str)], count: usize) -> Markup {
        let (from, end) = (self.skipped(), self.skipped().saturating_add(PAGE_ITEMS));
        let at = |from: usize| address(path, &[values, &[("from", &from.to_string())]].concat());
        html! {
            @if count > PAGE_ITEMS || from > 0 {
                nav .actions aria-label="Pages" {
                    @if from > 0 {
                        a .button href=(at(from.saturating_sub(PAGE_ITEMS))) { "Previous" }
                    }
                    span .dim { (count.min(from + 1)) " to " (count.min(end)) " of " (count) }
                    @if end < count { a .button href=(at(end)) { "Next" } }
                }
            }
        }
    }
}

pub(super) fn back() -> Markup {
    html! { p .back { a href="./" { "← Status" } } }
}

/// Sentences from outside, as a list.
pub(super) fn notes<'a>(notes: impl IntoIterator<Item = &'a String>) -> Markup {
    html! { @for note in notes { p .note { (escape(note)) } } }
}
