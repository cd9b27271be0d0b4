//! Shopify's part of `check --write`: tries what a run assumes, on items made for the purpose.
//!
//! Each file but `scratch` and `cleanup` holds the assumptions about one subject. A message says
//! only what became of our own scratch values, so that the findings can be shared.

mod catalogue;
mod cleanup;
mod collections;
mod fields;
mod identity;
mod media;
mod product_set;
mod publishing;
mod scratch;
mod stock;
mod values;

use connector_core::{Checklist, Error, ErrorClass, RunContext};
use futures::future::BoxFuture;
use serde_json::Value;

use crate::Shopify;
use scratch::Scratch;
pub(crate) use scratch::scratch_key;

/// In the order in which they are tried. The first ones need a product that has only just been
/// made.
const SUBJECTS: [&[Assumption]; 9] = [
    identity::ASSUMPTIONS,
    collections::ASSUMPTIONS,
    product_set::ASSUMPTIONS,
    fields::ASSUMPTIONS,
    media::ASSUMPTIONS,
    stock::ASSUMPTIONS,
    publishing::ASSUMPTIONS,
    values::ASSUMPTIONS,
    catalogue::ASSUMPTIONS,
];

const SET_UP: &str = "scratch_items";
const CLEAN_UP: &str = "clean_up";

struct Assumption {
    /// The finding's topic. Programs read it, so it never changes.
    name: &'static str,
    claim: &'static str,
    /// Makes the state that it needs, so that one broken assumption does not fail the next.
    trial: for<'a> fn(&'a Scratch<'a>) -> BoxFuture<'a, Trial>,
}

/// `Ok` if the assumption held, or as far as a step of its trial goes.
type Trial<T = ()> = Result<T, Finding>;

/// Any other end of a trial.
enum Finding {
    /// It did not hold, and this was seen.
    Broken(String),
    /// It held by the second of two routes that a run knows, as this sentence says.
    Fallback(&'static str),
    /// It cannot be tried until this is so.
    Untried(&'static str),
    /// A call failed.
    Error(Error),
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

fn require(holds: bool, seen: &str) -> Trial {
    if holds { Ok(()) } else { Err(Finding::Broken(seen.to_owned())) }
}

/// Requires a value that the trial itself wrote. It is quoted, so it must not be the merchant's.
fn require_equal(what: &str, found: &Value, expected: &Value) -> Trial {
    require(found == expected, &format!("{what}: {found} in place of {expected}."))
}

/// A list's elements, or a connection's nodes.
fn list(value: &Value) -> &[Value] {
    value.as_array().or(value["nodes"].as_array()).map_or(&[], Vec::as_slice)
}

/// One member of each of [`list`].
fn each(value: &Value, member: &str) -> Value {
    list(value).iter().map(|element| element[member].clone()).collect()
}

pub(crate) async fn check(shop: &Shopify, context: RunContext, list: &mut Checklist) {
    let Some(mut scratch) = list.take(SET_UP, Scratch::open(shop, context).await) else { return };
    if let Some(leftovers) = list.take(SET_UP, scratch.create().await) {
        let made = "Made a draft product and an unpublished collection";
        let after = if leftovers { ", after removing an interrupted check's" } else { "" };
        list.pass(SET_UP, format!("{made}{after}."));
        try_all(&scratch, list).await;
    }
    match scratch.remove_all().await {
        Ok(()) => list.pass(CLEAN_UP, "Nothing that the check made is left in the shop."),
        Err(error) => {
            let remedy = "Scratch items may be left. The next `check --write` removes them.";
            list.fail(CLEAN_UP, &Error::new(error.class(), format!("{error} {remedy}")));
        }
    }
}

/// A stop takes effect between calls, since one that was dropped could land after the clean-up.
async fn try_all(scratch: &Scratch<'_>, list: &mut Checklist) {
    let mut is_up = true;
    for Assumption { name, claim, trial } in SUBJECTS.into_iter().flatten() {
        if !is_up {
            list.skip(name, "the shop takes every call");
            continue;
        }
        let outcome = trial(scratch).await;
        if scratch.context.stopping.is_cancelled() {
            return;
        }
        let broken = |seen| Error::configuration(format!("Assumed: {claim} Seen: {seen}"));
        match outcome {
            Ok(()) => list.pass(name, *claim),
            Err(Finding::Fallback(route)) => list.pass(name, format!("{claim} {route}")),
            Err(Finding::Untried(until)) => list.skip(name, until),
            Err(Finding::Broken(seen)) => list.fail(name, &broken(seen)),
            Err(Finding::Error(error)) if error.class() == ErrorClass::Item => {
                list.fail(name, &broken(error.to_string()));
            }
            Err(Finding::Error(error)) => {
                list.fail(name, &error);
                is_up = false;
            }
        }
    }
}
