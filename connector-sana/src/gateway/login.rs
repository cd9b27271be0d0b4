//! Asks the ERP whether a caller's login is good.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use bytes::Bytes;
use hyper::header::{AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE, COOKIE, HeaderValue};
use hyper::{HeaderMap, StatusCode};
use sha2::{Digest, Sha256};
use tokio::sync::OnceCell;

use super::soap::Method;
use super::{Failure, GatewayState, Response, XML};
use crate::enrich::Call;
use crate::mismatch::Mismatch;

/// `None` if the caller may have product data. Otherwise the ERP's refusal, with its challenge.
type Verdict = Result<Option<Response>, Failure>;

/// The checks that are under way, by a digest of their login and call. Callers who come meanwhile
/// share the verdict.
#[derive(Default)]
pub(super) struct LoginChecks(Mutex<HashMap<[u8; 32], Weak<OnceCell<Verdict>>>>);

impl LoginChecks {
    fn join(&self, headers: &HeaderMap, probe: &[u8]) -> Arc<OnceCell<Verdict>> {
        let login =
            Sha256::digest(headers.get(AUTHORIZATION).map_or(&[][..], HeaderValue::as_bytes));
        let key = Sha256::new_with_prefix(login).chain_update(probe).finalize().into();
        let mut checks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        checks.retain(|_, check| check.upgrade().is_some_and(|check| !check.initialized()));
        let check = checks.get(&key).and_then(Weak::upgrade).unwrap_or_default();
        checks.insert(key, Arc::downgrade(&check));
        check
    }
}

impl GatewayState {
    pub(super) async fn authenticate(
        &self,
        headers: &HeaderMap,
        call: &Call,
        method: &Method,
    ) -> Verdict {
        if self.access.has_token(headers) || self.access.is_remembered(headers) {
            return Ok(None);
        } else if self.erp.is_none() {
            return Err(Failure::needs_token());
        }
        let probe = self.login_probe(call, method);
        let check = self.login_checks.join(headers, &probe);
        // Another caller's check may have ended since the look above.
        if self.access.is_remembered(headers) {
            return Ok(None);
        }
        check.get_or_init(|| self.check_login(headers.clone(), probe)).await.clone()
    }

    /// A call to the same codeunit that changes nothing.
    fn login_probe(&self, call: &Call, method: &Method) -> Bytes {
        let names = &*self.enricher.names;
        let context = names.context_parameters.iter();
        let context =
            Vec::from_iter(context.filter_map(|name| Some((name, call.all(name).pop()?))));
        let context = context.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        let parameters = Vec::from_iter(context.chain([(&*names.table, &*names.product)]));
        method.call(names, &names.get_entity_fields, &parameters).into()
    }

    async fn check_login(&self, mut headers: HeaderMap, probe: Bytes) -> Verdict {
        let is_refusal = |reply: &Response| matches!(reply.status().as_u16(), 401 | 403);
        headers.remove(COOKIE);
        headers.remove(CONTENT_ENCODING);
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(XML));
        let reply = self.ask_erp(headers.clone(), probe.clone()).await?;
        if reply.status() != StatusCode::OK && !is_refusal(&reply) {
            self.enricher.traffic.warn(&Mismatch::ProbeRefused(reply.status().as_u16()));
        }
        if reply.status() != StatusCode::OK || self.read_reply(&reply).await?.is_none() {
            return Ok(Some(reply));
        }
        drop(reply);
        // An ERP that needs no login accepts any, so it must also refuse the call without one.
        let mut anonymous = headers.clone();
        if anonymous.remove(AUTHORIZATION).is_none()
            || !is_refusal(&self.ask_erp(anonymous, probe).await?)
        {
            self.enricher.traffic.warn(&Mismatch::ErpNeedsNoLogin);
            return Err(Failure::needs_token());
        }
        self.access.remember(&headers);
        Ok(None)
    }
}
