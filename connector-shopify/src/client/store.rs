//! Shopify's file store. Its addresses are signed, so no credentials go there.

use std::fs::File;
use std::io::Seek;
use std::time::Duration;

use bytes::Bytes;
use connector_core::http::{self, Effect, Http};
use connector_core::{Error, Result};
use reqwest::Method;
use reqwest::multipart::{Form, Part};
use serde::Deserialize;
use url::Url;

use crate::ShopifyOptions;

/// The store answers an upload in a few lines.
const MAX_REPLY_BYTES: usize = 1 << 20;
/// About 1 Mbit/s.
const SLOWEST_BYTES_PER_SECOND: u64 = 128 << 10;

pub(crate) struct Store {
    http: Http,
    timeout: Duration,
    /// Only a shop on this machine may have its store there, and do without TLS.
    is_local: bool,
}

/// Where `stagedUploadsCreate` wants a file.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Target {
    url: Url,
    pub(crate) resource_url: Option<String>,
    parameters: Vec<Parameter>,
}

#[derive(Deserialize)]
struct Parameter {
    name: String,
    value: String,
}

impl Target {
    /// The name by which a bulk mutation finds the file.
    pub(crate) fn path(&self) -> Option<&str> {
        self.parameters.iter().find(|own| own.name == "key").map(|own| own.value.as_str())
    }
}

impl Store {
    pub(super) fn new(options: &ShopifyOptions) -> Result<Self> {
        let limits = options.http(MAX_REPLY_BYTES);
        let http = Http::new("Shopify's file store", &options.url, &limits)?;
        Ok(Self { http, timeout: limits.timeout, is_local: http::is_loopback(&options.url) })
    }

    pub(crate) async fn upload(
        &self,
        target: &Target,
        name: &str,
        mime_type: &str,
        bytes: Bytes,
    ) -> Result<()> {
        self.post(target, (name, mime_type), Part::stream(bytes), self.timeout).await
    }

    /// Streams a file of `size` bytes from disk, with time for a slow line.
    pub(crate) async fn upload_file(
        &self,
        target: &Target,
        (name, mime_type): (&str, &str),
        file: File,
        size: u64,
    ) -> Result<()> {
        let part = Part::stream_with_length(tokio::fs::File::from_std(file), size);
        let timeout =
            self.timeout.saturating_add(Duration::from_secs(size / SLOWEST_BYTES_PER_SECOND));
        self.post(target, (name, mime_type), part, timeout).await
    }

    async fn post(
        &self,
        target: &Target,
        (name, mime_type): (&str, &str),
        part: Part,
        timeout: Duration,
    ) -> Result<()> {
        let fields = (target.parameters.iter())
            .fold(Form::new(), |form, own| form.text(own.name.clone(), own.value.clone()));
        let part = part.file_name(name.to_owned()).mime_str(mime_type).map_err(|error| {
            Error::item(format!("The file {name} has the invalid type {mime_type}."))
                .caused_by(error)
        })?;
        let request = self
            .request(Method::POST, &target.url)?
            .timeout(timeout)
            .multipart(fields.part("file", part));
        let reply = self.http.send("upload", Effect::Read, request).await?;
        check(reply.status, name).map_err(|error| error.in_request(reply.request))
    }

    /// Copies a file of any size to a temporary file, which is ready to be read.
    pub(crate) async fn download(&self, url: &Url) -> Result<File> {
        let mut file = temporary_file()?;
        let status = self.http.download("download", self.request(Method::GET, url)?, &mut file);
        check(status.await?, "a download")?;
        file.rewind().map_err(disk_error)?;
        Ok(file)
    }

    fn request(&self, method: Method, url: &Url) -> Result<reqwest::RequestBuilder> {
        if url.scheme() == "https" || self.is_local && http::is_loopback(url) {
            return Ok(self.http.request(method, url.clone()));
        }
        Err(Error::item("Shopify asked for a transfer over plain HTTP."))
    }
}

fn check(status: reqwest::StatusCode, subject: &str) -> Result<()> {
    let message = format!("Shopify's file store answered HTTP {} to {subject}.", status.as_u16());
    match status.as_u16() {
        200..=299 => Ok(()),
        429 | 500.. => Err(Error::temporary(message)),
        _ => Err(Error::item(message)),
    }
}

/// A file that has no name, and is gone when it is closed or the process ends.
pub(crate) fn temporary_file() -> Result<File> {
    tempfile::tempfile().map_err(disk_error)
}

pub(crate) fn disk_error(error: std::io::Error) -> Error {
    Error::item(format!("Cannot use a temporary file: {error}. Check the temporary folder."))
        .caused_by(error)
}
