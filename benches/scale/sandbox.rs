//! `shelfsync sandbox` as a child process.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use axum::body::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::TempDir;
use url::Url;

use crate::Fallible;
use crate::process::{Process, Usage};
use crate::stats::{PerfionStats, Stats};

pub(crate) const XML: &str = "text/xml; charset=utf-8";
const TITLES: &str = "query($handle: String!, $locale: String!) {
    productByIdentifier(identifier: {handle: $handle}) {
        title translations(locale: $locale) { key value } } }";

#[derive(Deserialize)]
struct Addresses {
    perfion_url: Url,
    perfion_token: String,
    shop_url: String,
    shop_token: String,
}

/// Stops, and removes its files, when dropped.
pub(crate) struct Sandbox {
    pub(crate) perfion: Perfion,
    process: Process,
    folder: TempDir,
    shop_url: String,
    shop_token: String,
    client: reqwest::Client,
}

impl Sandbox {
    pub(crate) async fn start(binary: &Path, products: usize, options: &[&str]) -> Fallible<Self> {
        let (folder, client) = (TempDir::new()?, reqwest::Client::builder().no_proxy().build()?);
        let mut command = Command::new(binary);
        command.args(["sandbox", "--generate", &products.to_string(), "--dir"]).arg(folder.path());
        command.args(options).env("TMPDIR", folder.path());
        let process = Process::start(&mut command, folder.path(), "sandbox")?;
        let description = folder.path().join("sandbox.json");
        process.until(|| description.exists()).await?;
        let Addresses { perfion_url, perfion_token, shop_url, shop_token } =
            serde_json::from_slice(&std::fs::read(description)?)?;
        let perfion = Perfion { url: perfion_url, token: perfion_token, client: client.clone() };
        Ok(Self { perfion, process, folder, shop_url, shop_token, client })
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn usage(&self) -> Fallible<Usage> {
        self.process.usage()
    }

    pub(crate) async fn stats(&self) -> Fallible<Stats> {
        let request = self.client.get(format!("{}/sandbox/stats", self.shop_url));
        Ok(request.send().await?.error_for_status()?.json().await?)
    }

    pub(crate) async fn graphql(&self, query: &str, variables: Value) -> Fallible<Value> {
        let request = self
            .client
            .post(format!("{}/admin/api/2026-07/graphql.json", self.shop_url))
            .header("X-Shopify-Access-Token", &self.shop_token)
            .json(&json!({"query": query, "variables": variables}));
        Ok(request.send().await?.error_for_status()?.json().await?)
    }

    /// The shop's title for the generated product with this number, or its translation.
    pub(crate) async fn title(&self, number: usize, locale: Option<&str>) -> Fallible<String> {
        let variables = json!({"handle": format!("p{number}"), "locale": locale.unwrap_or("da")});
        let reply = self.graphql(TITLES, variables).await?;
        let product = &reply["data"]["productByIdentifier"];
        let mut translations = product["translations"].as_array().into_iter().flatten();
        let title = match locale {
            Some(_) => translations.find(|own| own["key"] == "title").map(|own| &own["value"]),
            None => Some(&product["title"]),
        };
        let title = title.and_then(Value::as_str).map(String::from);
        Ok(title.ok_or_else(|| format!("the shop lacks a title for p{number}: {reply}"))?)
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

    /// Adds field rules of variants, for all later runs.
    pub(crate) fn add_rules(&self, rules: &str) -> Fallible<()> {
        let file = self.folder().join("channel.toml");
        let old = std::fs::read_to_string(&file)?;
        Ok(std::fs::write(&file, format!("{old}\n[fields.variant]\n{rules}\n"))?)
    }

    /// How many fixed prices each price list has.
    pub(crate) async fn fixed_prices(&self) -> Fallible<Vec<usize>> {
        let query = "{ priceLists(first: 9) { nodes { fixedPricesCount } } }";
        let reply = self.graphql(query, Value::Null).await?;
        let lists = reply["data"]["priceLists"]["nodes"].as_array().into_iter().flatten();
        Ok(lists
            .map(|list| usize::deserialize(&list["fixedPricesCount"]))
            .collect::<Result<_, _>>()?)
    }
}

/// A client of the Perfion stand-in.
#[derive(Clone)]
pub(crate) struct Perfion {
    pub(crate) url: Url,
    pub(crate) token: String,
    pub(crate) client: reqwest::Client,
}

impl Perfion {
    pub(crate) async fn stats(&self) -> Fallible<PerfionStats> {
        let request = self.client.get(self.url.join("/sandbox/stats")?);
        Ok(request.send().await?.error_for_status()?.json().await?)
    }

    /// Sends a SOAP 1.1 envelope.
    pub(crate) async fn send(&self, envelope: String) -> reqwest::Result<Bytes> {
        let request = self
            .client
            .post(self.url.clone())
            .bearer_auth(&self.token)
            .header("Content-Type", XML)
            .header("SOAPAction", "\"http://perfion.com/ExecuteQuery\"");
        request.body(envelope).send().await?.error_for_status()?.bytes().await
    }

    /// Gives the generated products with these numbers a new title, and does not make them due.
    pub(crate) async fn retitle(&self, numbers: impl Iterator<Item = usize>) -> Fallible<()> {
        self.update(numbers, r#"<Title language="EN">Renamed</Title>"#).await
    }

    /// Gives one a new title and empties its SyncDate, as an editor does.
    pub(crate) async fn edit(&self, number: usize, title: &str) -> Fallible<()> {
        let values = format!(r#"<Title language="EN">{title}</Title><ShopSyncDate/>"#);
        self.update(std::iter::once(number), &values).await
    }

    async fn update(&self, numbers: impl Iterator<Item = usize>, values: &str) -> Fallible<()> {
        let keys = String::from_iter(numbers.map(|number| format!("<Value>p{number}</Value>")));
        let query = format!(
            r#"<Query><Update><Item>{values}</Item></Update><From id="Product"/><Where><Clause id="Value" operator="IN">{keys}</Clause></Where></Query>"#
        );
        let envelope = format!(
            r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><ExecuteQuery xmlns="http://perfion.com/"><query>{}</query></ExecuteQuery></s:Body></s:Envelope>"#,
            query.replace('<', "&lt;")
        );
        let reply = self.send(envelope).await?;
        let reply = str::from_utf8(&reply)?;
        if reply.contains("&lt;Data") { Ok(()) } else { Err(reply.into()) }
    }
}
