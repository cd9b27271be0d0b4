//! The browsers that have signed in. A cookie holds a random id, and never the token.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::http::HeaderMap;
use axum::http::header::{COOKIE, ORIGIN};
use connector_core::http::SharedSecret;
use secrecy::{ExposeSecret, SecretString};
use tokio::time::Instant;
use uuid::Uuid;

const LIFETIME: Duration = Duration::from_secs(12 * 3600);
/// One more signs the oldest out.
const MAX_SESSIONS: usize = 100;

pub(super) struct Sessions {
    /// It has the port in it, since a browser gives a host's cookies to all of its ports.
    cookie: String,
    form_key: SecretString,
    /// Each id with the time of its sign-in, the oldest first.
    open: Mutex<VecDeque<(SharedSecret, Instant)>>,
}

fn random() -> SecretString {
    format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple()).into()
}

impl Sessions {
    pub(super) fn new(port: u16) -> Self {
        Self { cookie: format!("shelfsync-{port}"), form_key: random(), open: Mutex::default() }
    }

    /// What a form must send back. Only a signed-in browser is shown it, and no other site can
    /// read that page.
    pub(super) fn form_key(&self) -> &str {
        self.form_key.expose_secret()
    }

    pub(super) fn is_form_key(&self, given: &str) -> bool {
        SharedSecret::new(&self.form_key).is(given)
    }

    /// Opens a session, and gives the value for `Set-Cookie`.
    pub(super) fn begin(&self, headers: &HeaderMap) -> String {
        let (id, mut open) = (random(), self.open());
        if open.len() >= MAX_SESSIONS {
            open.pop_front();
        }
        open.push_back((SharedSecret::new(&id), Instant::now()));
        // Behind a proxy, only the browser's `Origin` header tells that it uses TLS.
        let is_secure =
            headers.get(ORIGIN).is_some_and(|own| own.as_bytes().starts_with(b"https:"));
        let (id, seconds) = (id.expose_secret(), LIFETIME.as_secs());
        let secure = if is_secure { "; Secure" } else { "" };
        // `Lax` lets the link in an alert open the page signed in.
        format!("{}={id}; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}", self.cookie)
    }

    /// Ends the request's session, and gives the value for `Set-Cookie`.
    pub(super) fn end(&self, headers: &HeaderMap) -> String {
        self.open().retain(|(id, _)| !self.ids(headers).any(|given| id.is(given)));
        format!("{}=; Max-Age=0", self.cookie)
    }

    pub(super) fn has(&self, headers: &HeaderMap) -> bool {
        self.ids(headers).any(|given| self.open().iter().any(|(id, _)| id.is(given)))
    }

    /// A browser sends two cookies of one name if a proxy serves two channels under two paths.
    fn ids<'a>(&'a self, headers: &'a HeaderMap) -> impl Iterator<Item = &'a str> {
        // Another program's cookie on this host need not be ASCII.
        let cookies =
            headers.get_all(COOKIE).iter().flat_map(|own| own.as_bytes().split(|b| *b == b';'));
        let ids =
            cookies.filter_map(|own| str::from_utf8(own).ok()?.trim().strip_prefix(&self.cookie));
        ids.filter_map(|rest| rest.strip_prefix('=')).take(4)
    }

    fn open(&self) -> MutexGuard<'_, VecDeque<(SharedSecret, Instant)>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|(_, since)| since.elapsed() < LIFETIME);
        open
    }
}

#[cfg(test)]
mod tests {
    use axum::http::HeaderValue;

    use super::*;

    fn sign_in(sessions: &Sessions) -> HeaderMap {
        let cookie = sessions.begin(&HeaderMap::new());
        let cookie = format!("other=å; {}", cookie.split(';').next().unwrap());
        HeaderMap::from_iter([(COOKIE, HeaderValue::from_bytes(cookie.as_bytes()).unwrap())])
    }

    #[tokio::test(start_paused = true)]
    async fn a_session_ends_on_request_with_age_or_when_there_are_too_many() {
        let sessions = Sessions::new(1);
        let [oldest, left, kept] = [(); 3].map(|()| sign_in(&sessions));
        sessions.end(&left);
        assert_eq!([&oldest, &left, &kept].map(|own| sessions.has(own)), [true, false, true]);
        (1..MAX_SESSIONS).for_each(|_| drop(sign_in(&sessions)));
        assert_eq!([&oldest, &kept].map(|own| sessions.has(own)), [false, true]);
        tokio::time::advance(LIFETIME).await;
        assert!(!sessions.has(&kept));
    }
}
