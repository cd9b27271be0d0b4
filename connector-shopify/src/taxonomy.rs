//! Shopify's product taxonomy: a category by its id, or by its path of names.
//!
//! A path is followed one level at a time, so only the branches that the source uses are read.
//! One that begins at no root is searched for, as the end of a path.

use std::sync::Arc;

use connector_core::Result;
use connector_core::values::{self, Invalid};
use serde::Deserialize;
use serde_json::json;

use crate::cache::Cache;
use crate::client::documents;
use crate::gid::Gid;
use crate::live::Node;
use crate::paging::{ByIds, Listed, check_nodes};
use crate::scalar::Scalar;
use crate::session::SessionState;

/// What an export has for a product without a category.
const NONE: &str = "Uncategorized";
const EXAMPLE: &str = "write the whole path, like Apparel & Accessories > Clothing, or for \
    categories of your own map it to Collections";
/// How alike two names must be for one to be offered in place of the other.
const TYPO_SIMILARITY: f64 = 0.85;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Category {
    id: Gid,
    name: String,
    full_name: String,
}

impl Listed for Category {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

/// Which categories one query lists.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Query {
    /// `None` has the roots.
    ChildrenOf(Option<Gid>),
    Search(String),
}

/// What the run has read of it.
#[derive(Default)]
pub(crate) struct Taxonomy {
    lists: Cache<Query, Vec<Category>>,
    /// Whether each id that has been checked is a category's.
    ids: Cache<Gid, bool>,
}

/// Why a path has not led to a category.
enum Stop {
    Unread(Query),
    Unknown(Invalid),
}

/// The gid, if the text is a category's id such as `el-1-1`, or its gid.
fn id(text: &str) -> Option<Gid> {
    let node = Gid::split(text).map_or(text, |(_, node)| node).to_ascii_lowercase();
    let mut parts = node.split('-');
    let starts_well = parts.next().is_some_and(|top| top.len() == 2);
    (starts_well && parts.all(|part| part.parse::<u32>().is_ok()))
        .then(|| Gid::new("TaxonomyCategory", node))
}

/// Reads a category as a change shows it: its id, perhaps in brackets after its path.
pub(crate) fn parse_shown(text: &str) -> Result<Scalar, Invalid> {
    let last = text.rsplit('(').next().unwrap_or(text).trim_end_matches(')');
    id(last).map(|id| Scalar::text(id.as_str())).ok_or_else(|| unknown(EXAMPLE))
}

fn unknown(hint: &str) -> Invalid {
    Invalid::new(format!(
        "is neither an id, such as el-1-1, nor a path in Shopify's product taxonomy; {hint}"
    ))
}

/// What to write in place of `name`, which is not among the `children` at the end of `path`.
fn hint(path: &[String], name: &str, children: &[Category]) -> String {
    let is_close = |own: &&str| {
        strsim::jaro_winkler(&own.to_lowercase(), &name.to_lowercase()) > TYPO_SIMILARITY
    };
    let nearest = values::nearest(name, children.iter().map(|own| own.name.as_str()));
    match (nearest.filter(is_close), path.join(" > ")) {
        (None, path) if path.is_empty() => EXAMPLE.to_owned(),
        (None, path) => format!("{path} has no {name}"),
        (Some(nearest), path) if path.is_empty() => format!("the nearest is {nearest}"),
        (Some(nearest), path) => format!("the nearest is {path} > {nearest}"),
    }
}

impl Taxonomy {
    /// The category that a text means, if any. A path must have been loaded.
    pub(crate) fn find(&self, text: &str) -> Result<Scalar, Invalid> {
        self.follow(text).map_err(|stop| match stop {
            Stop::Unknown(why) => why,
            Stop::Unread(_) => Invalid::new("has not been looked up in the shop"),
        })
    }

    fn follow(&self, text: &str) -> Result<Scalar, Stop> {
        let text = text.trim();
        if text.is_empty() || text.eq_ignore_ascii_case(NONE) {
            return Ok(Scalar::Empty);
        }
        if let Some(id) = id(text) {
            return match self.ids.get(&id).map(|found| found.is_ok_and(|own| *own)) {
                Some(false) => Err(Stop::Unknown(unknown(EXAMPLE))),
                _ => Ok(Scalar::text(id.as_str())),
            };
        }
        let names = Vec::from_iter(text.split('>').map(str::trim).filter(|name| !name.is_empty()));
        let (mut parent, mut path) = (None, Vec::new());
        for name in &names {
            let children = self.list(Query::ChildrenOf(parent))?;
            let child = children.iter().find(|own| own.name.to_lowercase() == name.to_lowercase());
            let Some(child) = child else {
                let found = if path.is_empty() { self.ending_in(&names)? } else { None };
                return found.ok_or_else(|| Stop::Unknown(unknown(&hint(&path, name, &children))));
            };
            parent = Some(child.id.clone());
            path.push(child.name.clone());
        }
        let id = parent.ok_or_else(|| Stop::Unknown(unknown(EXAMPLE)))?;
        Ok(Scalar::Category((id, path.join(" > ")).into()))
    }

    /// The one category whose path ends in these names.
    fn ending_in(&self, names: &[&str]) -> Result<Option<Scalar>, Stop> {
        let found = self.list(Query::Search(names.last().unwrap_or(&"").to_lowercase()))?;
        let end = format!(" > {}", names.join(" > ")).to_lowercase();
        match Vec::from_iter(
            found.iter().filter(|own| own.full_name.to_lowercase().ends_with(&end)),
        )[..]
        {
            [] => Ok(None),
            [only] => Ok(Some(Scalar::Category((only.id.clone(), only.full_name.clone()).into()))),
            [one, other, ..] => Err(Stop::Unknown(Invalid::new(format!(
                "is the name of several categories; write the whole path, like {} or {}",
                one.full_name, other.full_name
            )))),
        }
    }

    fn list(&self, query: Query) -> Result<Arc<Vec<Category>>, Stop> {
        self.lists.get(&query).ok_or(Stop::Unread(query))?.map_err(|error| {
            let why = format!("cannot be looked up: {}", error.to_string().trim_end_matches('.'));
            Stop::Unknown(Invalid::new(why))
        })
    }
}

impl SessionState {
    /// Reads what [`Taxonomy::find`] needs for this text. Unless `checks_id`, what has the form of
    /// an id is left for Shopify to refuse.
    pub(crate) async fn load_category(&self, text: &str, checks_id: bool) -> Result<()> {
        let taxonomy = &self.mapper.taxonomy;
        if let Some(id) = id(text.trim()).filter(|_| checks_id) {
            return taxonomy.ids.load(id.clone(), self.has_category(&id)).await;
        }
        while let Err(Stop::Unread(query)) = taxonomy.follow(text) {
            let variables = match &query {
                Query::ChildrenOf(parent) => json!({ "parent": parent }),
                Query::Search(name) => json!({ "search": name }),
            };
            let list = self.paged(&documents::TAXONOMY_CATEGORIES, variables, 1.0);
            taxonomy.lists.load(query, list.all(Ok)).await?;
        }
        Ok(())
    }

    async fn has_category(&self, id: &Gid) -> Result<bool> {
        let read = || self.client.query(&documents::FIND_CATEGORY, json!({ "ids": [id] }), 1.0);
        let ByIds::<Node> { nodes } = self.mapper.context.retry.run(read).await?;
        check_nodes([id], nodes.iter().map(|node| Some(&node.as_ref()?.id)))?;
        Ok(nodes.iter().any(Option::is_some))
    }
}
