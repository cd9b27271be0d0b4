//! Starts a bulk operation, waits for its end, and fetches its lines.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use connector_core::http::Effect;
use connector_core::{Error, ErrorClass, Result, RunContext};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;
use uuid::Uuid;

use crate::client::documents::{self, Document};
use crate::client::store::{Target, disk_error};
use crate::client::{self, Client, cost, json};
use crate::gid::Gid;
use crate::live::Nodes;
use crate::paging::check_nodes;

const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Shopify would let a query run for ten days, which no run should wait for.
const LONGEST_QUERY: Duration = Duration::from_secs(4 * 3600);
/// Shopify ends a mutation after a day.
const LONGEST_MUTATION: Duration = Duration::from_secs(25 * 3600);

/// One run's bulk operations.
pub(crate) struct Operations {
    client: Arc<Client>,
    context: RunContext,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Operation {
    id: Gid,
    status: String,
    error_code: Option<String>,
    #[serde(deserialize_with = "count")]
    object_count: u64,
    #[serde(deserialize_with = "count")]
    root_object_count: u64,
    url: Option<Url>,
    partial_data_url: Option<Url>,
}

#[derive(Deserialize)]
struct Recent {
    #[serde(rename = "type")]
    kind: String,
    query: String,
    #[serde(flatten)]
    operation: Operation,
}

/// The lines of a query that completed, and how many Shopify says there are.
pub(crate) struct Export {
    pub(super) file: File,
    pub(super) objects: u64,
    pub(super) roots: u64,
}

/// What a bulk mutation reported. An input line that has no result here has an unknown outcome.
pub(crate) struct Results {
    file: Option<File>,
    /// Why the operation did not complete, if it did not.
    pub(crate) failure: Option<Error>,
}

/// Counts arrive as strings.
fn count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let value = Value::deserialize(deserializer)?;
    let count = value.as_u64().or_else(|| value.as_str()?.parse().ok());
    count.ok_or_else(|| serde::de::Error::custom("not a count"))
}

impl Operation {
    fn is_running(&self) -> bool {
        matches!(self.status.as_str(), "CREATED" | "RUNNING" | "CANCELING")
    }

    fn failure(&self, effect: Effect) -> Option<Error> {
        (self.status != "COMPLETED").then(|| {
            let code = self.error_code.as_ref().map(|code| format!(" ({code})"));
            let (status, code) = (&self.status, code.unwrap_or_default());
            effect.unanswered(format!("Shopify's bulk operation ended as {status}{code}."))
        })
    }
}

impl Operations {
    pub(crate) fn new(client: &Arc<Client>, context: &RunContext) -> Self {
        Self { client: Arc::clone(client), context: context.clone() }
    }

    /// Runs a bulk query. What a failed one leaves behind is never used.
    pub(crate) async fn export(&self, query: &str) -> Result<Export> {
        let _waiting = self.context.progress.waiting();
        let run = || self.start(&documents::RUN_BULK_QUERY, query, json!({}), Effect::Read);
        let ended = self.finish(self.context.retry.run(run).await?, Effect::Read, |_| ()).await?;
        if let Some(failure) = ended.failure(Effect::Read) {
            return Err(failure);
        }
        let file = match &ended.url {
            Some(url) => self.download(url).await?,
            None => client::store::temporary_file()?,
        };
        Ok(Export { file, objects: ended.object_count, roots: ended.root_object_count })
    }

    /// Runs `mutation` once for each line of variables in the file that was [staged](Self::stage)
    /// at `path`.
    ///
    /// After an error of the class [`ErrorClass::UnknownOutcome`] any line may have run, or may
    /// still be running. After any other error, none has.
    pub(crate) async fn import(&self, mutation: &Document, path: &str) -> Result<Results> {
        self.import_counting(mutation, path, |_| ()).await
    }

    /// As [`Self::import`], and tells `ran` how many more lines have run whenever a poll finds some.
    pub(crate) async fn import_counting(
        &self,
        mutation: &Document,
        path: &str,
        ran: impl FnMut(u64),
    ) -> Result<Results> {
        let variables = json!({ "path": path });
        let started =
            self.start(&documents::RUN_BULK_MUTATION, mutation.text, variables, Effect::Write);
        let started = started.await?;
        let results = async {
            let ended = self.finish(started, Effect::Write, ran).await?;
            let file = match ended.url.as_ref().or(ended.partial_data_url.as_ref()) {
                Some(url) => Some(self.download(url).await?),
                None => None,
            };
            Ok(Results { file, failure: ended.failure(Effect::Write) })
        };
        results.await.map_err(|error| client::reclassify(error, ErrorClass::UnknownOutcome))
    }

    /// Waits until none of the app's bulk mutations runs, such as those of a run that crashed.
    pub(crate) async fn wait_for_mutations(&self) -> Result<()> {
        let recent = match self.recent().await {
            // An app that is refused the list must still be able to sync directly.
            Err(error) if error.class() == ErrorClass::Item => {
                tracing::warn!("{error} Going on as if no bulk operation is running.");
                return Ok(());
            }
            recent => recent?,
        };
        for Recent { kind, operation, .. } in recent {
            if kind == "MUTATION" && operation.is_running() {
                tracing::info!("Waiting for the bulk operation {}.", operation.id.as_str());
                let _waiting = self.context.progress.waiting();
                self.finish(operation, Effect::Write, |_| ()).await?;
            }
        }
        Ok(())
    }

    /// Uploads the lines of a bulk mutation, and gives their path.
    pub(crate) async fn stage(&self, bytes: bytes::Bytes) -> Result<String> {
        let (name, mime_type) = ("lines.jsonl", "text/jsonl");
        let attempt = || async {
            let files = json!({ "files": [{
                "filename": name, "mimeType": mime_type,
                "resource": "BULK_MUTATION_VARIABLES", "httpMethod": "POST",
            }] });
            let staged =
                self.client.mutate(&documents::STAGE_UPLOADS, files, cost::MUTATION, "an upload");
            let [target]: [Target; 1] =
                client::parse(client::field(staged.await?, "stagedTargets"), Effect::Read)?;
            self.client.store.upload(&target, name, mime_type, bytes.clone()).await?;
            target.path().map(str::to_owned).ok_or_else(|| client::unreadable(Effect::Read))
        };
        self.context.retry.run(attempt).await.map_err(|error| match error.class() {
            ErrorClass::UnknownOutcome => client::reclassify(error, ErrorClass::Temporary),
            _ => error,
        })
    }

    /// Starts an operation when a slot is free. If the reply is lost, a mark in its text finds it.
    async fn start(
        &self,
        runner: &Document,
        text: &str,
        mut variables: Value,
        effect: Effect,
    ) -> Result<Operation> {
        let mark = format!("# shelfsync {}", Uuid::new_v4().simple());
        variables["text"] = format!("{mark}\n{text}").into();
        let since = Instant::now();
        loop {
            let started = match self.ask_to_start(runner, &variables).await {
                Ok(Ok(payload)) => {
                    client::parse(client::field(payload, "bulkOperation"), Effect::Write)
                }
                Ok(Err(refusal)) if refusal.has_code("OPERATION_IN_PROGRESS") => {
                    // A start costs ten times as much as a poll, so it is repeated less often.
                    self.pause(since, 20 * SHORTEST_PAUSE, effect)
                        .await
                        .map_err(|error| client::reclassify(error, ErrorClass::Item))?;
                    continue;
                }
                Ok(Err(refusal)) => Err(refusal.explain("a bulk operation", &[])),
                Err(error) => Err(error),
            };
            return match started {
                Err(error) if error.class() == ErrorClass::UnknownOutcome => {
                    let mut recent = self.recent().await.into_iter().flatten();
                    let found = recent.find(|recent| recent.query.contains(&mark));
                    found
                        .map(|own| own.operation)
                        .ok_or_else(|| effect.unanswered(error.to_string()).caused_by(error))
                }
                started => started,
            };
        }
    }

    /// Asks again while Shopify is at its limit on bulk operations. If that lasts, it is an item
    /// error, like any other refusal to start.
    async fn ask_to_start(
        &self,
        runner: &Document,
        variables: &Value,
    ) -> Result<Result<Value, client::Refusal>> {
        let ask = || async {
            match self.client.try_mutate(runner, variables.clone(), cost::MUTATION).await {
                Ok(Err(refusal)) if refusal.has_code("LIMIT_REACHED") => {
                    let error = refusal.explain("a bulk operation", &[]);
                    Err(client::reclassify(error, ErrorClass::Temporary))
                }
                // Other failures pass the retries by, since the operation may have started.
                reply => Ok(reply),
            }
        };
        let reply = self.context.retry.run(ask).await;
        reply.map_err(|error| client::reclassify(error, ErrorClass::Item))?
    }

    /// Polls until the operation has ended, and tells `counted` of each rise in its count of objects.
    async fn finish(
        &self,
        mut operation: Operation,
        effect: Effect,
        mut counted: impl FnMut(u64),
    ) -> Result<Operation> {
        let (since, mut objects) = (Instant::now(), 0);
        loop {
            if operation.object_count > objects {
                counted(operation.object_count - objects);
                objects = operation.object_count;
            }
            if !operation.is_running() {
                return Ok(operation);
            }
            self.pause(since, SHORTEST_PAUSE, effect).await?;
            let poll = || async {
                let id = json!({ "id": operation.id });
                let data = self.client.query(&documents::READ_BULK_OPERATION, id, 1.0).await?;
                client::parse(client::field(data, "bulkOperation"), Effect::Read)
            };
            let polled: Operation = self.context.retry.run(poll).await?;
            check_nodes([&operation.id], [Some(&polled.id)])?;
            operation = polled;
        }
    }

    async fn pause(&self, since: Instant, shortest: Duration, effect: Effect) -> Result<()> {
        let longest = if effect == Effect::Read { LONGEST_QUERY } else { LONGEST_MUTATION };
        if since.elapsed() > longest {
            let hours = longest.as_secs() / 3600;
            return Err(Error::item(format!("Shopify's bulk operation took over {hours} hours.")));
        }
        let sleep = tokio::time::sleep(pause_after(since.elapsed()).max(shortest));
        (self.context.stopping.run_until_cancelled(sleep).await)
            .ok_or_else(|| Error::item("The run was stopped during a bulk operation."))
    }

    /// The app's latest operations. Shopify does not say which end of the list has them.
    async fn recent(&self) -> Result<Vec<Recent>> {
        let points = 2.0 * cost::connection(100, 1.0);
        let read = || self.client.query(&documents::LIST_BULK_OPERATIONS, json!({}), points);
        let ends: std::collections::BTreeMap<String, Nodes<Recent>> =
            self.context.retry.run(read).await?;
        let mut recent = Vec::from_iter(ends.into_values().flat_map(|end| end.nodes));
        recent.sort_by(|a, b| a.operation.id.cmp(&b.operation.id));
        recent.dedup_by(|a, b| a.operation.id == b.operation.id);
        Ok(recent)
    }

    async fn download(&self, url: &Url) -> Result<File> {
        self.context.retry.run(|| self.client.store.download(url)).await
    }
}

/// Pauses grow with the time waited: an end is seen soon, and a long operation costs few polls.
fn pause_after(waited: Duration) -> Duration {
    (waited / 3).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)
}

/// Calls `visit` with each line of a file, including its line break.
fn each_line(mut file: &File, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    file.rewind().map_err(disk_error)?;
    let (mut reader, mut line) = (BufReader::with_capacity(1 << 16, file), Vec::new());
    let too_long = json::MOST_BYTES as u64 + 1;
    while reader.by_ref().take(too_long).read_until(b'\n', &mut line).map_err(disk_error)? > 0 {
        json::Allowance::new().take_bytes(line.len(), Effect::Read)?;
        visit(&line)?;
        line.clear();
    }
    Ok(())
}

impl Export {
    /// Calls `visit` with each line; it answers whether that is a root.
    /// Fails at the end unless there were as many lines and roots as Shopify counted.
    pub(crate) fn read(&self, mut visit: impl FnMut(&[u8]) -> Result<bool>) -> Result<()> {
        let (mut objects, mut roots) = (0, 0);
        each_line(&self.file, |line| {
            if !line.trim_ascii().is_empty() {
                roots += u64::from(visit(line)?);
                objects += 1;
            }
            Ok(())
        })?;
        if (objects, roots) == (self.objects, self.roots) {
            return Ok(());
        }
        Err(Error::temporary(format!(
            "Shopify's export is incomplete: it has {roots} of {} items, in {objects} of {} lines.",
            self.roots, self.objects
        )))
    }
}

impl Results {
    /// Calls `visit` with the number of each input line that has a result, counted from 0 and in
    /// no order, and with what [`Client::try_mutate`] would have given for it.
    pub(crate) fn read(
        &self,
        client: &Client,
        mut visit: impl FnMut(usize, Result<Result<Value, client::Refusal>>),
    ) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        each_line(file, |line| {
            if let Some((number, outcome)) = client.bulk_result(line) {
                visit(number, outcome);
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_of_polling_costs_under_a_hundred_points() {
        let times = std::iter::successors(Some(Duration::ZERO), |at| Some(*at + pause_after(*at)));
        let polls = times.take_while(|at| at.as_secs() < 3600).count();
        assert!((60..100).contains(&polls), "{polls}");
    }
}
