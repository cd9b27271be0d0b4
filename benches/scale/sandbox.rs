//! `shelfsync sandbox` as a child process.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Fallible, process};

/// What the Shopify stand-in has counted.
#[derive(Clone, Default, Deserialize)]
pub(crate) struct Stats {
    pub(crate) requests: u64,
    pub(crate) throttled: u64,
    pub(crate) points: u64,
    mutations: BTreeMap<String, u64>,
    bulk_lines: BTreeMap<String, u64>,
}

impl Stats {
    pub(crate) fn since(mut self, earlier: &Self) -> Self {
        self.requests -= earlier.requests;
        self.throttled -= earlier.throttled;
        self.points -= earlier.points;
        for (now, before) in
            [(&mut self.mutations, &earlier.mutations), (&mut self.bulk_lines, &earlier.bulk_lines)]
        {
            now.retain(|name, count| {
                *count -= before.get(name).unwrap_or(&0);
                *count > 0
            });
        }
        self
    }

    /// Mutations by name, on either route.
    pub(crate) fn writes(&self) -> BTreeMap<&str, u64> {
        let mut writes = BTreeMap::new();
        for (name, count) in self.mutations.iter().chain(&self.bulk_lines) {
            *writes.entry(name.as_str()).or_default() += count;
        }
        writes
    }
}

#[derive(Default, Deserialize)]
struct Addresses {
    perfion_url: String,
    perfion_token: String,
    shop_url: String,
    shop_token: String,
}

/// Stops, and removes its files, when dropped.
pub(crate) struct Sandbox {
    child: Child,
    folder: TempDir,
    addresses: Addresses,
    client: reqwest::Client,
}

impl Sandbox {
    pub(crate) async fn start(products: usize, options: &[&str]) -> Fallible<Self> {
        let (folder, client) = (TempDir::new()?, reqwest::Client::builder().no_proxy().build()?);
        let child = Command::new(process::BINARY)
            .args(["sandbox", "--generate", &products.to_string(), "--dir"])
            .arg(folder.path())
            .args(options)
            .env("TMPDIR", folder.path())
            .stdout(Stdio::null())
            .spawn()?;
        let mut sandbox = Self { child, folder, addresses: Addresses::default(), client };
        let description = sandbox.folder().join("sandbox.json");
        while !description.exists() {
            if let Some(status) = sandbox.child.try_wait()? {
                return Err(format!("the sandbox ended with {status}").into());
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        sandbox.addresses = serde_json::from_slice(&std::fs::read(description)?)?;
        Ok(sandbox)
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn peak_megabytes(&self) -> f64 {
        process::peak_megabytes(self.child.id()).unwrap_or_default()
    }

    pub(crate) async fn stats(&self) -> Fallible<Stats> {
        let request = self.client.get(format!("{}/sandbox/stats", self.addresses.shop_url));
        Ok(request.send().await?.error_for_status()?.json().await?)
    }

    pub(crate) async fn graphql(&self, query: &str, variables: Value) -> Fallible<Value> {
        let Addresses { shop_url, shop_token, .. } = &self.addresses;
        let request = self
            .client
            .post(format!("{shop_url}/admin/api/2026-07/graphql.json"))
            .header("X-Shopify-Access-Token", shop_token)
            .json(&json!({"query": query, "variables": variables}));
        Ok(request.send().await?.error_for_status()?.json().await?)
    }

    /// Makes the source a CSV file in Shopify's columns, with three variants for each product.
    pub(crate) fn feed_from_file(&self, products: usize) -> Fallible<()> {
        let mut csv = BufWriter::new(File::create(self.folder().join("products.csv"))?);
        writeln!(
            csv,
            "Handle,Title,Body (HTML),Vendor,Type,Tags,Published,Option1 Name,Option1 Value,\
             Variant SKU,Variant Price,Variant Grams,Image Src"
        )?;
        let text = "Made to last, and easy to care for. ".repeat(5);
        for n in 1..=products {
            let (group, price) = (n % 50, 10 + n % 90);
            writeln!(
                csv,
                "p{n},Product {n},\"<p>{text}</p>\",Acme,Group {group},\"new, sale\",true,Size,S,\
                 P{n}-S,{price}.50,200,https://images.example/{n}.jpg"
            )?;
            for size in ["M", "L"] {
                writeln!(csv, "p{n},,,,,,,,{size},P{n}-{size},{price}.95,250,")?;
            }
        }
        csv.flush()?;
        let file = self.folder().join("channel.toml");
        let old = std::fs::read_to_string(&file)?;
        let shop = old.find("[shopify]").ok_or("channel.toml has no [shopify]")?;
        let source = "version = 1\n[file]\npath = 'products.csv'\nrest_seconds = 0\n";
        Ok(std::fs::write(&file, source.to_owned() + &old[shop..])?)
    }

    /// Adds a field rule that sets every price to 0, for all later runs.
    pub(crate) fn zero_prices(&self) -> Fallible<()> {
        let file = self.folder().join("channel.toml");
        let rule = "\n[fields.variant]\nPrice = \"0\"\n";
        Ok(std::fs::write(&file, std::fs::read_to_string(&file)? + rule)?)
    }

    /// Gives the generated products with these numbers a new title in Perfion.
    pub(crate) async fn retitle(&self, numbers: impl Iterator<Item = usize>) -> Fallible<()> {
        let keys = String::from_iter(numbers.map(|number| format!("<Value>p{number}</Value>")));
        let query = format!(
            r#"<Query><Update><Item><Title language="EN">Renamed</Title></Item></Update><From id="Product"/><Where><Clause id="Value" operator="IN">{keys}</Clause></Where></Query>"#
        );
        let envelope = format!(
            r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><ExecuteQuery xmlns="http://perfion.com/"><query>{}</query></ExecuteQuery></s:Body></s:Envelope>"#,
            query.replace('<', "&lt;")
        );
        let request = self
            .client
            .post(&self.addresses.perfion_url)
            .bearer_auth(&self.addresses.perfion_token)
            .header("Content-Type", "text/xml; charset=utf-8")
            .header("SOAPAction", "\"http://perfion.com/ExecuteQuery\"");
        let reply = request.body(envelope).send().await?.error_for_status()?.text().await?;
        if reply.contains("&lt;Data") { Ok(()) } else { Err(reply.into()) }
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
