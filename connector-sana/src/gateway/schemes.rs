//! Which kinds of login can cross the relay.
//!
//! Windows' logins are bound to a connection and not to a request, and the connection that reaches
//! the ERP is not the caller's.

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, HeaderValue, WWW_AUTHENTICATE};

fn is_bound(login: &str) -> bool {
    let scheme = login.split_whitespace().next().unwrap_or_default();
    ["NTLM", "Negotiate", "Kerberos"].iter().any(|own| own.eq_ignore_ascii_case(scheme))
}

pub(super) fn has_windows_login(request: &HeaderMap) -> bool {
    request.get_all(AUTHORIZATION).iter().filter_map(|own| own.to_str().ok()).any(is_bound)
}

/// Takes Windows' logins out of a reply's offers. Says whether it offered only those.
pub(super) fn drop_windows_offers(reply: &mut HeaderMap) -> bool {
    let headers = Vec::from_iter(reply.get_all(WWW_AUTHENTICATE).iter().cloned());
    reply.remove(WWW_AUTHENTICATE);
    for header in &headers {
        let text = String::from_utf8_lossy(header.as_bytes());
        let kept = offers(&text).into_iter().filter(|offer| !is_bound(offer));
        for offer in kept.filter_map(|offer| HeaderValue::from_bytes(offer.trim().as_bytes()).ok())
        {
            reply.append(WWW_AUTHENTICATE, offer);
        }
    }
    !headers.is_empty() && !reply.contains_key(WWW_AUTHENTICATE)
}

/// The offers in one header. Commas separate both those and their `name=value` parameters.
fn offers(header: &str) -> Vec<String> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let parts = header.split(|character| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        character == ',' && !is_quoted
    });
    let mut offers: Vec<String> = Vec::new();
    for part in parts.filter(|part| !part.trim().is_empty()) {
        let is_parameter = part.split_once('=').is_some_and(|(name, _)| !name.trim().contains(' '));
        match offers.last_mut() {
            Some(offer) if is_parameter => offer.extend([",", part]),
            _ => offers.push(part.to_owned()),
        }
    }
    offers
}
