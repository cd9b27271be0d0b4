//! Where a file's content comes from: an address, or a staged upload.

use serde_json::json;
use url::Url;

use crate::shopify::bulk::MAX_UPLOAD_BYTES;
use crate::shopify::external_video::ExternalVideo;
use crate::shopify::gid::Kind;
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::records::StagedTarget;
use crate::shopify::store::Store;
use crate::shopify::text;

const MAX_FILE_BYTES: usize = 20 << 20;
const MAX_VIDEO_BYTES: usize = 1 << 30;
const MAX_MODEL_BYTES: usize = 500 << 20;

/// What fetching an address would give.
pub(super) struct Download {
    pub name: String,
    pub fails: bool,
    pub size: Option<usize>,
    /// The token of a staged upload, and the kind of file that it was staged as.
    pub staged: Option<(String, Kind)>,
    pub external: Option<ExternalVideo>,
}

impl Download {
    /// The content as a file of this kind. A staged video or model can become a file only once.
    pub(super) fn into_file(
        mut self,
        store: &mut Store,
        kind: Kind,
        source: &Input<'_>,
    ) -> FieldResult<Self> {
        if kind.needs_staging() {
            let own = self.staged.take().filter(|(_, staged_as)| *staged_as == kind);
            let (token, _) = own.ok_or_else(|| {
                source.refuse(
                    "",
                    "Invalid url: videos and 3D models require a staged upload of their type",
                )
            })?;
            let is_unused = !store.db.used_uploads.contains_key(&token);
            source.require(is_unused, "", "The staged upload has already been used")?;
            store.db.used_uploads.insert(token, ());
        } else if kind == Kind::ExternalVideo {
            let video = self.external.as_ref().ok_or_else(|| {
                source.refuse("", "Invalid video url: only YouTube and Vimeo are supported")
            })?;
            (self.name, self.fails) = (clean_name(video.id()), video.id().starts_with("broken"));
        } else {
            let is_video = self.staged.as_ref().is_some_and(|(_, own)| own.needs_staging());
            self.fails |= is_video || self.external.is_some();
        }
        Ok(self)
    }
}

pub(super) fn download(store: &Store, source: &Input<'_>) -> FieldResult<Download> {
    let url = Url::parse(source.text())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && source.text().len() <= 2048);
    let url =
        url.ok_or_else(|| source.refuse("INVALID_IMAGE_SOURCE_URL", "File URL is invalid"))?;
    let segments = Vec::from_iter(url.path().split('/'));
    let name = clean_name(segments.last().filter(|name| !name.is_empty()).unwrap_or(&"file"));
    let mut content = Download {
        name,
        size: None,
        fails: url.host_str() == Some("broken.example"),
        staged: None,
        external: ExternalVideo::at(&url),
    };
    if let [.., "staged-uploads", token, _] = segments[..]
        && url.origin() == store.base_url.origin()
    {
        let target = store.staged.get(token);
        content.size = target.and_then(|target| target.size);
        content.staged = target.and_then(|target| Some((token.to_owned(), target.kind?)));
        content.fails = match target.filter(|target| target.kind.is_some_and(Kind::needs_staging)) {
            Some(target) => {
                content.name.clone_from(&target.name);
                target.size.is_none() || target.is_broken
            }
            None => content.size.is_none_or(|size| size == 0 || size >= MAX_FILE_BYTES),
        };
    }
    Ok(content)
}

pub(super) fn clean_name(name: &str) -> String {
    name.replace("%20", "_")
        .replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_")
}

/// The kind of file that a row stages; `None` for a bulk mutation's variables.
fn kind_of(row: &Input<'_>) -> Option<Kind> {
    Kind::from_content_type(row.at("resource").text())
}

fn check(row: &Input<'_>) -> FieldResult<()> {
    let (name, mime_type, size) = (row.at("filename"), row.at("mimeType"), row.at("fileSize"));
    name.require(!name.text().trim().is_empty(), "", "Filename can't be blank")?;
    let (largest, too_large) = match kind_of(row) {
        None => {
            row.require(
                mime_type.text() == "text/jsonl" && row.at("httpMethod").text() == "POST",
                "",
                "Bulk mutation variables need the MIME type text/jsonl and the method POST",
            )?;
            (MAX_UPLOAD_BYTES, "The file is larger than 100 MB")
        }
        Some(kind) if kind.needs_staging() => {
            let (family, limit) = match kind {
                Kind::Video => ("video/", (MAX_VIDEO_BYTES, "The file is larger than 1 GB")),
                _ => ("model/", (MAX_MODEL_BYTES, "The file is larger than 500 MB")),
            };
            mime_type.require(
                mime_type.text().starts_with(family)
                    && mime_type.text() == text::mime_type(name.text()),
                "",
                "The MIME type is not a recognized format for this resource and filename",
            )?;
            let message = "File size is required for videos and 3D models";
            size.require(size.int().is_some_and(|size| size > 0), "", message)?;
            limit
        }
        Some(kind) => {
            mime_type.require(
                kind != Kind::MediaImage || mime_type.text().starts_with("image/"),
                "",
                "The MIME type is not a recognized image format",
            )?;
            (MAX_FILE_BYTES - 1, "The file is larger than 20 MB")
        }
    };
    size.require(size.int().is_none_or(|size| size <= largest as i64), "", too_large)
}

pub(super) fn stage(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let rows = arguments.at("input").items();
    each_row(rows.clone(), check)?;
    let root = format!("{}/staged-uploads", store.base_url.as_str().trim_end_matches('/'));
    let target = |row: &Input<'_>| {
        let (token, name) = (text::random_hex(), clean_name(row.at("filename").text()));
        let (by_form, mime_type) =
            (row.at("httpMethod").text() == "POST", row.at("mimeType").text().to_owned());
        let mut parameters = vec![
            (if by_form { "Content-Type" } else { "content_type" }, mime_type.clone()),
            ("acl", "private".into()),
        ];
        if by_form {
            parameters.extend([
                ("success_action_status", "201".into()),
                ("key", format!("tmp/{token}/{name}")),
                ("policy", text::random_hex()),
            ]);
        }
        let (kind, address) = (kind_of(row), format!("{root}/{token}/{name}"));
        let resource = match kind {
            Some(Kind::Video) => {
                format!("{root}/{token}/?external_video_id={}", store.new_number())
            }
            _ => address.clone(),
        };
        let exact_size = row.at("fileSize").int().filter(|_| kind.is_some_and(Kind::needs_staging));
        let listed = Vec::from_iter(
            parameters.iter().map(|(name, value)| json!({"name": name, "value": value})),
        );
        store.staged.insert(
            token,
            StagedTarget {
                by_form,
                mime_type,
                parameters,
                size: None,
                variables: None,
                kind,
                name,
                exact_size: exact_size.map(|size| size as usize),
                is_broken: false,
            },
        );
        json!({"url": if by_form { &root } else { &address }, "resourceUrl": resource, "parameters": listed})
    };
    Ok(json!({"stagedTargets": Vec::from_iter(rows.iter().map(target))}))
}
