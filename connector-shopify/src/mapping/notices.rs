//! What mapped products show to be doubtful about the channel as a whole.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{Item, Mapping};
use url::{Host, Url};

/// It lives as long as the process, so that each thing is said once.
pub(crate) struct Notices {
    shop_host: Option<Host>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The variant mappings that have had a value, and whether each is settled: it has been an
    /// option, or has been warned of.
    variant_mappings: BTreeMap<String, bool>,
    local_hosts: HashSet<String>,
    said: HashSet<String>,
    warnings: Vec<String>,
}

impl Notices {
    pub(crate) fn new(shop: &Url) -> Self {
        Self { shop_host: shop.host().map(|host| host.to_owned()), state: Mutex::default() }
    }

    /// Notes which of the `mappings` that can only be options the product has a use for.
    pub(super) fn see_options(&self, mappings: &[Mapping], options: &[String], product: &Item) {
        for Mapping { from, to, .. } in mappings {
            let is_option = options
                .iter()
                .any(|own| own.eq_ignore_ascii_case(to) || own.eq_ignore_ascii_case(from));
            if is_option || product.variants.iter().any(|variant| variant.text(to).is_some()) {
                *self.state().variant_mappings.entry(to.clone()).or_default() |= is_option;
            }
        }
    }

    /// Adds warnings that hold for the whole run.
    pub(crate) fn add(&self, warnings: &[String]) {
        let State { said, warnings: new, .. } = &mut *self.state();
        new.extend(warnings.iter().filter(|own| said.insert(String::clone(own))).cloned());
    }

    /// Notes an address that Shopify itself is to fetch.
    pub(crate) fn see_address(&self, url: &Url) {
        let Some(host) = url.host().map(|host| host.to_owned()) else { return };
        let is_local = match &host {
            Host::Domain(name) => {
                !name.contains('.')
                    || [".localhost", ".local", ".internal"].iter().any(|end| name.ends_with(end))
            }
            Host::Ipv4(own) => own.is_loopback() || own.is_private() || own.is_link_local(),
            Host::Ipv6(own) => own.is_loopback() || own.is_unique_local(),
        };
        if is_local
            && Some(&host) != self.shop_host.as_ref()
            && self.state().local_hosts.insert(host.to_string())
        {
            self.state().warnings.push(format!(
                "Images or files have addresses on {host}, which Shopify cannot reach. Give them \
                 public ones, as with the setting ImageServiceUrl, or set shopify.upload_images \
                 and name that host in shopify.image_hosts."
            ));
        }
    }

    pub(crate) fn take(&self) -> Vec<String> {
        let State { variant_mappings, warnings, .. } = &mut *self.state();
        for (name, is_settled) in variant_mappings {
            if !std::mem::replace(is_settled, true) {
                warnings.push(format!(
                    "The variant mapping {name} is not known, and none of these products has it \
                     among its Options, so its values are ignored. If it is no option, correct \
                     its name or map it to a metafield."
                ));
            }
        }
        std::mem::take(warnings)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
