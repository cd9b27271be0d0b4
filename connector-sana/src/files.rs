//! Files, fetched from the source when they are asked for.

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use connector_core::http::{Effect, Http, HttpOptions};
use connector_core::{Detail, Error, Kind, Result, Selection, Source, paging};
use hyper::{Method, StatusCode};
use indexmap::IndexMap;
use tokio::sync::Semaphore;
use tokio::time::Instant;
use url::Url;

use crate::snapshot::{OwnedFile, fold};
use crate::{SanaOptions, body, mapping};

pub(crate) const MAX_FILE_BYTES: usize = 100 << 20;
const FETCHES_AT_ONCE: usize = 8;
/// An older file is fetched again, and served only if that fails.
const FRESH_FOR: Duration = Duration::from_secs(3600);

pub(crate) struct Files {
    source: Arc<dyn Source>,
    source_host: Option<String>,
    limits: HttpOptions,
    /// By origin. Only the allowed hosts ever get one.
    clients: Mutex<IndexMap<String, Arc<Http>>>,
    cache: Mutex<Cache>,
    fetches: Semaphore,
    has_warned: Once,
}

/// `host:port` of an HTTP address.
pub(crate) fn host_of(url: &Url) -> Option<String> {
    let host = url.host_str().filter(|_| matches!(url.scheme(), "http" | "https"))?;
    Some(format!("{host}:{}", url.port_or_known_default()?))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Files {
    pub(crate) fn new(options: &SanaOptions, source: Arc<dyn Source>) -> Self {
        let mut limits = HttpOptions::default();
        limits.network = options.network.clone();
        (limits.timeout, limits.max_reply_bytes) = (options.timeout(), MAX_FILE_BYTES);
        limits.shares_reply_limit = true;
        let capacity = (options.file_cache_mb as usize).saturating_mul(1 << 20);
        Self {
            source,
            source_host: options.source_url.as_ref().and_then(host_of),
            limits,
            clients: Mutex::default(),
            cache: Mutex::new(Cache { capacity, ..Cache::default() }),
            fetches: Semaphore::new(FETCHES_AT_ONCE),
            has_warned: Once::new(),
        }
    }

    /// The bytes of a file that the snapshot names. Its address is used only if it leads to the
    /// source or to one of `hosts`.
    pub(crate) async fn get(&self, owned: &OwnedFile, hosts: &[String]) -> Result<Bytes> {
        let address = owned.file.url.as_deref().unwrap_or_default();
        let key = format!("{}\n{address}", owned.file.name);
        let cached = |age| lock(&self.cache).get(&key, age);
        if let Some(bytes) = cached(FRESH_FOR) {
            return Ok(bytes);
        }
        let fetch = async {
            let _permit = self.fetches.acquire().await;
            if let Some(bytes) = cached(FRESH_FOR) {
                return Ok(bytes);
            }
            let is_allowed = |host| hosts.iter().chain(&self.source_host).any(|own| *own == host);
            let bytes = match address.parse() {
                Ok(url) if host_of(&url).is_some_and(is_allowed) => self.fetch(url, owned).await?,
                _ => self.embedded(owned).await?,
            };
            lock(&self.cache).put(key.clone(), bytes.clone());
            Ok(bytes)
        };
        let late = |elapsed| {
            Err(Error::temporary(format!("{} is too slow.", self.source.name())).caused_by(elapsed))
        };
        let fetched = tokio::time::timeout(self.limits.timeout, fetch).await.unwrap_or_else(late);
        fetched.or_else(|error| cached(Duration::MAX).ok_or(error))
    }

    /// The file service may want a login that we lack, and the source then gives the file itself.
    async fn fetch(&self, url: Url, owned: &OwnedFile) -> Result<Bytes> {
        let refusal = match self.download(url, &owned.file.name).await {
            Ok(bytes) => return Ok(bytes),
            Err(refusal) => refusal,
        };
        let bytes = self.embedded(owned).await.map_err(|error| refusal.clone().caused_by(error))?;
        self.has_warned.call_once(|| {
            tracing::warn!(
                "A file cannot be fetched from its address, and is read embedded, which is slower. \
                 Let ImageServiceUrl and FileServiceUrl answer without a login. {refusal}"
            );
        });
        Ok(bytes)
    }

    async fn download(&self, url: Url, name: &str) -> Result<Bytes> {
        let (service, origin) = (self.source.name(), url.origin().ascii_serialization());
        let known = lock(&self.clients).get(&origin).cloned();
        let http = match known {
            Some(http) => http,
            None => Arc::new(Http::new(service, &url, &self.limits)?),
        };
        lock(&self.clients).insert(origin, Arc::clone(&http));
        let reply = http.send("file", Effect::Read, http.request(Method::GET, url)).await?;
        let is_page = reply.header("content-type").is_some_and(|own| own.starts_with("text/html"));
        match reply.status {
            StatusCode::OK if is_page && !name.to_lowercase().contains(".htm") => {
                Err(Error::item(format!("{service} gave a web page in place of the file.")))
            }
            StatusCode::OK if !reply.body.is_empty() => Ok(body::of_reply(reply)),
            StatusCode::OK => Err(Error::item(format!("{service} gave an empty file."))),
            status => Err(Error::item(format!("{service} answered HTTP {}.", status.as_u16()))),
        }
    }

    async fn embedded(&self, owned: &OwnedFile) -> Result<Bytes> {
        let channel = self.source.channel().await?;
        let product = Selection::Keys(std::slice::from_ref(&owned.product));
        let page = self.source.read(&channel, Kind::Product, product, Detail::WithFiles).await?;
        let answered = page.items.iter().filter_map(|item| Some(fold(item.key.as_ref()?.as_str())));
        paging::check_keyed(self.source.name(), [fold(owned.product.as_str())], answered)?;
        let items = page.items.iter().flat_map(|item| [item].into_iter().chain(&item.variants));
        let found = (items.flat_map(|item| &item.media))
            .filter(|media| mapping::file_name(media).as_ref() == Some(&owned.file.name))
            .find_map(|media| media.bytes.clone());
        found.ok_or_else(|| {
            Error::item(format!(
                "{} does not give it embedded, and it has no address on that host, \
                 ImageServiceUrl or FileServiceUrl. Correct those settings, or sync again.",
                self.source.name()
            ))
        })
    }
}

/// The least recently used file stands first, and goes first.
#[derive(Default)]
struct Cache {
    files: IndexMap<String, (Instant, Bytes)>,
    size: usize,
    capacity: usize,
}

impl Cache {
    fn get(&mut self, key: &str, max_age: Duration) -> Option<Bytes> {
        let (position, _, (fetched, bytes)) = self.files.get_full(key)?;
        let bytes = (fetched.elapsed() < max_age).then(|| bytes.clone())?;
        self.files.move_index(position, self.files.len() - 1);
        Some(bytes)
    }

    fn put(&mut self, key: String, bytes: Bytes) {
        if let Some((_, old)) = self.files.shift_remove(&key) {
            self.size -= key.len() + old.len();
        }
        if key.len() + bytes.len() > self.capacity {
            return;
        }
        self.size += key.len() + bytes.len();
        // A copy has no spare capacity, so the count is the memory that is held.
        self.files.insert(key, (Instant::now(), Bytes::copy_from_slice(&bytes)));
        while self.size > self.capacity
            && let Some((key, (_, old))) = self.files.shift_remove_index(0)
        {
            self.size -= key.len() + old.len();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn the_cache_drops_the_least_recently_used_to_stay_within_its_size() {
        let mut cache = Cache { capacity: 25, ..Cache::default() };
        let file = |size| Bytes::from(vec![0; size]);
        cache.put("a".into(), file(10));
        cache.put("b".into(), file(10));
        assert!(cache.get("a", FRESH_FOR).is_some());
        cache.put("c".into(), file(10));
        cache.put("d".into(), file(25));
        assert_eq!(
            (cache.files.keys().cloned().collect::<String>(), cache.size),
            ("ac".into(), 22)
        );
        tokio::time::advance(FRESH_FOR).await;
        assert!(cache.get("a", FRESH_FOR).is_none() && cache.get("a", Duration::MAX).is_some());
    }
}
