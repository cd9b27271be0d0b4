//! Ties a share of a memory budget to the bytes that it was taken for.

use bytes::Bytes;
use connector_core::http::Reply;

struct Guarded<G> {
    bytes: Vec<u8>,
    _guard: G,
}

impl<G> AsRef<[u8]> for Guarded<G> {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Keeps `guard` alive until the last use of `bytes`, which may be their way to a slow caller.
pub(crate) fn guarded(bytes: impl Into<Vec<u8>>, guard: impl Send + 'static) -> Bytes {
    Bytes::from_owner(Guarded { bytes: bytes.into(), _guard: guard })
}

/// A reply's body, which goes on counting towards its client's limit.
pub(crate) fn of_reply(mut reply: Reply) -> Bytes {
    guarded(std::mem::take(&mut reply.body), reply)
}
