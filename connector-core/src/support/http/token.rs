//! An access token that expires.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Result;

/// Holds one token for many tasks, and renews it once for all of them.
#[derive(Debug, Default)]
pub struct TokenCache(Mutex<Option<(SecretString, Option<Instant>)>>);

impl TokenCache {
    /// The current token. `issue` gives a new one with its lifetime, if that is known; it is asked
    /// when nine tenths of the last one's have passed.
    pub async fn get<F>(&self, issue: impl FnOnce() -> F) -> Result<SecretString>
    where
        F: Future<Output = Result<(SecretString, Option<Duration>)>>,
    {
        let mut held = self.0.lock().await;
        let now = Instant::now();
        if let Some((token, renew_at)) = &*held
            && renew_at.is_none_or(|renew_at| now < renew_at)
        {
            return Ok(token.clone());
        }
        let (token, lifetime) = issue().await?;
        let renew_at = lifetime.and_then(|lifetime| now.checked_add(lifetime - lifetime / 10));
        *held = Some((token.clone(), renew_at));
        Ok(token)
    }

    /// Forgets a token that was refused, unless another task has replaced it already.
    pub async fn reject(&self, refused: &SecretString) {
        self.0.lock().await.take_if(|(token, _)| token.expose_secret() == refused.expose_secret());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_token_is_renewed_early_and_after_a_refusal() {
        let cache = TokenCache::default();
        let get = async |next: &'static str| {
            let issue = || async { Ok((next.into(), Some(Duration::from_secs(100)))) };
            cache.get(issue).await.unwrap().expose_secret().to_owned()
        };
        assert_eq!(get("first").await, "first");
        tokio::time::advance(Duration::from_secs(89)).await;
        assert_eq!(get("second").await, "first");
        tokio::time::advance(Duration::from_secs(2)).await;
        assert_eq!(get("second").await, "second");
        cache.reject(&"first".into()).await;
        assert_eq!(get("third").await, "second");
        cache.reject(&"second".into()).await;
        assert_eq!(get("third").await, "third");
    }
}
