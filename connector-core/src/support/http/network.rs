//! The way out of this machine: a proxy, its exceptions, and private certificate authorities.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::{Certificate, Client, ClientBuilder, Proxy};
use url::Url;

use super::is_loopback;
use crate::text;
use crate::values::Invalid;

/// What every outgoing connection shares. By default: the system's proxy and authorities.
#[derive(Clone, Default)]
pub struct Network {
    /// May hold a password.
    proxy: Option<Url>,
    exceptions: Option<Exceptions>,
    authorities: Option<Authorities>,
}

#[derive(Clone)]
enum Exceptions {
    All,
    /// Intercepts every host but the exceptions.
    Some(Arc<Matcher>),
}

#[derive(Clone)]
struct Authorities {
    file: Arc<[u8]>,
    certificates: Vec<Certificate>,
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let proxy = self.proxy.as_ref().and_then(Url::host_str);
        f.debug_struct("Network").field("proxy", &proxy).finish_non_exhaustive()
    }
}

impl Network {
    /// Replaces the system's proxy with `[http[s]://][user:password@]host[:port]`.
    pub fn set_proxy(&mut self, address: &str) -> Result<(), Invalid> {
        let refuse = || {
            Invalid::new(
                "is not the address of an HTTP proxy; write it like http://proxy.example:8080 or \
                 http://user:password@proxy.example:8080",
            )
        };
        let address = address.trim();
        let (scheme, rest) = address.split_once("://").unwrap_or(("http", address));
        // Split off first, since people leave the #, / and \ of a login unescaped.
        let (login, host) = rest.rsplit_once('@').unwrap_or(("", rest));
        let mut url = Url::parse(&format!("{scheme}://{host}")).map_err(|_| refuse())?;
        let is_bare = url.path() == "/" && url.query().or(url.fragment()).is_none();
        if !is_bare || !matches!(url.scheme(), "http" | "https") {
            return Err(refuse());
        }
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        url.set_username(user).and(url.set_password(Some(password))).map_err(|()| refuse())?;
        self.proxy = Some(url);
        Ok(())
    }

    /// Names what is reached without any proxy: domains with their subdomains, IP addresses,
    /// ranges such as `10.0.0.0/8`, or `*` for everything.
    pub fn set_no_proxy<'a>(
        &mut self,
        hosts: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), Invalid> {
        let hosts: Option<Vec<_>> = hosts.into_iter().map(exception).collect();
        let hosts = hosts.ok_or(Invalid::new(
            "has an entry that is not a domain, an IP address or a range such as 10.0.0.0/8; leave \
             out http://, ports and paths",
        ))?;
        self.exceptions = (!hosts.is_empty()).then(|| {
            if hosts.iter().any(|host| host == "*") {
                return Exceptions::All;
            }
            let matcher = Matcher::builder().all("http://proxy.invalid").no(hosts.join(","));
            Exceptions::Some(Arc::new(matcher.build()))
        });
        Ok(())
    }

    /// Trusts the certificates of a PEM or DER file, besides the system's.
    pub fn set_authorities(&mut self, file: &[u8]) -> Result<(), Invalid> {
        let pem = text::from_file(file).ok().filter(|text| text.contains("-----BEGIN"));
        let certificates = match &pem {
            Some(pem) => Certificate::from_pem_bundle(pem.as_bytes()),
            None => Certificate::from_der(file).map(|only| vec![only]),
        };
        // Nothing parses a certificate until a client is built with it.
        let are_valid = |all: &Vec<Certificate>| {
            let trial = Client::builder().no_proxy().tls_certs_only(all.clone());
            !all.is_empty() && trial.build().is_ok()
        };
        let certificates = certificates.ok().filter(are_valid).ok_or(Invalid::new(
            "holds no certificate, or a damaged one; export the authority's certificate as PEM \
             (Base-64) or DER",
        ))?;
        let file = pem.as_ref().map_or(file, String::as_bytes).into();
        self.authorities = Some(Authorities { file, certificates });
        Ok(())
    }

    /// The private authorities as PEM or DER, for a connection that is not HTTP.
    pub fn authorities(&self) -> Option<&[u8]> {
        self.authorities.as_ref().map(|authorities| &*authorities.file)
    }

    fn is_bypassed(&self, url: &Url) -> bool {
        // To a proxy on another machine, a loopback address means that machine.
        let is_local = is_loopback(url) && !self.proxy.as_ref().is_some_and(is_loopback);
        match &self.exceptions {
            Some(Exceptions::All) => true,
            Some(Exceptions::Some(matcher)) if !is_local => {
                let origin = url.origin().ascii_serialization().parse();
                origin.is_ok_and(|origin| matcher.intercept(&origin).is_none())
            }
            _ => is_local,
        }
    }
}

/// A `no_proxy` entry in the form that the matcher takes, or `None` if it is invalid.
fn exception(entry: &str) -> Option<String> {
    let entry = entry.trim();
    let (address, bits) = entry.split_once('/').unwrap_or((entry, "0"));
    if let Ok(address) = address.parse::<IpAddr>() {
        let most = if address.is_ipv4() { 32 } else { 128 };
        return bits.parse::<u8>().is_ok_and(|bits| bits <= most).then(|| entry.to_owned());
    }
    if entry == "*" {
        return Some(entry.to_owned());
    }
    let host = url::Host::parse(entry.trim_start_matches("*.").trim_start_matches('.')).ok()?;
    let host = host.to_string().replace(['[', ']'], "");
    (!host.contains('*')).then_some(host)
}

/// The clients of one service, which may hand out addresses on either side of the proxy.
#[derive(Debug)]
pub(super) struct Routes {
    network: Network,
    default: Client,
    /// Bypasses the proxy. It exists only where the operator has named a proxy or exceptions.
    direct: Option<Client>,
}

impl Routes {
    pub(super) fn new(
        network: &Network,
        base: &Url,
        builder: impl Fn() -> ClientBuilder,
    ) -> reqwest::Result<Self> {
        let is_plain = base.scheme() == "http";
        let is_routed = network.proxy.is_some() || network.exceptions.is_some();
        let build = |route: &dyn Fn(ClientBuilder) -> ClientBuilder| {
            let with_no_roots = || route(builder()).tls_certs_only([]).build();
            match &network.authorities {
                Some(own) => route(builder()).tls_certs_merge(own.certificates.clone()).build(),
                None if is_plain && is_loopback(base) && !is_routed => with_no_roots(),
                // Plain HTTP must work on a machine that has no certificate store.
                None if is_plain => route(builder()).build().or_else(|_| with_no_roots()),
                None => route(builder()).build(),
            }
        };
        let default = match network.proxy.clone().map(Proxy::all).transpose()? {
            Some(proxy) => build(&|builder| builder.proxy(proxy.clone())),
            None if is_loopback(base) => build(&ClientBuilder::no_proxy),
            None => build(&|builder| builder),
        }?;
        let direct = is_routed.then(|| build(&ClientBuilder::no_proxy)).transpose()?;
        Ok(Self { network: network.clone(), default, direct })
    }

    pub(super) fn to(&self, url: &Url) -> &Client {
        self.direct.as_ref().filter(|_| self.network.is_bypassed(url)).unwrap_or(&self.default)
    }

    /// Whether requests for `url` go to the operator's own choice of proxy.
    pub(super) fn is_proxied(&self, url: &Url) -> bool {
        self.network.proxy.is_some() && !self.network.is_bypassed(url)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::http::{Http, HttpOptions};

    fn behind(proxy: &str) -> Network {
        let mut network = Network::default();
        network.set_proxy(proxy).unwrap();
        network
    }

    #[test]
    fn a_proxy_is_read_as_people_write_it() {
        for (written, expected) in [
            (" proxy.example:8080 ", "http://proxy.example:8080/"),
            ("HTTPS://proxy.example/", "https://proxy.example/"),
            (r"CORP\me:a#b/c@d@proxy.example", "http://CORP%5Cme:a%23b%2Fc%40d@proxy.example/"),
            ("http://me:a%40b@proxy.example", "http://me:a%40b@proxy.example/"),
        ] {
            assert_eq!(behind(written).proxy.unwrap().as_str(), expected);
        }
        for written in ["", "socks5://proxy.example", "http://wpad.example/a.pac", "me:secret"] {
            assert!(Network::default().set_proxy(written).is_err(), "{written}");
        }
    }

    #[test]
    fn exceptions_and_this_machine_are_reached_directly() {
        let mut network = behind("proxy.example");
        network.set_no_proxy(["*.Corp.example", " pim ", "10.0.0.0/8", "[fd00::1]"]).unwrap();
        for (host, is_direct) in [
            ("corp.example", true),
            ("a.b.corp.example:8443", true),
            ("notcorp.example", false),
            ("pim", true),
            ("pim.example", false),
            ("10.2.3.4", true),
            ("192.0.2.1", false),
            ("[fd00::1]", true),
            ("localhost", true),
            ("127.0.0.1:81", true),
        ] {
            let url = format!("https://{host}/a").parse().unwrap();
            assert_eq!(network.is_bypassed(&url), is_direct, "{host}");
        }
        network.set_no_proxy(["*"]).unwrap();
        assert!(network.is_bypassed(&"http://192.0.2.1".parse().unwrap()));
        for entry in ["pim:80", "http://pim", "10.*", "10.0.0.0/33", "a b"] {
            assert!(network.set_no_proxy([entry]).is_err(), "{entry}");
        }
    }

    #[test]
    fn debug_output_hides_the_proxy_login() {
        let options = HttpOptions { network: behind("me:hunter2@proxy"), ..HttpOptions::default() };
        let http = Http::new("a shop", &"http://shop.example".parse().unwrap(), &options).unwrap();
        let shown = format!("{http:?}");
        assert!(!shown.contains("hunter2") && !shown.contains("bWU6aHVudGVyMg"), "{shown}");
    }

    #[test]
    fn a_file_without_a_sound_certificate_is_refused() {
        let block = |kind| format!("-----BEGIN {kind}-----\nAAAA\n-----END {kind}-----\n");
        for file in [String::new(), "hello".into(), block("CERTIFICATE"), block("PRIVATE KEY")] {
            assert!(Network::default().set_authorities(file.as_bytes()).is_err(), "{file}");
        }
    }
}
