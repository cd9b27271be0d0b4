//! Where a file's content comes from: an address, or a staged upload.

use serde_json::json;
use url::Url;

use crate::shopify::bulk::MAX_UPLOAD_BYTES;
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::records::StagedTarget;
use crate::shopify::store::Store;
use crate::shopify::text;

const MAX_FILE_BYTES: usize = 20 << 20;

/// What fetching an address would give.
pub(super) struct Download {
    pub name: String,
    pub fails: bool,
    pub size: Option<usize>,
}

pub(super) fn download(store: &Store, source: &Input<'_>) -> FieldResult<Download> {
    let url = Url::parse(source.text())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && source.text().len() <= 2048);
    let url =
        url.ok_or_else(|| source.refuse("INVALID_IMAGE_SOURCE_URL", "File URL is invalid"))?;
    let segments = Vec::from_iter(url.path().split('/'));
    let name = clean_name(segments.last().filter(|name| !name.is_empty()).unwrap_or(&"file"));
    Ok(match segments[..] {
        [.., "staged-uploads", token, _] if url.origin() == store.base_url.origin() => {
            let size = store.staged.get(token).and_then(|target| target.size);
            Download {
                name,
                size,
                fails: size.is_none_or(|size| size == 0 || size >= MAX_FILE_BYTES),
            }
        }
        _ => Download { name, size: None, fails: url.host_str() == Some("broken.example") },
    })
}

pub(super) fn clean_name(name: &str) -> String {
    name.replace("%20", "_")
        .replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_")
}

fn is_for_bulk(row: &Input<'_>) -> bool {
    row.at("resource").text() == "BULK_MUTATION_VARIABLES"
}

pub(super) fn stage(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let rows = arguments.at("input").items();
    each_row(rows.clone(), |row| {
        let is_image = row.at("resource").text() == "IMAGE";
        row.at("filename").require(
            !row.at("filename").text().trim().is_empty(),
            "",
            "Filename can't be blank",
        )?;
        row.at("mimeType").require(
            !is_image || row.at("mimeType").text().starts_with("image/"),
            "",
            "The MIME type is not a recognized image format",
        )?;
        let (largest, too_large) = if is_for_bulk(row) {
            row.require(
                row.at("mimeType").text() == "text/jsonl" && row.at("httpMethod").text() == "POST",
                "",
                "Bulk mutation variables need the MIME type text/jsonl and the method POST",
            )?;
            (MAX_UPLOAD_BYTES, "The file is larger than 100 MB")
        } else {
            (MAX_FILE_BYTES - 1, "The file is larger than 20 MB")
        };
        let size = row.at("fileSize");
        size.require(size.int().is_none_or(|size| size <= largest as i64), "", too_large)
    })?;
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
        let resource = format!("{root}/{token}/{name}");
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
                is_for_bulk: is_for_bulk(row),
            },
        );
        json!({"url": if by_form { &root } else { &resource }, "resourceUrl": resource, "parameters": listed})
    };
    Ok(json!({"stagedTargets": Vec::from_iter(rows.iter().map(target))}))
}
