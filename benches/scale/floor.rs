//! The floor: a program that only downloads and tokenises what a run has read.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use quick_xml::events::Event;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::Fallible;
use crate::measure::Run;
use crate::process::{Process, Usage};
use crate::sandbox::{Perfion, Sandbox};

/// A request to Perfion with one of these words reads, and any other writes.
const READS: [&str; 4] = ["GetConfiguration", "GetCategories", "GetProducts", "Select"];
const LATEST_EXPORTS: &str = r#"{ bulkOperations(first: 50, query: "operation_type:query") {
    nodes { url fileSize } } }"#;

#[derive(Serialize, Deserialize)]
struct Reads {
    perfion_url: String,
    perfion_token: String,
    envelopes: Vec<String>,
    exports: Vec<String>,
}

/// The bytes that were tokenised.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Tokenised {
    pub(crate) xml: u64,
    pub(crate) json: u64,
}

/// Has a child repeat the reads of `run`, which must be the last one on this shop.
pub(crate) async fn measure(sandbox: &Sandbox, run: &Run) -> Fallible<(Usage, Tokenised)> {
    let reply = sandbox.graphql(LATEST_EXPORTS, json!({})).await?;
    let exports = reply["data"]["bulkOperations"]["nodes"].as_array();
    let exports = exports.and_then(|all| all.get(..run.stats.bulk_queries as usize));
    let exports = exports.ok_or_else(|| format!("the run's exports are not listed: {reply}"))?;
    let texts = |name| exports.iter().filter_map(move |export| export[name].as_str());
    let is_read = |envelope: &&String| READS.iter().any(|word| envelope.contains(word));
    let reads = Reads {
        perfion_url: sandbox.perfion.url.to_string(),
        perfion_token: sandbox.perfion.token.clone(),
        envelopes: run.relayed.iter().filter(is_read).cloned().collect(),
        exports: texts("url").map(String::from).collect(),
    };
    let file = sandbox.folder().join("reads.json");
    std::fs::write(&file, serde_json::to_vec(&reads)?)?;

    let mut command = Command::new(std::env::current_exe()?);
    let child = Process::start(command.arg("--replay").arg(file), sandbox.folder(), "floor")?;
    let (usage, output) = child.finish(0).await?;
    let Tokenised { xml, json } = serde_json::from_slice(&std::fs::read(output)?)?;
    // The replies to writes are left out, and a date's length varies.
    let (sent, exported) = (run.perfion.bytes_sent, texts("fileSize").flat_map(str::parse::<u64>));
    if xml.abs_diff(sent) > sent / 50 || json != exported.sum::<u64>() {
        return Err(
            format!("{xml} bytes of XML and {json} of JSON are not what the run read").into()
        );
    }
    Ok((usage, Tokenised { xml, json }))
}

/// The child's work. It prints a [`Tokenised`].
pub(crate) async fn replay(file: &Path) -> Fallible<()> {
    let reads: Reads = serde_json::from_slice(&std::fs::read(file)?)?;
    let client = reqwest::Client::builder().no_proxy().build()?;
    let perfion = Perfion { url: reads.perfion_url.parse()?, token: reads.perfion_token, client };
    let mut bytes = Tokenised::default();
    for envelope in reads.envelopes {
        let reply = perfion.send(envelope).await?;
        tokenise_soap(str::from_utf8(&reply)?)?;
        bytes.xml += reply.len() as u64;
    }
    for url in reads.exports {
        let mut export = perfion.client.get(url).send().await?.error_for_status()?;
        let mut pending = Vec::new();
        while let Some(chunk) = export.chunk().await? {
            pending.extend_from_slice(&chunk);
            let end = pending.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
            let lines = serde_json::Deserializer::from_slice(&pending[..end]);
            lines.into_iter::<IgnoredAny>().try_for_each(|line| line.map(drop))?;
            pending.drain(..end);
            bytes.json += end as u64;
        }
    }
    println!("{}", serde_json::to_string(&bytes)?);
    Ok(())
}

/// Unescapes the envelope's text in one pass, and visits each event and attribute inside it.
fn tokenise_soap(envelope: &str) -> Fallible<()> {
    let text = envelope.split_once("<ExecuteQueryResult>");
    let text = text.and_then(|(_, rest)| rest.rsplit_once("</ExecuteQueryResult>"));
    let document = quick_xml::escape::unescape(text.ok_or("a reply has no result")?.0)?;
    let mut reader = quick_xml::Reader::from_str(&document);
    loop {
        match black_box(reader.read_event()?) {
            Event::Start(tag) | Event::Empty(tag) => {
                for attribute in tag.attributes().with_checks(false) {
                    black_box(attribute?);
                }
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
