//! Makes Sana's reply from an operation, its parameters and the ERP's reply. The relay and the
//! plain endpoints both call it.

mod call;
mod lists;
mod products;
mod reply;

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::http::{MemoryBudget, Reservation};
use connector_core::xml::Element;

pub(crate) use call::{Call, Operation};
use products::Amendment;
use reply::{products_in, result_in};

use crate::Names;
use crate::files::{Files, MAX_FILE_BYTES};
use crate::mismatch::Mismatch;
use crate::parser::Parser;
use crate::snapshot::{Cause, FileKind, Snapshot, SnapshotError, View};
use crate::stored::Supplier;
use crate::traffic::{Served, Traffic};
use crate::xml::Markup;

/// Why an operation got no reply.
#[derive(Debug, thiserror::Error)]
pub(crate) enum EnrichError {
    #[error("shelfsync is not ready: its snapshot has had no complete sync. Try again later.")]
    NotReady,
    #[error("{0}")]
    BadRequest(String),
    #[error("The snapshot names no such file.")]
    NoSuchFile,
    #[error("Cannot fetch the file. {0}")]
    FileUnavailable(#[source] connector_core::Error),
    #[error("Cannot read the snapshot: {0}.")]
    Unreadable(#[source] Cause),
}

impl From<SnapshotError> for EnrichError {
    fn from(error: SnapshotError) -> Self {
        match error {
            SnapshotError::Missing | SnapshotError::Damaged(_) => Self::NotReady,
            SnapshotError::Failed(why) => Self::Unreadable(why),
        }
    }
}

/// The XML for Sana.
pub(crate) struct Answer {
    pub(crate) text: String,
    /// The share of the budget for files, if it holds one. Keep it until the text is sent.
    pub(crate) memory: Reservation,
    pub(crate) served: Served,
}

impl From<String> for Answer {
    fn from(text: String) -> Self {
        Self { text, memory: Reservation::default(), served: Served::Answered }
    }
}

pub(crate) struct Enricher {
    pub(crate) names: Arc<Names>,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) parser: Arc<Parser>,
    pub(crate) traffic: Traffic,
    files: Files,
    /// Bounds the files that are on their way to callers, in base64.
    outgoing_files: MemoryBudget,
}

impl Enricher {
    pub(crate) fn new(names: Names, parser: Parser, snapshot: Arc<Snapshot>, files: Files) -> Self {
        let outgoing_files = MemoryBudget::new(MAX_FILE_BYTES);
        let (names, parser, traffic) = (Arc::new(names), Arc::new(parser), Traffic::default());
        Self { names, snapshot, parser, traffic, files, outgoing_files }
    }

    /// Sana's reply, or `None` if the ERP's stands as it is. Only the operations that
    /// [need it](Operation::needs_erp) read `erp_reply`.
    pub(crate) async fn respond(
        &self,
        call: &Call,
        erp_reply: Arc<str>,
    ) -> Result<Option<Answer>, EnrichError> {
        let names = Arc::clone(&self.names);
        call.mismatch(&names).inspect(|mismatch| self.traffic.warn(mismatch));
        match call.operation {
            _ if call.is_for_other_table(&names) => Ok(None),
            Operation::EntityFields => self.amend(erp_reply, products::add_definitions).await,
            Operation::Products => self.amend(erp_reply, products::enrich).await,
            Operation::Images => {
                let (page, ids) = (call.page(&names)?, call.all(&names.product_id));
                let list = move |view: &View<'_>| lists::images(view, &names, &ids, page);
                Ok(Some(self.snapshot.view(list).await?.into()))
            }
            Operation::Categories => {
                let page = call.page(&names)?;
                let list = move |view: &View<'_>| lists::categories(view, &names, page);
                Ok(self.snapshot.view(list).await?.map(Answer::from))
            }
            Operation::ImageFile => {
                let name = call.required(&names.image_name)?;
                let reply = self.file(FileKind::Images, name, &names.image_file).await?;
                reply.ok_or(EnrichError::NoSuchFile).map(Some)
            }
            // Any other attachment is the ERP's: an order's, or that of a product that we lack.
            Operation::AttachmentFile => match call.required(&names.file_name) {
                Ok(name) => self.file(FileKind::Attachments, name, &names.file).await,
                Err(_) => Ok(None),
            },
        }
    }

    /// Changes the `Result` of a reply. An error, or what cannot be read, stays as it is.
    async fn amend(
        &self,
        reply: Arc<str>,
        change: fn(&View<'_>, &Names, &Traffic, &Element<'_>) -> Amendment,
    ) -> Result<Option<Answer>, EnrichError> {
        let (names, text) = (Arc::clone(&self.names), Arc::clone(&reply));
        let (parser, permit) = (Arc::clone(&self.parser), self.parser.permit().await);
        let traffic = self.traffic.clone();
        let amended = self.snapshot.view(move |view| {
            let _permit = permit;
            let root = parser.parse(&text);
            let result = result_in(root.as_ref(), &names).inspect_err(|own| traffic.warn(own));
            let Ok(Some(result)) = result else { return Ok(None) };
            let (splice, served) = change(view, &names, &traffic, result)?;
            Ok(splice.apply(&text).map(|text| Answer { served, ..text.into() }))
        });
        match amended.await {
            Ok(amended) => Ok(amended),
            // A reply that would not be changed needs no snapshot.
            Err(error) => {
                let _permit = self.parser.permit().await;
                match result_in(self.parser.parse(&reply).as_ref(), &self.names) {
                    Ok(Some(_)) => Err(error.into()),
                    Ok(None) | Err(_) => Ok(None),
                }
            }
        }
    }

    async fn file(
        &self,
        kind: FileKind,
        name: String,
        element: &str,
    ) -> Result<Option<Answer>, EnrichError> {
        let found = self.snapshot.view(move |view| {
            let is_ours = kind == FileKind::Images || view.supply.attachments == Supplier::Perfion;
            let owned = view.file(kind, &name)?.filter(|_| is_ours);
            Ok(owned.map(|owned| (owned, view.supply.file_hosts.clone())))
        });
        let Some((owned, hosts)) = found.await? else { return Ok(None) };
        let bytes = self.files.get(&owned, &hosts).await.map_err(|error| {
            let name = &owned.file.name;
            tracing::warn!("Cannot fetch the file {name} of product {}. {error}", owned.product);
            EnrichError::FileUnavailable(error)
        })?;
        let memory = self.outgoing_files.reserve(bytes.len()).await;
        let encode = |file: &mut Markup| {
            // With room for the end tags too, the text is never copied to grow.
            file.0.reserve(bytes.len() / 3 * 4 + element.len() + 64);
            BASE64_STANDARD.encode_string(&bytes, &mut file.0);
        };
        let text = response(&self.names, |result| result.element(element, encode));
        Ok(Some(Answer { memory, ..text.into() }))
    }
}

fn response(names: &Names, result: impl FnOnce(&mut Markup)) -> String {
    let mut markup = Markup::default();
    markup.element(&names.response, |response| response.element(&names.result, result));
    markup.0
}

/// The ids of the products in the ERP's response, or `None` if it reports an error.
pub(crate) fn product_ids(
    root: Option<&Element<'_>>,
    names: &Names,
) -> Result<Option<Vec<String>>, Mismatch> {
    let Some(result) = result_in(root, names)? else { return Ok(None) };
    Ok(Some(products_in(result, names)?.into_iter().map(|(_, id)| id).collect()))
}
