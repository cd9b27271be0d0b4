//! Reads a connection to its end, and puts paged and keyed replies through the core's checks.

use connector_core::http::Effect;
use connector_core::paging::{Pages, check_keyed};
use connector_core::{Error, Result, Retry};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::client::documents::Document;
use crate::client::{self, Client, SERVICE};
use crate::gid::Gid;
use crate::live::{Nodes, PageInfo};

/// The objects that a paged connection may stand in.
const OWNERS: [&str; 3] = ["product", "priceList", "taxonomy"];

/// Some nodes, and the cursor for the next page if there is one.
type Page<T> = (Vec<T>, Option<String>);

/// A node of a list.
pub(crate) trait Listed: DeserializeOwned {
    /// What tells it from the list's other nodes.
    fn identity(&self) -> String;
}

/// The reply to a read by ids, with `None` for a node that is gone.
#[derive(Deserialize)]
pub(crate) struct ByIds<T> {
    pub(crate) nodes: Vec<Option<T>>,
}

/// Checks the reply to a read by ids: it has each item in the place of its id, or a null.
pub(crate) fn check_nodes<'a>(
    asked: impl IntoIterator<Item = &'a Gid>,
    answered: impl IntoIterator<Item = Option<&'a Gid>>,
) -> Result<()> {
    let (asked, answered) = (Vec::from_iter(asked), Vec::from_iter(answered));
    for (id, node) in asked.iter().zip(&answered) {
        check_keyed(SERVICE, [id.as_str()], node.map(Gid::as_str))?;
    }
    if asked.len() == answered.len() { Ok(()) } else { Err(client::unreadable(Effect::Read)) }
}

/// A query with an `$after` variable, whose connection is called `page`, at the top or in
/// `product`, `priceList` or `taxonomy`.
pub(crate) struct Paged<'a> {
    pub(crate) client: &'a Client,
    pub(crate) retry: Retry,
    pub(crate) document: &'a Document,
    pub(crate) variables: Value,
    pub(crate) points: f64,
}

impl Paged<'_> {
    /// Every node, each passed through `keep` as its page arrives.
    pub(crate) async fn all<T: Listed, U>(
        &self,
        keep: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        self.starting_with(self.page(None).await?, keep).await
    }

    /// Adds the pages that follow the one that another query brought.
    pub(crate) async fn complete<T: Listed>(&self, first: &mut Nodes<T>) -> Result<()> {
        if let Some(page) = first.page_info.take().filter(|page| page.has_next_page) {
            let next = page.end_cursor.ok_or_else(|| client::unreadable(Effect::Read))?;
            let nodes = std::mem::take(&mut first.nodes);
            first.nodes = self.starting_with((nodes, Some(next)), Ok).await?;
        }
        Ok(())
    }

    /// The nodes of a page that is already read, and of all that follow it.
    pub(crate) async fn starting_with<T: Listed, U>(
        &self,
        mut page: Page<T>,
        mut keep: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let (mut kept, mut pages, mut cursors) =
            (Vec::new(), Pages::new(SERVICE), Pages::new(SERVICE));
        loop {
            let (nodes, next) = page;
            for node in pages.take(nodes, T::identity, None)? {
                kept.push(keep(node)?);
            }
            let Some(next) = next else { return Ok(kept) };
            // Cursors can go round in a circle even while the nodes look new.
            cursors.take(vec![&next], |cursor| cursor.to_string(), None)?;
            page = self.page(Some(&next)).await?;
        }
    }

    pub(crate) async fn page<T: DeserializeOwned>(&self, after: Option<&str>) -> Result<Page<T>> {
        self.retry.run(|| self.attempt(after)).await
    }

    async fn attempt<T: DeserializeOwned>(&self, after: Option<&str>) -> Result<Page<T>> {
        let mut variables = self.variables.clone();
        variables["after"] = after.into();
        let mut data: Value = self.client.query(self.document, variables, self.points).await?;
        if data.get("priceList").is_some_and(Value::is_null) {
            return Err(Error::item("The price list has been deleted in the shop."));
        }
        if let Some(owner) = OWNERS.into_iter().find(|name| data.get(name).is_some()) {
            data = client::field(data, owner);
            check_keyed(SERVICE, self.variables["id"].as_str(), data["id"].as_str())?;
        }
        let Nodes { nodes, page_info } = client::parse(client::field(data, "page"), Effect::Read)?;
        match page_info {
            Some(PageInfo { has_next_page: false, .. }) => Ok((nodes, None)),
            Some(PageInfo { end_cursor: Some(next), .. }) => Ok((nodes, Some(next))),
            _ => Err(client::unreadable(Effect::Read)),
        }
    }
}
