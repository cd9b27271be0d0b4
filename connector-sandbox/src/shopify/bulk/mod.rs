//! Bulk operations: starting them, cancelling them and reading their state.

mod document;
mod export;
mod worker;

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde_json::{Value, json};
use tempfile::{NamedTempFile, TempPath};

use super::gid::{Gid, Kind};
use super::input::{Failure, FieldResult, Input};
use super::store::Store;
use super::{paging, text};
pub(super) use export::Window;
pub(super) use worker::wake;
use worker::{Import, Job, Work};

/// The largest file of variables.
pub(super) const MAX_UPLOAD_BYTES: usize = 100_000_000;
/// How many bulk queries can run at once. As many bulk mutations can run beside them.
const SLOTS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Created,
    Running,
    Canceling,
    Canceled,
    Completed,
    /// The operation failed with this `BulkOperationErrorCode`.
    Failed(&'static str),
}

impl Status {
    fn name(self) -> &'static str {
        match self {
            Self::Created => "CREATED",
            Self::Running => "RUNNING",
            Self::Canceling => "CANCELING",
            Self::Canceled => "CANCELED",
            Self::Completed => "COMPLETED",
            Self::Failed(_) => "FAILED",
        }
    }
}

pub(super) struct Operation {
    /// A `BulkOperationType`.
    kind: &'static str,
    document: String,
    status: Status,
    created: Timestamp,
    completed: Option<Timestamp>,
    objects: u64,
    root_objects: u64,
    bytes: u64,
    /// The unguessable part of the download address.
    token: String,
    results: TempPath,
}

/// A shop's operations, and the settings that steer them.
#[derive(Default)]
pub(super) struct Operations {
    pub all: BTreeMap<Gid, Operation>,
    /// The remaining work of the operations that have not ended.
    jobs: BTreeMap<Gid, Job>,
    has_worker: bool,
    pub lines_per_second: Option<u32>,
    pub paused: bool,
    pub fail_next_after: Option<u64>,
    pub truncate_next_after: Option<u64>,
}

impl Operations {
    /// The file behind a download address.
    pub(super) fn results(&self, token: &str) -> Option<std::path::PathBuf> {
        self.all
            .values()
            .find(|found| found.token == token)
            .map(|found| found.results.to_path_buf())
    }
}

pub(super) fn run_query(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let query = arguments.at("query");
    let export = document::query(query.text()).map_err(|why| query.refuse("INVALID", why))?;
    start(store, "QUERY", query.text(), Work::Export(export))
}

pub(super) fn run_mutation(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    if let Some(name) = arguments.given("clientIdentifier") {
        let length = name.text().chars().count();
        if !(10..=255).contains(&length) {
            let message = "clientIdentifier must have between 10 and 255 characters";
            return Err(Failure::request("INVALID_FIELD_ARGUMENTS", message));
        }
    }
    let (mutation, path) = (arguments.at("mutation"), arguments.at("stagedUploadPath"));
    let document = document::mutation(mutation.text())
        .map_err(|why| mutation.refuse("INVALID_MUTATION", why))?;
    let file = uploaded(store, path.text()).ok_or_else(|| {
        path.refuse("NO_SUCH_FILE", "The JSONL file could not be found. Try uploading the file again, and check that you've entered the URL correctly for the stagedUploadPath mutation argument.")
    })?;
    let content = std::fs::read(file)
        .map_err(|error| path.refuse("INTERNAL_FILE_SERVER_ERROR", error.to_string()))?;
    path.require(
        !content.trim_ascii().is_empty(),
        "INVALID_STAGED_UPLOAD_FILE",
        "The input file is empty.",
    )?;
    let import = Import::new(document, content.into());
    start(store, "MUTATION", mutation.text(), Work::Import(import))
}

fn uploaded<'a>(store: &'a Store, key: &str) -> Option<&'a TempPath> {
    let target = store.staged.get(key.split('/').nth(1)?)?;
    target.variables.as_ref().filter(|_| target.parameters.contains(&("key", key.to_owned())))
}

fn start(store: &mut Store, kind: &'static str, document: &str, work: Work) -> FieldResult {
    if store.controls().is_some_and(|controls| controls.bulk_starts_to_refuse > 0) {
        store.controls.bulk_starts_to_refuse -= 1;
        let message = "Bulk operations limit reached. Please try again later.";
        return Err(Input::new(&Value::Null).refuse("LIMIT_REACHED", message));
    }
    let bulk = &store.bulk;
    let busy = bulk.jobs.keys().filter(|id| bulk.all.get(id).is_some_and(|its| its.kind == kind));
    let busy = Vec::from_iter(busy.map(Gid::to_string));
    if busy.len() >= SLOTS {
        let (kind, busy) = (kind.to_lowercase(), busy.join(", "));
        return Err(Input::new(&Value::Null).refuse(
            "OPERATION_IN_PROGRESS",
            format!(
                "A bulk {kind} operation for this app and shop is already in progress: {busy}."
            ),
        ));
    }
    let results = NamedTempFile::new()
        .map_err(|error| Failure::request("INTERNAL_SERVER_ERROR", error.to_string()))?;
    let id = store.new_id(Kind::BulkOperation);
    let bulk = &mut store.bulk;
    let early_end = match (bulk.fail_next_after.take(), &work) {
        (Some(lines), _) => Some((lines, Status::Failed("INTERNAL_SERVER_ERROR"))),
        (None, Work::Export(_)) => bulk.truncate_next_after.take().zip(Some(Status::Completed)),
        (None, Work::Import(_)) => None,
    };
    bulk.jobs.insert(id, Job::new(work, early_end));
    let operation = Operation {
        kind,
        document: document.to_owned(),
        status: Status::Created,
        created: Timestamp::now(),
        completed: None,
        objects: 0,
        root_objects: 0,
        bytes: 0,
        token: text::random_hex(),
        results: results.into_temp_path(),
    };
    bulk.all.insert(id, operation);
    Ok(json!({ "bulkOperation": id }))
}

pub(super) fn cancel(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("id").existing(store, Kind::BulkOperation, "")?;
    if let Some(operation) = store.bulk.all.get_mut(&id) {
        if operation.completed.is_some() {
            let status = operation.status.name().to_lowercase();
            let message = format!("A bulk operation cannot be canceled when it is {status}");
            return Err(arguments.refuse("", message));
        }
        operation.status = Status::Canceling;
    }
    Ok(json!({ "bulkOperation": id }))
}

/// The root field `bulkOperations`: newest first, unless reversed.
pub(super) fn list(store: &Store, arguments: &Input<'_>) -> FieldResult {
    let search = super::search::Search::parse(arguments, "bulkOperations")?;
    let found = store.bulk.all.iter().rev().filter(|(_, operation)| {
        search.accepts(&[
            ("status", operation.status.name().to_lowercase(), None),
            ("operation_type", operation.kind.to_lowercase(), None),
        ])
    });
    let mut found = Vec::from_iter(found);
    if arguments.at("sortKey").text() == "COMPLETED_AT" {
        found.sort_by_key(|(_, operation)| std::cmp::Reverse(operation.completed));
    }
    paging::list(arguments, found.into_iter().map(|(id, _)| id))
}

impl Operation {
    pub(super) fn field(&self, store: &Store, name: &str) -> Option<Value> {
        let error = if let Status::Failed(code) = self.status { Some(code) } else { None };
        let root = store.base_url.as_str().trim_end_matches('/');
        // An operation without results has no file.
        let url = |offered: bool| {
            (offered && self.bytes > 0).then(|| format!("{root}/bulk-results/{}", self.token))
        };
        let completed = self.status == Status::Completed;
        Some(match name {
            "type" => json!(self.kind),
            "query" => json!(self.document),
            "status" => json!(self.status.name()),
            "errorCode" => json!(error),
            "createdAt" => json!(text::time(self.created)),
            "completedAt" => json!(self.completed.filter(|_| completed).map(text::time)),
            "objectCount" => json!(self.objects.to_string()),
            "rootObjectCount" => json!(self.root_objects.to_string()),
            "fileSize" => json!(url(completed).map(|_| self.bytes.to_string())),
            "url" => json!(url(completed)),
            "partialDataUrl" => json!(url(error.is_some())),
            _ => return None,
        })
    }
}
