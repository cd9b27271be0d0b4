//! Runs operations in the background, a short slice at a time.

use std::fs::OpenOptions;
use std::io::Write;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use apollo_compiler::ExecutableDocument;
use apollo_compiler::validation::Valid;
use bytes::Bytes;
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::runtime::{Builder, Handle};
use tokio::time::Instant;

use super::Status;
use super::export::Export;
use crate::shopify::ShopifyStandIn;
use crate::shopify::engine::{Caller, Engine};
use crate::shopify::gid::Gid;

/// How long the shop stays locked for one operation.
const SLICE: Duration = Duration::from_millis(20);
/// The pause between slices, in which requests can take the shop's lock.
const PAUSE: Duration = Duration::from_millis(1);

/// One line of results.
pub(super) struct Line {
    pub content: Value,
    pub is_root: bool,
}

pub(super) enum Work {
    Export(Export),
    Import(Import),
}

/// A bulk mutation's lines that have yet to run, with their numbers.
pub(super) struct Import {
    document: Valid<ExecutableDocument>,
    lines: Vec<(usize, Bytes)>,
}

impl Import {
    pub(super) fn new(document: Valid<ExecutableDocument>, file: Bytes) -> Self {
        let lines = file.trim_ascii_end().split(|byte| *byte == b'\n');
        let mut lines = Vec::from_iter(lines.map(|line| file.slice_ref(line)).enumerate());
        // Lines are taken from the end. The file's first line stays put, so it runs last.
        fastrand::Rng::with_seed(lines.len() as u64).shuffle(&mut lines[1..]);
        Self { document, lines }
    }

    fn next(&mut self, engine: &mut Engine) -> Option<Line> {
        let (number, text) = self.lines.pop()?;
        let mut content = match serde_json::from_slice(&text) {
            Ok(variables) => engine
                .run(Caller::Bulk, &self.document, None, variables, None)
                .unwrap_or_else(|failure| json!({"errors": failure.into_errors()})),
            Err(error) => json!({"errors": [{"message": format!("Invalid JSON: {error}")}]}),
        };
        content["__lineNumber"] = number.into();
        Some(Line { content, is_root: true })
    }
}

pub(super) struct Job {
    work: Work,
    /// After this many lines, or after the last, the operation ends with this status.
    early_end: Option<(u64, Status)>,
    /// Lines that the set speed allows by now.
    credit: f64,
    credited: Instant,
}

impl Job {
    pub(super) fn new(work: Work, early_end: Option<(u64, Status)>) -> Self {
        Self { work, early_end, credit: 0.0, credited: Instant::now() }
    }

    /// Adds lines to `lines` for one slice, and returns the status after it.
    fn advance(&mut self, engine: &mut Engine, done: u64, lines: &mut Vec<Line>) -> Status {
        let waited = std::mem::replace(&mut self.credited, Instant::now()).elapsed();
        if engine.store.bulk.paused {
            return Status::Running;
        }
        self.credit = match engine.store.bulk.lines_per_second.map(f64::from) {
            Some(speed) => (self.credit + speed * waited.as_secs_f64()).min(speed),
            None => f64::MAX,
        };
        let (most, end) = self.early_end.unwrap_or((u64::MAX, Status::Completed));
        let started = std::time::Instant::now();
        while self.credit >= 1.0 && started.elapsed() < SLICE {
            if done + lines.len() as u64 >= most {
                return end;
            }
            let next = match &mut self.work {
                Work::Export(export) => export.next(engine),
                Work::Import(import) => Ok(import.next(engine)),
            };
            match next {
                Ok(Some(line)) => lines.push(line),
                Ok(None) => return end,
                Err(code) => return Status::Failed(code),
            }
            self.credit -= 1.0;
        }
        Status::Running
    }
}

/// Starts the worker if operations wait for one. It ends with the last of them, or with the shop.
pub(in crate::shopify) fn wake(shop: &ShopifyStandIn) {
    {
        let bulk = &mut shop.engine().store.bulk;
        if bulk.jobs.is_empty() || std::mem::replace(&mut bulk.has_worker, true) {
            return;
        }
    }
    let worker = work(Arc::downgrade(&shop.engine));
    match Handle::try_current() {
        Ok(runtime) => drop(runtime.spawn(worker)),
        Err(_) => drop(std::thread::spawn(|| {
            Builder::new_current_thread().enable_time().build().map(|own| own.block_on(worker))
        })),
    }
}

async fn work(engine: Weak<Mutex<Engine>>) {
    let mut last = Gid::MIN;
    loop {
        tokio::time::sleep(PAUSE).await;
        let Some(engine) = engine.upgrade() else { return };
        let shop = ShopifyStandIn { engine };
        let mut engine = shop.engine();
        let bulk = &mut engine.store.bulk;
        let turn = bulk.jobs.keys().find(|id| **id > last).or(bulk.jobs.keys().next());
        let Some(&id) = turn else {
            bulk.has_worker = false;
            return;
        };
        last = id;
        run_slice(&mut engine, id);
    }
}

fn run_slice(engine: &mut Engine, id: Gid) -> Option<()> {
    let mut job = engine.store.bulk.jobs.remove(&id)?;
    let operation = engine.store.bulk.all.get(&id)?;
    let mut lines = Vec::new();
    let status = match (operation.status, operation.objects) {
        (Status::Canceling, _) => Status::Canceled,
        (_, done) => job.advance(engine, done, &mut lines),
    };
    let operation = engine.store.bulk.all.get_mut(&id)?;
    operation.status = match append(&operation.results, &lines) {
        Ok(bytes) => {
            operation.bytes += bytes as u64;
            operation.objects += lines.len() as u64;
            operation.root_objects += lines.iter().filter(|line| line.is_root).count() as u64;
            status
        }
        Err(_) => Status::Failed("INTERNAL_SERVER_ERROR"),
    };
    if operation.status == Status::Running {
        engine.store.bulk.jobs.insert(id, job);
    } else {
        operation.completed = Some(Timestamp::now());
    }
    Some(())
}

fn append(file: &std::path::Path, lines: &[Line]) -> std::io::Result<usize> {
    let mut text = Vec::new();
    for line in lines {
        serde_json::to_writer(&mut text, &line.content)?;
        text.push(b'\n');
    }
    if !text.is_empty() {
        OpenOptions::new().append(true).open(file)?.write_all(&text)?;
    }
    Ok(text.len())
}
