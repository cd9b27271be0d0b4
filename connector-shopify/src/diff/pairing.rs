//! Decides which of a product's variants is which in the shop.

use std::collections::HashMap;
use std::hash::Hash;

use crate::attributes;
use crate::live;
use crate::mapping::{DEFAULT_VALUE, Variants};
use crate::stamp::{OwnVariant, key_digest};

/// For each desired variant, the position of its live one: by id, then option values, then SKU,
/// and then by the key that it is `recorded` under.
pub(super) fn pair(
    desired: &Variants,
    live: &live::Item,
    recorded: &[Option<OwnVariant>],
) -> Vec<Option<usize>> {
    let mut pairs = Pairs::new(desired, live);
    let (own, theirs) = (&desired.list, &live.variants);
    pairs.by(|at| own[at].sync_id.clone(), |at| theirs[at].resource.id.shop_id());

    // By the options of the same names, in any order; then by position, for renamed options.
    let shared: Vec<_> = (desired.options.iter().enumerate())
        .filter(|(_, name)| live.options.iter().any(|option| option.name == **name))
        .collect();
    let own_shared = |at: usize| {
        Some(shared.iter().map(|(option, _)| own[at].values[*option].as_str()).collect())
    };
    let their_shared = |at: usize| -> Option<Vec<&str>> {
        let value =
            |name: &String| theirs[at].selected_options.iter().find(|option| option.name == *name);
        shared
            .iter()
            .map(|(option, name)| Some(desired.linked_name(*option, &value(name)?.value)))
            .collect()
    };
    if shared.len() == desired.options.len() && shared.len() == live.options.len() {
        pairs.by(own_shared, their_shared);
    } else {
        let own_values =
            |at: usize| Some(own[at].values.iter().map(String::as_str).collect::<Vec<_>>());
        pairs.by(own_values, |at| Some(theirs[at].option_values().collect()));
    }
    pairs.by_sku(desired, live);
    pairs.by(
        |at| Some(key_digest(own[at].key.as_ref())),
        |at| Some(recorded[at].as_ref()?.key.clone()),
    );
    // An option was added or removed, and the others still tell the variants apart.
    if !shared.is_empty() {
        pairs.by(own_shared, their_shared);
    }
    if let ([only], [their_only]) = (&own[..], &theirs[..])
        && (only.values == [DEFAULT_VALUE] || is_placeholder(their_only))
    {
        pairs.partner[0] = Some(0);
    }
    pairs.partner
}

/// As [`pair`], for a source that gives no options: by SKU, unless each side has only one.
pub(super) fn pair_without_options(desired: &Variants, live: &live::Item) -> Vec<Option<usize>> {
    if desired.list.len() == 1 && live.variants.len() == 1 {
        return vec![Some(0)];
    }
    let mut pairs = Pairs::new(desired, live);
    pairs.by_sku(desired, live);
    pairs.partner
}

/// Whether it is the variant that Shopify gives a product without variants.
pub(super) fn is_placeholder(variant: &live::Variant) -> bool {
    variant.option_values().eq([DEFAULT_VALUE])
}

struct Pairs {
    partner: Vec<Option<usize>>,
    taken: Vec<bool>,
}

impl Pairs {
    fn new(desired: &Variants, live: &live::Item) -> Self {
        Self { partner: vec![None; desired.list.len()], taken: vec![false; live.variants.len()] }
    }

    fn by_sku(&mut self, desired: &Variants, live: &live::Item) {
        self.by(
            |at| desired.list[at].fields.get(&attributes::SKU)?.as_text(),
            |at| live.variants[at].sku(),
        );
    }

    /// Pairs the variants that are left, where one on each side has the same value.
    fn by<V: Eq + Hash>(
        &mut self,
        desired: impl Fn(usize) -> Option<V>,
        live: impl Fn(usize) -> Option<V>,
    ) {
        if !self.partner.contains(&None) || !self.taken.contains(&false) {
            return;
        }
        let mut sides: HashMap<V, (Vec<usize>, Vec<usize>)> = HashMap::new();
        for at in (0..self.partner.len()).filter(|at| self.partner[*at].is_none()) {
            if let Some(value) = desired(at) {
                sides.entry(value).or_default().0.push(at);
            }
        }
        for at in (0..self.taken.len()).filter(|at| !self.taken[*at]) {
            if let Some(side) = live(at).and_then(|value| sides.get_mut(&value)) {
                side.1.push(at);
            }
        }
        for (desired, live) in sides.into_values() {
            if let (&[desired], &[live]) = (&desired[..], &live[..]) {
                (self.partner[desired], self.taken[live]) = (Some(live), true);
            }
        }
    }
}
