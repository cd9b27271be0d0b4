//! The one function behind both ways in: an operation, its parameters and the ERP's reply go in,
//! and Sana's reply comes out.

mod call;
mod lists;
mod products;

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub(crate) use call::{Call, Operation};

use crate::Names;
use crate::files::Files;
use crate::record::Supplier;
use crate::snapshot::{Shelf, Snapshot, Trouble, View};
use crate::xml::{self, Markup, Node, Splice};

/// Why an operation got no reply.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("shelfsync is not ready: its snapshot has had no complete sync. Try again later.")]
    NotReady,
    #[error("{0}")]
    BadRequest(String),
    #[error("The snapshot names no such file.")]
    NoSuchFile,
    #[error("Cannot fetch the file. {0}")]
    FileUnavailable(connector_core::Error),
    #[error("Cannot read the snapshot: {0}.")]
    Unreadable(String),
}

impl From<Trouble> for Refusal {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Missing | Trouble::Damaged(_) => Self::NotReady,
            Trouble::Failed(why) => Self::Unreadable(why),
        }
    }
}

pub(crate) struct Enricher {
    pub(crate) names: Arc<Names>,
    pub(crate) snapshot: Arc<Snapshot>,
    files: Files,
}

impl Enricher {
    pub(crate) fn new(names: Names, snapshot: Arc<Snapshot>, files: Files) -> Self {
        Self { names: Arc::new(names), snapshot, files }
    }

    /// Sana's reply, or `None` if the ERP's stands as it is. Only the operations that
    /// [need it](Operation::needs_erp) read `erp_reply`.
    pub(crate) async fn respond(
        &self,
        call: &Call,
        erp_reply: Arc<str>,
    ) -> Result<Option<String>, Refusal> {
        let names = Arc::clone(&self.names);
        match call.operation {
            Operation::EntityFields => self.amend(erp_reply, products::add_definitions).await,
            Operation::Products => self.amend(erp_reply, products::enrich).await,
            Operation::Images => {
                let (page, ids) = (call.page(&names)?, call.all(&names.product_id));
                let list = move |view: &View<'_>| lists::images(view, &names, &ids, page);
                Ok(Some(self.snapshot.view(list).await?))
            }
            Operation::Categories => {
                let page = call.page(&names)?;
                Ok(self.snapshot.view(move |view| lists::categories(view, &names, page)).await?)
            }
            Operation::ImageFile => {
                let name = call.required(&names.image_name)?;
                let reply = self.file(Shelf::Images, name, &names.image_file).await?;
                reply.ok_or(Refusal::NoSuchFile).map(Some)
            }
            // Any other attachment is the ERP's: an order's, or that of a product that we lack.
            Operation::AttachmentFile => match call.required(&names.file_name) {
                Ok(name) => self.file(Shelf::Attachments, name, &names.file).await,
                Err(_) => Ok(None),
            },
        }
    }

    /// Changes the `Result` of a reply. An error, or what cannot be read, stays as it is.
    async fn amend(
        &self,
        reply: Arc<str>,
        change: fn(&View<'_>, &Names, &Node<'_>) -> Result<Splice, Trouble>,
    ) -> Result<Option<String>, Refusal> {
        let (names, text) = (Arc::clone(&self.names), Arc::clone(&reply));
        let amended = self.snapshot.view(move |view| {
            let root = xml::outline(&text);
            let Some(result) = root.as_ref().and_then(result_in) else { return Ok(None) };
            Ok(change(view, &names, result)?.apply(&text))
        });
        match amended.await {
            Err(_) if xml::outline(&reply).as_ref().and_then(result_in).is_none() => Ok(None),
            amended => Ok(amended?),
        }
    }

    async fn file(
        &self,
        shelf: Shelf,
        name: String,
        element: &str,
    ) -> Result<Option<String>, Refusal> {
        let found = self.snapshot.view(move |view| {
            let is_ours = shelf == Shelf::Images || view.supply.attachments == Supplier::Perfion;
            let located = view.file(shelf, &name)?.filter(|_| is_ours);
            Ok(located.map(|located| (located, view.supply.file_hosts.clone())))
        });
        let Some((located, hosts)) = found.await? else { return Ok(None) };
        let bytes = self.files.get(&located, &hosts).await.map_err(|error| {
            let name = &located.file.name;
            tracing::warn!("Cannot fetch the file {name} of product {}. {error}", located.product);
            Refusal::FileUnavailable(error)
        })?;
        let encode = |file: &mut Markup| BASE64_STANDARD.encode_string(&bytes, &mut file.0);
        Ok(Some(response(|result| result.element(element, encode))))
    }
}

/// The `Result` of a reply that reports no error.
fn result_in<'n, 'a>(root: &'n Node<'a>) -> Option<&'n Node<'a>> {
    let is_error = |node: &Node<'_>| node.is("Error") || node.is("Errors") && !node.is_blank();
    root.child("Result")
        .filter(|result| !root.children.iter().chain(&result.children).any(is_error))
}

fn response(result: impl FnOnce(&mut Markup)) -> String {
    let mut markup = Markup::default();
    markup.element("Response", |response| response.element("Result", result));
    markup.0
}
