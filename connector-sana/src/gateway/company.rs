//! Whether a call is addressed to the company that `sana.erp_url` leads to.
//!
//! NAV and Business Central name it in the address: `/<instance>/WS/<company>/Codeunit/<service>`,
//! or with `company` and `tenant` in the query. An address that names none means ours.

use hyper::Uri;
use percent_encoding::percent_decode_str;
use url::{Url, form_urlencoded};

/// The parts of an address that choose a service, in lower case.
struct Address {
    /// The path's segments before `WS`, and after it.
    instance: Vec<String>,
    service: Vec<String>,
    company: Option<String>,
    tenant: Option<String>,
}

impl Address {
    fn new(path: &str, query: Option<&str>) -> Self {
        let decode = |part| percent_decode_str(part).decode_utf8_lossy().to_lowercase();
        let segments = Vec::from_iter(path.split('/').filter(|own| !own.is_empty()).map(decode));
        let (instance, mut service) = match segments.iter().position(|own| own == "ws") {
            Some(at) => (segments[..at].to_vec(), segments[at + 1..].to_vec()),
            None => Default::default(),
        };
        let parameter = |name| {
            let mut pairs = form_urlencoded::parse(query.unwrap_or_default().as_bytes());
            pairs.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|own| own.1.to_lowercase())
        };
        let mut company = parameter("company");
        // The company may be left out of the path, for the server's default one.
        if service.first().is_some_and(|first| !["codeunit", "page"].contains(&first.as_str())) {
            company = Some(service.remove(0));
        }
        Self { instance, service, company, tenant: parameter("tenant") }
    }
}

pub(super) fn is_ours(call: &Uri, erp: &Url) -> bool {
    let call = Address::new(call.path(), call.query());
    let erp = Address::new(erp.path(), erp.query());
    // A proxy before the gateway may add to the start of the path, or take from it.
    let mut instances = call.instance.iter().rev().zip(erp.instance.iter().rev());
    instances.all(|(own, other)| own == other)
        && call.service.iter().zip(&erp.service).all(|(own, other)| own == other)
        && (call.company.is_none() || call.company == erp.company)
        && (call.tenant.is_none() || call.tenant == erp.tenant)
}
