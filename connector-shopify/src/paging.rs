//! Reads a connection to its end.

use connector_core::http::Effect;
use connector_core::{Error, Result, Retry};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::client::documents::Document;
use crate::client::{self, Client};
use crate::live::{Nodes, PageInfo};

/// Where Shopify ends a list that is read in pages.
pub(crate) const MOST: usize = 25_000;

/// Some nodes, and the cursor for the next page if there is one.
type Page<T> = (Vec<T>, Option<String>);

/// A query with an `$after` variable, whose connection is called `page`, at the top or in `product`.
pub(crate) struct Paged<'a> {
    pub(crate) client: &'a Client,
    pub(crate) retry: Retry,
    pub(crate) document: &'a Document,
    pub(crate) variables: Value,
    pub(crate) points: f64,
}

impl Paged<'_> {
    /// Every node, each passed through `keep` as its page arrives.
    pub(crate) async fn all<T: DeserializeOwned, U>(
        &self,
        keep: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        self.starting_with(self.page(None).await?, keep).await
    }

    /// Adds the pages that follow the one that another query brought.
    pub(crate) async fn complete<T: DeserializeOwned>(&self, first: &mut Nodes<T>) -> Result<()> {
        if let Some(page) = first.page_info.take().filter(|page| page.has_next_page) {
            let next = self.page(page.end_cursor.as_deref()).await?;
            first.nodes.extend(self.starting_with(next, Ok).await?);
        }
        Ok(())
    }

    /// The nodes of a page that is already read, and of all that follow it.
    pub(crate) async fn starting_with<T: DeserializeOwned, U>(
        &self,
        mut page: Page<T>,
        mut keep: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let mut kept = Vec::new();
        loop {
            let (nodes, next) = page;
            for node in nodes {
                kept.push(keep(node)?);
            }
            let Some(next) = next else { return Ok(kept) };
            if kept.len() >= MOST {
                return Err(Error::fatal(
                    "Shopify lists at most 25,000 items page by page, and the shop has more. \
                     Products and variants beyond that need bulk = \"auto\" in [shopify], and an \
                     export that succeeds.",
                ));
            }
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
        if data.get("product").is_some() {
            data = client::field(data, "product");
        }
        let Nodes { nodes, page_info } = client::parse(client::field(data, "page"), Effect::Read)?;
        match page_info {
            Some(PageInfo { has_next_page: false, .. }) => Ok((nodes, None)),
            Some(PageInfo { end_cursor: Some(next), .. }) if Some(next.as_str()) != after => {
                Ok((nodes, Some(next)))
            }
            _ => Err(client::unreadable(Effect::Read)),
        }
    }
}
