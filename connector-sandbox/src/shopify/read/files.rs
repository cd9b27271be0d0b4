//! Images, videos, 3D models and other files.

use serde_json::{Value, json};

use super::{Read, row};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::FieldResult;
use crate::shopify::records::File;
use crate::shopify::text;

pub(in crate::shopify) fn cdn_url(folder: &str, name: &str, at: jiff::Timestamp) -> String {
    format!("https://cdn.shopify.example/s/files/1/0001/{folder}/{name}?v={}", at.as_second())
}

fn error(kind: Kind, file: &File) -> Value {
    let (code, fault) = match kind {
        Kind::MediaImage => ("IMAGE_DOWNLOAD_FAILURE", "could not be downloaded"),
        Kind::Video => ("VIDEO_VALIDATION_ERROR", "is not a valid video"),
        Kind::Model3d => ("MODEL3D_VALIDATION_ERROR", "is not a valid model"),
        Kind::ExternalVideo => ("EXTERNAL_VIDEO_NOT_FOUND", "was not found"),
        _ => ("GENERIC_FILE_DOWNLOAD_FAILURE", "could not be downloaded"),
    };
    json!({"code": code, "message": "Media processing failed", "details": format!("{} {fault}", file.name)})
}

/// The record of a `VideoSource` or a `Model3dSource`. The address does not show the file's name.
fn source(id: Gid, file: &File) -> Option<Value> {
    let format = text::extension(&file.name);
    file.is_ready().then(|| {
        json!({
            "url": format!("https://cdn.shopify.example/media/o/{:x}.{format}", id.number),
            "format": format,
            "mimeType": text::mime_type(&file.name),
            "fileSize": file.size,
            "filesize": file.size,
            "width": 1280,
            "height": 720,
        })
    })
}

impl Read<'_> {
    pub(super) fn file(&self, id: Gid, file: &File) -> FieldResult {
        let url = || file.is_ready().then(|| cdn_url("files", &file.name, file.updated));
        let image = || {
            let url = match id.kind {
                Kind::MediaImage => url(),
                Kind::GenericFile => None,
                _ => url().map(|_| {
                    cdn_url("files/preview_images", &format!("{:x}.jpg", id.number), file.updated)
                }),
            };
            url.map(|url| json!({"id": format!("gid://shopify/ImageSource/{}", id.number + 1), "url": url, "altText": file.alt}))
        };
        let external = || row(file.external.as_ref()).map(|video| video.addresses());
        Ok(match self.field {
            "alt" => json!(file.alt),
            "createdAt" => json!(text::time(file.created)),
            "updatedAt" => json!(text::time(file.updated)),
            "status" | "fileStatus" => json!(file.status()),
            "mediaErrors" | "fileErrors" if file.status() == "FAILED" => {
                json!([error(id.kind, file)])
            }
            "mediaErrors" | "fileErrors" | "mediaWarnings" => json!([]),
            "mediaContentType" => json!(id.kind.content_type()),
            "mimeType" => json!(file.is_ready().then(|| text::mime_type(&file.name))),
            "image" => json!(image()),
            "preview" => json!({"image": image(), "status": file.status()}),
            "originalSource" if id.kind == Kind::MediaImage => {
                json!({"url": url(), "fileSize": file.size})
            }
            "originalSource" => json!(source(id, file)),
            "sources" => source(id, file).into_iter().collect(),
            "filename" => json!(file.name),
            "duration" => json!(file.is_ready().then_some(10_000)),
            "host" => json!(external()?.0),
            "originUrl" => json!(external()?.1),
            "embedUrl" => json!(external()?.2),
            "url" => json!(url()),
            "originalFileSize" => json!(file.size),
            _ => return self.unknown(),
        })
    }
}
