//! Reads Perfion's documents. What is not recognised is an error, never an empty list.

mod configuration;
mod feature_values;
mod item;
mod languages;
mod list;
mod matches;
mod unknown;
mod xliff;

use connector_core::http::Effect;
use connector_core::xml::Element;
use connector_core::{Error, Result};

pub(crate) use configuration::channel;
pub(crate) use feature_values::feature_values;
pub(crate) use item::{ItemLimits, ItemReader};
pub(crate) use list::{Categories, products};
pub(crate) use matches::Matches;
pub(crate) use xliff::untranslated;

use crate::{failure, inferred};

pub(crate) fn version(root: &Element<'_>) -> Result<String> {
    let version = result(root).and_then(|result| result.child_text("Version"));
    version.map(str::to_owned).ok_or_else(|| unrecognised("it holds no version"))
}

pub(crate) fn products_updated(root: &Element<'_>) -> Result<()> {
    let success = result(root).and_then(|result| result.child("Success"));
    let denies = |text: &str| text.eq_ignore_ascii_case("false");
    confirmed(success.is_some_and(|success| !success.trimmed().is_some_and(denies)))
}

pub(crate) fn items_updated(root: &Element<'_>) -> Result<()> {
    confirmed(inferred::confirms_update(root))
}

fn confirmed(is_confirmed: bool) -> Result<()> {
    let doubt = || failure::unrecognised(Effect::Write, "it does not confirm the update");
    is_confirmed.then_some(()).ok_or_else(doubt)
}

fn result<'e, 'a>(root: &'e Element<'a>) -> Option<&'e Element<'a>> {
    root.child("Result").filter(|_| root.is("Response"))
}

/// The `Channel` element of that name.
fn section<'e, 'a>(root: &'e Element<'a>, channel: &str) -> Result<&'e Element<'a>> {
    let is_named = |section: &&Element<'_>| {
        section.attribute("name").is_some_and(|name| inferred::same_channel(name, channel))
    };
    let section = result(root).and_then(|result| result.all("Channel").find(is_named));
    section.ok_or_else(|| unrecognised(&format!("it holds nothing on the channel \"{channel}\"")))
}

fn unrecognised(why: &str) -> Error {
    failure::unrecognised(Effect::Read, why)
}
