//! Reads the saved plan that is the body of `POST /sync/plan`.

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::response::Response;
use connector_core::SavedPlan;
use connector_core::change_file::FileError;
use futures::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, timeout_at};

use super::reply::error_reply;
use super::state::ServerState;
use super::sync_call::SyncCall;
use crate::adapters::Identity;

const MAX_PLAN_GIB: u64 = 2;
/// The longest pause in an upload, and the longest upload.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(600);

/// A call whose request has a saved plan.
pub(super) struct PlanCall(pub(super) SyncCall);

impl FromRequest<Arc<ServerState>> for PlanCall {
    type Rejection = Response;

    async fn from_request(request: Request, server: &Arc<ServerState>) -> Result<Self, Response> {
        read(request, server).await.map(Self).map_err(|refusal| match refusal {
            Rejection::Status(status, message) => error_reply(status, &message),
            Rejection::Storage(error) => {
                let message = format!("Cannot keep the plan in a temporary file: {error}.");
                error_reply(StatusCode::INTERNAL_SERVER_ERROR, &message)
            }
        })
    }
}

enum Rejection {
    Status(StatusCode, String),
    Storage(io::Error),
}

impl From<io::Error> for Rejection {
    fn from(error: io::Error) -> Self {
        Self::Storage(error)
    }
}

fn reject(status: StatusCode, message: impl Into<String>) -> Rejection {
    Rejection::Status(status, message.into())
}

async fn read(request: Request, server: &ServerState) -> Result<SyncCall, Rejection> {
    let (head, body) = request.into_parts();
    let is_plain = |SyncCall { request, .. }: &SyncCall| {
        !request.force && request.keys.is_empty() && request.allow_removals == 0
    };
    let call = SyncCall::read(head.uri.query().unwrap_or_default(), &[]).ok().filter(is_plain);
    let only_wait = "A saved plan takes one option, wait, which is true or false.";
    let mut call = call.ok_or_else(|| reject(StatusCode::BAD_REQUEST, only_wait))?;
    let busy = "Another plan is being received. Call again when that has ended.";
    let _turn =
        server.upload.try_lock().map_err(|_| reject(StatusCode::TOO_MANY_REQUESTS, busy))?;
    let (file, Identity { channel, shop }) = (receive(body).await?, server.identity.clone());
    let parse = move || SavedPlan::read(BufReader::new(file), &channel, &shop);
    match tokio::task::spawn_blocking(parse).await.map_err(io::Error::other)? {
        Ok(plan) => call.request.saved_plan = Some(Arc::new(plan)),
        Err(FileError::Io(error)) => return Err(error.into()),
        Err(error) => {
            return Err(reject(
                StatusCode::BAD_REQUEST,
                format!("The plan cannot be used. {error}"),
            ));
        }
    }
    Ok(call)
}

/// Copies the body to an unnamed temporary file, and gives that from its start.
async fn receive(body: Body) -> Result<File, Rejection> {
    let check_size = |bytes: u64| match bytes <= MAX_PLAN_GIB << 30 {
        true => Ok(()),
        false => Err(reject(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!(
                "The plan is over {MAX_PLAN_GIB} GiB. Stop the service, and use `shelfsync sync \
                 --plan`."
            ),
        )),
    };
    check_size(body.size_hint().lower())?;
    let mut file = tokio::fs::File::from_std(tempfile::tempfile()?);
    let (mut chunks, mut size, end) = (body.into_data_stream(), 0, Instant::now() + UPLOAD_TIMEOUT);
    while let Some(chunk) = timeout_at(end.min(Instant::now() + IDLE_TIMEOUT), chunks.next())
        .await
        .map_err(|_| reject(StatusCode::REQUEST_TIMEOUT, "The body came too slowly."))?
    {
        let chunk = chunk.map_err(|_| reject(StatusCode::BAD_REQUEST, "The body is cut off."))?;
        size += chunk.len() as u64;
        check_size(size)?;
        file.write_all(&chunk).await?;
    }
    file.flush().await?;
    let mut file = file.into_std().await;
    file.rewind()?;
    Ok(file)
}
