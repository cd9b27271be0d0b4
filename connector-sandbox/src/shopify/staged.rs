//! Receives staged uploads. Only a bulk mutation's variables are kept, so size costs no memory.

use std::collections::HashMap;
use std::io::Write;

use axum::body::Body;
use axum::extract::{Multipart, Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use bytes::Bytes;
use futures::{Stream, StreamExt};
use tempfile::NamedTempFile;

use super::ShopifyStandIn;
use super::bulk::MAX_UPLOAD_BYTES;
use super::records::StagedTarget;

/// A video or model whose content starts with this fails to process.
const BROKEN: &[u8] = b"broken";
const LARGEST_FIELD: usize = 1 << 16;

pub(super) async fn upload_body(
    State(shop): State<ShopifyStandIn>,
    Path((token, _)): Path<(String, String)>,
    headers: HeaderMap,
    body: Body,
) -> StatusCode {
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let signed = |target: &StagedTarget| !target.by_form && content_type == Some(&target.mime_type);
    receive(&shop, &token, body.into_data_stream(), signed).await.err().unwrap_or(StatusCode::OK)
}

/// Fields after `file` are not read, as in the storage service behind Shopify.
pub(super) async fn upload_form(
    State(shop): State<ShopifyStandIn>,
    mut form: Multipart,
) -> StatusCode {
    let mut fields = HashMap::<String, String>::new();
    while let Ok(Some(mut field)) = form.next_field().await {
        let name = field.name().unwrap_or_default().to_owned();
        if name != "file" {
            let mut value = Vec::new();
            while let Some(Ok(chunk)) = field.next().await {
                value.extend(chunk.iter().take(LARGEST_FIELD - value.len()));
            }
            fields.insert(name, String::from_utf8_lossy(&value).into_owned());
            continue;
        }
        let token = fields.get("key").and_then(|key| key.split('/').nth(1)).unwrap_or_default();
        let signed = |target: &StagedTarget| {
            let mut parameters = target.parameters.iter();
            target.by_form && parameters.all(|(name, value)| fields.get(*name) == Some(value))
        };
        return receive(&shop, token, field, signed).await.err().unwrap_or(StatusCode::CREATED);
    }
    StatusCode::BAD_REQUEST
}

/// Records an upload if `signed` accepts its target.
async fn receive<E>(
    shop: &ShopifyStandIn,
    token: &str,
    mut content: impl Stream<Item = Result<Bytes, E>> + Unpin,
    signed: impl Fn(&StagedTarget) -> bool,
) -> Result<(), StatusCode> {
    let failed = |_| StatusCode::INTERNAL_SERVER_ERROR;
    let is_for_bulk = shop.engine().store.staged.get(token).is_some_and(|own| own.kind.is_none());
    let mut kept = is_for_bulk.then(NamedTempFile::new).transpose().map_err(failed)?;
    let (mut size, mut start) = (0, Vec::<u8>::new());
    while let Some(chunk) = content.next().await {
        let chunk = chunk.map_err(|_| StatusCode::BAD_REQUEST)?;
        size += chunk.len();
        start.extend(chunk.iter().take(BROKEN.len() - start.len()));
        if let Some(file) = kept.as_mut().filter(|_| size <= MAX_UPLOAD_BYTES) {
            file.write_all(&chunk).map_err(failed)?;
        }
    }
    let mut engine = shop.engine();
    let target = engine.store.staged.get_mut(token).filter(|target| signed(target));
    let target = target.ok_or(StatusCode::FORBIDDEN)?;
    if is_for_bulk && size > MAX_UPLOAD_BYTES || target.exact_size.is_some_and(|own| own != size) {
        return Err(StatusCode::BAD_REQUEST);
    }
    target.variables = kept.map(NamedTempFile::into_temp_path);
    (target.size, target.is_broken) = (Some(size), start == BROKEN);
    engine.stats.staged_uploads += 1;
    Ok(())
}
