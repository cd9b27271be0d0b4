//! Reads a connection to its end.

use connector_core::http::Effect;
use connector_core::{Result, Retry};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::client::documents::Document;
use crate::client::{self, Client};
use crate::live::{Nodes, PageInfo};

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
        self.after(None, keep).await
    }

    /// Adds the pages that follow the one that another query brought.
    pub(crate) async fn complete<T: DeserializeOwned>(&self, first: &mut Nodes<T>) -> Result<()> {
        if let Some(page) = first.page_info.take().filter(|page| page.has_next_page) {
            first.nodes.extend(self.after(page.end_cursor, Ok).await?);
        }
        Ok(())
    }

    async fn after<T: DeserializeOwned, U>(
        &self,
        mut cursor: Option<String>,
        mut keep: impl FnMut(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let mut kept = Vec::new();
        loop {
            let (nodes, next) = self.retry.run(|| self.page(cursor.as_deref())).await?;
            for node in nodes {
                kept.push(keep(node)?);
            }
            if next.is_none() {
                return Ok(kept);
            }
            cursor = next;
        }
    }

    async fn page<T: DeserializeOwned>(
        &self,
        after: Option<&str>,
    ) -> Result<(Vec<T>, Option<String>)> {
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
