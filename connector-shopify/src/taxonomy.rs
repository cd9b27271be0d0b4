//! Shopify's product taxonomy: a category by its id, or by its path of names.
//!
//! A path is followed one level at a time, so only the branches that the source uses are read.

use connector_core::Result;
use connector_core::values::{self, Invalid};
use serde::Deserialize;
use serde_json::json;

use crate::cache::Cache;
use crate::client::documents;
use crate::gid::Gid;
use crate::paging::Listed;
use crate::session::SessionState;

/// What an export has for a product without a category.
const NONE: &str = "Uncategorized";

#[derive(Deserialize)]
struct Category {
    id: Gid,
    name: String,
}

impl Listed for Category {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

/// The children of each category that has been read, and under `None` the roots.
#[derive(Default)]
pub(crate) struct Taxonomy(Cache<Option<Gid>, Vec<Category>>);

/// Why a path has not led to a category.
enum Stop {
    /// The children of this one are not read yet.
    Unread(Option<Gid>),
    Unknown(Invalid),
}

/// The gid, if the text is a category's id such as `el-1-1`, or its gid.
pub(crate) fn id(text: &str) -> Option<Gid> {
    let node = Gid::split(text).map_or(text, |(_, node)| node).to_ascii_lowercase();
    let mut parts = node.split('-');
    let starts_well = parts.next().is_some_and(|top| top.len() == 2);
    (starts_well && parts.all(|part| part.parse::<u32>().is_ok()))
        .then(|| Gid::new("TaxonomyCategory", node))
}

impl Taxonomy {
    /// The category that a text means, if any. A path must have been loaded.
    pub(crate) fn find(&self, text: &str) -> Result<Option<Gid>, Invalid> {
        self.follow(text).map_err(|stop| match stop {
            Stop::Unknown(why) => why,
            Stop::Unread(_) => Invalid::new("has not been looked up in the shop"),
        })
    }

    fn follow(&self, text: &str) -> Result<Option<Gid>, Stop> {
        let text = text.trim();
        if text.is_empty() || text.eq_ignore_ascii_case(NONE) {
            return Ok(None);
        }
        if let Some(id) = id(text) {
            return Ok(Some(id));
        }
        let unknown = |why: String| Stop::Unknown(Invalid::new(why));
        let (mut parent, mut path) = (None, String::new());
        for name in text.split('>').map(str::trim) {
            let children = self.0.get(&parent).ok_or_else(|| Stop::Unread(parent.clone()))?;
            let children = children.map_err(|error| {
                unknown(format!("cannot be looked up: {}", error.to_string().trim_end_matches('.')))
            })?;
            let is_it = |own: &&Category| own.name.to_lowercase() == name.to_lowercase();
            let Some(child) = children.iter().find(is_it) else {
                let nearest = values::nearest(name, children.iter().map(|own| own.name.as_str()));
                let nearest = format!("{path}{}", nearest.unwrap_or_default());
                return Err(unknown(format!(
                    "is neither an id, such as el-1-1, nor a path in Shopify's product taxonomy; \
                     the nearest is {}",
                    nearest.trim_end_matches([' ', '>'])
                )));
            };
            (parent, path) = (Some(child.id.clone()), format!("{path}{} > ", child.name));
        }
        Ok(parent)
    }
}

impl SessionState {
    /// Reads what [`Taxonomy::find`] needs for this text. An id needs nothing.
    pub(crate) async fn load_category(&self, text: &str) -> Result<()> {
        let taxonomy = &self.mapper.taxonomy;
        while let Err(Stop::Unread(parent)) = taxonomy.follow(text) {
            let children =
                self.paged(&documents::TAXONOMY_CATEGORIES, json!({ "parent": parent }), 1.0);
            taxonomy.0.load(parent, children.all(Ok)).await?;
        }
        Ok(())
    }
}
