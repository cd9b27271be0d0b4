//! Whether a call is addressed to the company that `sana.erp_url` leads to.
//!
//! NAV and Business Central name it in the address: `/<instance>/WS/<company>/Codeunit/<service>`,
//! or with `company` and `tenant` in the query. An address that names none means ours.

use hyper::Uri;
use percent_encoding::percent_decode_str;
use url::{Url, form_urlencoded};

use crate::mismatch::Mismatch;

/// The tenant of a server that has only one.
const DEFAULT_TENANT: &str = "default";

/// What an address names, in lower case. The path and the query may each name a company or tenant.
struct Address {
    instance: Option<String>,
    companies: Vec<String>,
    tenants: Vec<String>,
}

impl Address {
    fn new(path: &str, query: Option<&str>) -> Self {
        let decode = |part| percent_decode_str(part).decode_utf8_lossy().to_lowercase();
        let segments = Vec::from_iter(path.split('/').filter(|own| !own.is_empty()).map(decode));
        let parameter = |name| {
            let pairs = form_urlencoded::parse(query.unwrap_or_default().as_bytes());
            let named = pairs.filter(|own| own.0.eq_ignore_ascii_case(name) && !own.1.is_empty());
            Vec::from_iter(named.map(|own| own.1.to_lowercase()))
        };
        let mut address =
            Self { instance: None, companies: parameter("company"), tenants: parameter("tenant") };
        // Only the whole form names a company: `/ws/sana` is just a path.
        let is_service =
            |own: &[String]| own[0] == "ws" && ["codeunit", "page"].contains(&&*own[2]);
        if let Some(at) = segments.windows(3).position(is_service) {
            address.companies.push(segments[at + 1].clone());
            address.instance = segments[..at].last().cloned();
            // Business Central online has `/v2.0/<tenant>/<environment>/WS/…`.
            if let [.., version, tenant, _] = &segments[..at]
                && version == "v2.0"
            {
                address.tenants.push(tenant.clone());
            }
        }
        address
    }
}

/// An error if the call is for another company or tenant. `Some` is a difference that proves neither.
pub(super) fn compare(call: &Uri, erp: &Url) -> Result<Option<Mismatch>, Mismatch> {
    let call = Address::new(call.path(), call.query());
    let mut erp = Address::new(erp.path(), erp.query());
    if erp.tenants.is_empty() {
        erp.tenants.push(DEFAULT_TENANT.to_owned());
    }
    let names_other = call.companies.iter().any(|own| !erp.companies.contains(own));
    if names_other && !erp.companies.is_empty() {
        return Err(Mismatch::OtherCompany);
    } else if call.tenants.iter().any(|own| !erp.tenants.contains(own)) {
        return Err(Mismatch::OtherTenant);
    }
    let is_elsewhere = call.instance.zip(erp.instance).is_some_and(|(own, other)| own != other);
    Ok((names_other || is_elsewhere).then_some(Mismatch::OtherAddress))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_is_compared_with_what_the_erps_address_names() {
        for (erp, call, verdict) in [
            ("/NAV/WS/Codeunit/S", "/NAV/WS/A/Codeunit/S", "Ok(Some(OtherAddress))"),
            ("/NAV/WS/A/Codeunit/S", "/TEST/WS/A/Codeunit/S", "Ok(Some(OtherAddress))"),
            ("/NAV/WS/Codeunit/S?company=A", "/NAV/WS/A/Codeunit/S", "Ok(None)"),
            ("/NAV/WS/A/Codeunit/S", "/?company=A&company=B", "Err(OtherCompany)"),
            ("/NAV/WS/A/Codeunit/S?tenant=t", "/?tenant=default", "Err(OtherTenant)"),
            ("/v2.0/t/live/WS/A/Codeunit/S", "/v2.0/u/live/WS/A/Codeunit/S", "Err(OtherTenant)"),
        ] {
            let erp = format!("http://erp.example{erp}").parse().unwrap();
            assert_eq!(format!("{:?}", compare(&call.parse().unwrap(), &erp)), verdict, "{call}");
        }
    }
}
