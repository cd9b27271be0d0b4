//! Gives each file an address that Shopify can fetch it from.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use connector_core::http::{Effect, Http};
use connector_core::{Error, Key, Result};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::{Mutex, Semaphore};
use url::Url;

use super::large_files::LargeFiles;
use crate::ShopifyOptions;
use crate::client::store::Target;
use crate::client::{self, Client, cost, documents};
use crate::gid::{Gid, digest};
use crate::live::{Node, Nodes};
use crate::mapping::{Desired, File, GalleryItem, Origin, last_segment};
use crate::media::ContentType;
use crate::metafields::Type;

/// Shopify's limit on an image.
const LARGEST_DOWNLOAD: usize = 20 << 20;
/// How many files are held in memory at once for one item.
const STAGED_AT_ONCE: usize = 10;

/// The connection that downloads files. It carries no credentials.
pub(crate) struct Downloader {
    pub(super) http: Http,
    /// The hosts that we may download from.
    hosts: Vec<String>,
    upload_images: bool,
}

impl Downloader {
    pub(crate) fn new(options: &ShopifyOptions, source: &Url) -> Result<Self> {
        let hosts = options.image_hosts.iter().map(String::as_str).chain(source.host_str());
        let limits = options.http(LARGEST_DOWNLOAD);
        Ok(Self {
            http: Http::new(
                "The image server",
                if options.image_hosts.is_empty() { source } else { &options.url },
                &limits,
            )?,
            hosts: hosts.map(|host| host.trim().to_lowercase()).collect(),
            upload_images: options.upload_images,
        })
    }

    /// Whether all that is at this address's host is downloaded and uploaded.
    fn downloads(&self, url: &Url) -> bool {
        self.upload_images && self.may_download(url)
    }

    pub(super) fn may_download(&self, url: &Url) -> bool {
        url.host_str().is_some_and(|host| self.hosts.iter().any(|own| own == host))
    }
}

/// One run's files.
pub(crate) struct Uploads {
    client: Arc<Client>,
    downloader: Arc<Downloader>,
    /// The library files made or found in this run, by source digest.
    library: Mutex<HashMap<String, Gid>>,
    fingerprinting: Semaphore,
    pub(crate) large_files: LargeFiles,
}

/// A file in memory.
struct FileData {
    name: String,
    mime_type: String,
    bytes: Bytes,
}

#[derive(Deserialize)]
struct Found {
    files: Nodes<Value>,
}

impl Uploads {
    pub(crate) fn new(client: &Arc<Client>, downloader: &Arc<Downloader>) -> Self {
        Self {
            client: Arc::clone(client),
            downloader: Arc::clone(downloader),
            library: Mutex::default(),
            fingerprinting: Semaphore::new(STAGED_AT_ONCE),
            large_files: LargeFiles::new(client, downloader),
        }
    }

    /// Downloads the files that we would upload, so that new content at an old address is a change.
    /// One that cannot be had counts as unchanged, with a warning.
    pub(crate) async fn fingerprint(&self, desired: &mut Desired) {
        let (mut contents, mut warnings) = (HashMap::new(), Vec::new());
        for file in desired.files() {
            let Origin::Address(url) = &file.origin else { continue };
            if !self.downloader.downloads(url) || contents.contains_key(&file.source) {
                continue;
            }
            let _turn = self.fingerprinting.acquire().await;
            let content = self.download(file, url).await.map(|data| digest(&data.bytes, 16));
            let content = content.inspect_err(|error| warnings.push(error.to_string()));
            contents.insert(file.source.clone(), content.unwrap_or_default());
        }
        if !contents.is_empty() {
            desired.add_contents(&contents);
            desired.warnings.append(&mut warnings);
        }
    }

    /// For each image its own address, or that of a staged upload.
    pub(super) async fn addresses<'a>(
        &self,
        files: impl Iterator<Item = &'a File>,
    ) -> Result<Vec<String>> {
        let files: Vec<_> = files.collect();
        let mut addresses = Vec::new();
        for part in files.chunks(STAGED_AT_ONCE) {
            addresses.extend(self.stage(part, "IMAGE").await?);
        }
        Ok(addresses)
    }

    /// As [`Self::addresses`], for the media of a product, which are in the order of their
    /// sections.
    pub(super) async fn media_addresses(
        &self,
        product: &Key,
        media: &[GalleryItem],
    ) -> Result<Vec<String>> {
        let (images, others) =
            media.split_at(media.partition_point(|own| own.content_type == ContentType::Image));
        let mut addresses = self.addresses(images.iter().map(|own| &own.file)).await?;
        for own in others {
            addresses.push(match self.public_address(own) {
                Some(address) => address,
                None => self.large_files.address(product, own).await?,
            });
        }
        Ok(addresses)
    }

    /// The media's own addresses, unless one of them must be staged.
    pub(super) fn public_addresses(&self, media: &[GalleryItem]) -> Option<Vec<String>> {
        media.iter().map(|own| self.public_address(own)).collect()
    }

    fn public_address(&self, media: &GalleryItem) -> Option<String> {
        match (media.content_type, &media.file.origin) {
            (ContentType::Image, _) => self.left_to_shopify(&media.file).map(Url::to_string),
            (ContentType::ExternalVideo, Origin::Address(url)) => Some(url.to_string()),
            _ => None,
        }
    }

    /// The address that Shopify is to fetch the file from, unless we upload it.
    pub(crate) fn left_to_shopify<'a>(&self, file: &'a File) -> Option<&'a Url> {
        match &file.origin {
            Origin::Address(url) if !self.downloader.downloads(url) => Some(url),
            _ => None,
        }
    }

    /// The file in the shop's library. Its name holds its digest, so an earlier upload is found.
    pub(super) async fn library_file(&self, file: &File, value_type: Type) -> Result<Gid> {
        let mut library = self.library.lock().await;
        if let Some(id) = library.get(&file.source) {
            return Ok(id.clone());
        }
        let search = json!({ "search": format!("filename:*{}*", file.source) });
        let found: Found =
            self.client.query(&documents::FIND_FILE, search, cost::connection(5, 2.0)).await?;
        let is_it = |node: &&Value| {
            node["url"]
                .as_str()
                .or(node["image"]["url"].as_str())
                .is_some_and(|url| url.contains(&file.source))
        };
        let Node { id } = match found.files.iter().find(is_it) {
            Some(node) => client::parse(node.clone(), Effect::Read)?,
            None => {
                self.create_file(file, if value_type == Type::Image { "IMAGE" } else { "FILE" })
                    .await?
            }
        };
        library.insert(file.source.clone(), id.clone());
        Ok(id)
    }

    /// Shopify takes a file's ending from its address. So one that an address such as
    /// `File.aspx?id=…` would misname is downloaded and uploaded, if we may download from there.
    async fn create_file(&self, file: &File, content_type: &str) -> Result<Node> {
        let (stem, ending) = split_name(&file.name);
        let stem: String = stem
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '-' })
            .take(100)
            .collect();
        let stem = format!("{stem}-{}", file.source);
        let mut upload = File { name: format!("{stem}{ending}"), ..file.clone() };
        if let Origin::Address(url) = &file.origin
            && !ending.is_empty()
            && !ending_of(url).eq_ignore_ascii_case(ending)
        {
            if self.downloader.may_download(url) {
                let FileData { mime_type, bytes, .. } = self.download(file, url).await?;
                upload.origin = Origin::Embedded { bytes, mime_type: Some(mime_type) };
            } else {
                tracing::warn!(
                    "The file {} loses its ending in Shopify, which goes by its address. To keep \
                     it, add {} to image_hosts in [shopify].",
                    file.name,
                    url.host_str().unwrap_or_default()
                );
            }
        }
        let address = self.stage(&[&upload], content_type).await?.pop().unwrap_or_default();
        let ending = Url::parse(&address).map(|url| ending_of(&url)).unwrap_or_default();
        let mut input = json!({ "originalSource": address, "contentType": content_type });
        // Shopify refuses a name whose ending it does not take for the address's.
        if ending.chars().skip(1).all(|c| c.is_ascii_alphanumeric()) {
            input["filename"] = format!("{stem}{ending}").into();
        }
        let what = format!("the file {}", file.name);
        let payload = self
            .client
            .mutate(&documents::CREATE_FILES, json!({ "files": [input] }), 20.0, &what)
            .await?;
        client::parse(payload["files"][0].clone(), Effect::Write)
    }

    async fn stage(&self, files: &[&File], resource: &str) -> Result<Vec<String>> {
        let (mut addresses, mut staged) = (Vec::new(), Vec::new());
        for (at, file) in files.iter().enumerate() {
            addresses.push(String::new());
            match &file.origin {
                Origin::Address(url) if !self.downloader.downloads(url) => {
                    addresses[at] = url.to_string()
                }
                Origin::Address(url) => staged.push((at, self.download(file, url).await?)),
                Origin::Embedded { bytes, mime_type } => {
                    staged.push((at, FileData::new(file, mime_type.as_deref(), bytes.clone())));
                }
            }
        }
        if staged.is_empty() {
            return Ok(addresses);
        }
        let described = staged
            .iter()
            .map(|(_, own)| (own.name.as_str(), own.mime_type.as_str(), own.bytes.len() as u64));
        let targets = targets(&self.client, resource, &Vec::from_iter(described)).await?;
        for ((at, content), target) in staged.into_iter().zip(targets) {
            let FileData { name, mime_type, bytes } = content;
            self.client.store.upload(&target, &name, &mime_type, bytes).await?;
            addresses[at] = target.resource_url.ok_or_else(|| client::unreadable(Effect::Read))?;
        }
        Ok(addresses)
    }

    /// Any failure is an item error, so that a broken image server is not taken for a shop outage.
    async fn download(&self, file: &File, url: &Url) -> Result<FileData> {
        let http = &self.downloader.http;
        let failed = |why: String| Error::item(format!("Cannot download {}: {why}", file.name));
        let reply =
            http.send("download", Effect::Read, http.request(Method::GET, url.clone())).await;
        let reply = reply.map_err(|error| failed(error.to_string()).caused_by(error))?;
        let mime_type = reply
            .header("content-type")
            .and_then(|value| value.split(';').next())
            .map(str::to_owned);
        if reply.status != 200 || mime_type.as_deref() == Some("text/html") {
            let status = reply.status.as_u16();
            return Err(failed(format!(
                "the answer (HTTP {status}) is no file. Check its address."
            )));
        }
        Ok(FileData::new(file, mime_type.as_deref(), reply.body.into()))
    }
}

/// Asks where to upload files, each given by its name, its MIME type and its size.
pub(super) async fn targets(
    client: &Client,
    resource: &str,
    files: &[(&str, &str, u64)],
) -> Result<Vec<Target>> {
    let input = |(name, mime_type, size): &(&str, &str, u64)| {
        json!({
            "filename": name, "mimeType": mime_type, "fileSize": size.to_string(),
            "resource": resource, "httpMethod": "POST",
        })
    };
    let variables = json!({ "files": Value::from_iter(files.iter().map(input)) });
    let payload =
        client.mutate(&documents::STAGE_UPLOADS, variables, cost::MUTATION, "an upload").await?;
    let targets: Vec<Target> =
        client::parse(client::field(payload, "stagedTargets"), Effect::Read)?;
    if targets.len() == files.len() { Ok(targets) } else { Err(client::unreadable(Effect::Read)) }
}

/// A name's stem, and its ending with the dot.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').unwrap_or(name.len()))
}

fn ending_of(url: &Url) -> String {
    split_name(&last_segment(url)).1.to_owned()
}

impl FileData {
    /// The source may deliver an image in another format than its name says, so the bytes decide.
    fn new(file: &File, mime_type: Option<&str>, bytes: Bytes) -> Self {
        let formats: [(&[u8], usize, &str); 4] = [
            (b"\xFF\xD8\xFF", 0, "jpeg"),
            (b"\x89PNG", 0, "png"),
            (b"GIF8", 0, "gif"),
            (b"WEBP", 8, "webp"),
        ];
        let found = formats
            .iter()
            .find(|(mark, at, _)| bytes.get(*at..).is_some_and(|b| b.starts_with(mark)));
        let Some((.., format)) = found else {
            let mime_type = mime_type.unwrap_or("application/octet-stream").to_owned();
            return Self { name: file.name.clone(), mime_type, bytes };
        };
        let name = format!("{}.{}", split_name(&file.name).0, format.replace("jpeg", "jpg"));
        Self { name, mime_type: format!("image/{format}"), bytes }
    }
}
