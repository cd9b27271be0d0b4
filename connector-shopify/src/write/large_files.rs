//! Uploads videos and 3D models, which Shopify does not fetch itself.
//!
//! An upload must announce its exact size, so each passes through a temporary file. A download
//! is streamed into that file, and so is never whole in memory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::http::Effect;
use connector_core::{Error, Key, Result};
use reqwest::Method;
use tokio::sync::Semaphore;

use url::Url;

use super::uploads::{Downloader, split_name, targets};
use crate::client::store::{disk_error, temporary_file};
use crate::client::{self, Client};
use crate::mapping::{GalleryItem, Origin};
use crate::media::ContentType;

/// This bounds the room that is needed in the temporary folder.
const AT_ONCE: usize = 2;

/// A format that Shopify takes.
struct Format {
    content_type: ContentType,
    ending: &'static str,
    mime_type: &'static str,
    /// Bytes near the start of such a file, and where they stand.
    mark: (usize, &'static [u8]),
}

const FORMATS: [Format; 5] = [
    Format {
        content_type: ContentType::Video,
        ending: ".mov",
        mime_type: "video/quicktime",
        mark: (4, b"ftypqt"),
    },
    Format {
        content_type: ContentType::Video,
        ending: ".mp4",
        mime_type: "video/mp4",
        mark: (4, b"ftyp"),
    },
    Format {
        content_type: ContentType::Video,
        ending: ".webm",
        mime_type: "video/webm",
        mark: (0, b"\x1A\x45\xDF\xA3"),
    },
    Format {
        content_type: ContentType::Model,
        ending: ".glb",
        mime_type: "model/gltf-binary",
        mark: (0, b"glTF"),
    },
    Format {
        content_type: ContentType::Model,
        ending: ".usdz",
        mime_type: "model/vnd.usdz+zip",
        mark: (0, b"PK\x03\x04"),
    },
];

/// One run's large files.
pub(crate) struct LargeFiles {
    client: Arc<Client>,
    downloader: Arc<Downloader>,
    turns: Semaphore,
    /// The uploads that no call has taken yet, by product and source digest. A call that is refused
    /// or fails is repeated with the same upload.
    staged: Mutex<HashMap<(Key, String), String>>,
}

impl LargeFiles {
    pub(super) fn new(client: &Arc<Client>, downloader: &Arc<Downloader>) -> Self {
        let (client, downloader) = (Arc::clone(client), Arc::clone(downloader));
        Self { client, downloader, turns: Semaphore::new(AT_ONCE), staged: Mutex::default() }
    }

    /// Fails for a file on a host that we may not download from.
    pub(crate) fn check_host(&self, media: &GalleryItem) -> Result<()> {
        match &media.file.origin {
            Origin::Address(url)
                if media.content_type.is_large_file() && !self.downloader.may_download(url) =>
            {
                Err(Error::item(format!(
                    "Shopify does not fetch {} itself. To have it downloaded and uploaded, add {} \
                     to image_hosts in [shopify].",
                    media.file.name,
                    url.host_str().unwrap_or_default()
                )))
            }
            _ => Ok(()),
        }
    }

    /// The address of the file's staged upload.
    pub(super) async fn address(&self, product: &Key, media: &GalleryItem) -> Result<String> {
        let key = (product.clone(), media.file.source.clone());
        if let Some(address) = self.staged().get(&key) {
            return Ok(address.clone());
        }
        self.check_host(media)?;
        let address = self.upload(media).await?;
        self.staged().insert(key, address.clone());
        Ok(address)
    }

    /// Call it once the product has taken its uploads, since each can be used only once.
    pub(super) fn forget(&self, product: &Key) {
        self.staged().retain(|(own, _), _| own != product);
    }

    async fn upload(&self, media: &GalleryItem) -> Result<String> {
        let _turn = self.turns.acquire().await;
        let room = media.content_type.most_megabytes() << 20;
        let mut sink = Bounded { file: temporary_file()?, room, is_over: false };
        match &media.file.origin {
            Origin::Address(url) => self.download(media, url, &mut sink).await?,
            Origin::Embedded { bytes, .. } => sink.write_all(bytes).map_err(disk_error)?,
        }
        let mut file = sink.file;
        let (size, start) = size_and_start(&mut file).map_err(disk_error)?;
        let Format { ending, mime_type, .. } = format_of(media, &start)?;
        let name = format!("{}{ending}", split_name(&media.file.name).0);
        tracing::info!("Uploading {name}, which has {} MB.", size.div_ceil(1 << 20));
        let target = targets(&self.client, media.content_type.name(), &[(&name, mime_type, size)])
            .await?
            .pop();
        let target = target.ok_or_else(|| client::unreadable(Effect::Read))?;
        self.client.store.upload_file(&target, (&name, mime_type), file, size).await?;
        target.resource_url.ok_or_else(|| client::unreadable(Effect::Read))
    }

    /// Any failure is an item error, so that a broken file server is not taken for a shop outage.
    async fn download(&self, media: &GalleryItem, url: &Url, sink: &mut Bounded) -> Result<()> {
        let (http, name) = (&self.downloader.http, &media.file.name);
        match http.download("download", http.request(Method::GET, url.clone()), sink).await {
            Ok(status) if status == 200 => Ok(()),
            Ok(status) => Err(Error::item(format!(
                "Cannot download {name}: the answer (HTTP {}) is no file. Check its address.",
                status.as_u16()
            ))),
            Err(_) if sink.is_over => Err(Error::item(format!(
                "The file {name} is over Shopify's limit of {} MB. Use a smaller one.",
                media.content_type.most_megabytes()
            ))),
            Err(error) => {
                Err(Error::item(format!("Cannot download {name}: {error}")).caused_by(error))
            }
        }
    }

    fn staged(&self) -> MutexGuard<'_, HashMap<(Key, String), String>> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A file that takes no more than `room` bytes.
struct Bounded {
    file: File,
    room: usize,
    is_over: bool,
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_over |= bytes.len() > self.room;
        if self.is_over {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.file.write(bytes).inspect(|written| self.room -= written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The size and the first bytes of a file that has just been written. It is left ready to be read.
fn size_and_start(file: &mut File) -> io::Result<(u64, Vec<u8>)> {
    let (size, mut start) = (file.stream_position()?, Vec::new());
    file.rewind()?;
    Read::by_ref(file).take(16).read_to_end(&mut start)?;
    file.rewind().map(|()| (size, start))
}

/// The bytes decide, since an address may hide the name. A web page is no file, whatever its name.
fn format_of(media: &GalleryItem, start: &[u8]) -> Result<&'static Format> {
    let formats = || FORMATS.iter().filter(|own| own.content_type == media.content_type);
    let has_mark =
        |own: &&Format| start.get(own.mark.0..).is_some_and(|rest| rest.starts_with(own.mark.1));
    let may_be_file = start.trim_ascii_start().first().is_some_and(|first| *first != b'<');
    let has_ending = |own: &&Format| {
        may_be_file && own.ending.eq_ignore_ascii_case(split_name(&media.file.name).1)
    };
    formats().find(has_mark).or_else(|| formats().find(has_ending)).ok_or_else(|| {
        let endings = Vec::from_iter(formats().map(|own| own.ending)).join(", ");
        Error::item(format!(
            "The file {} is none of the formats that Shopify takes: {endings}. Check its address.",
            media.file.name
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_download_stops_at_the_limit() {
        let mut sink = Bounded { file: temporary_file().unwrap(), room: 5, is_over: false };
        sink.write_all(b"12345").unwrap();
        assert!(sink.write_all(b"6").is_err() && sink.is_over);
        assert_eq!(size_and_start(&mut sink.file).unwrap(), (5, b"12345".into()));
    }
}
