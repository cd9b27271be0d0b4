//! The SQL Server stand-in, through the real driver.

#![allow(clippy::unwrap_used)]

mod constraints;
mod protocol;
mod site;
mod statements;
mod transactions;

use connector_sandbox::{Options, Sandbox, ShopKind, UcommerceSchema};
use tiberius::error::Error;
use tiberius::{ColumnData, Config, ToSql};
use tokio::net::TcpStream;
use tokio_util::compat::{Compat, TokioAsyncWriteCompatExt};

type Client = tiberius::Client<Compat<TcpStream>>;

const SCHEMAS: [UcommerceSchema; 2] = [UcommerceSchema::Classic, UcommerceSchema::NextGen];
/// Lacks only its rows, each a SKU, a variant SKU and a parent.
const ADD: &str = "INSERT INTO dbo.[uCommerce_Product] (Sku, VariantSku, ParentProductId, Name, \
    Weight, ProductDefinitionId, CreatedBy, ModifiedBy) \
    SELECT v.a, v.b, v.c, N'Name', 0, 2, N'test', N'test' FROM";

async fn start(schema: UcommerceSchema) -> (Sandbox, Client) {
    let options = Options::new().shop(ShopKind::Ucommerce).schema(schema);
    let sandbox = Sandbox::start(options).await.unwrap();
    let client = connect(&sandbox).await;
    (sandbox, client)
}

async fn next_gen() -> (Sandbox, Client) {
    start(UcommerceSchema::NextGen).await
}

async fn connect(sandbox: &Sandbox) -> Client {
    let config = Config::from_ado_string(&sandbox.ucommerce().connection_string()).unwrap();
    log_in(config).await.unwrap()
}

async fn log_in(config: Config) -> Result<Client, Error> {
    let socket = TcpStream::connect(config.get_addr()).await?;
    socket.set_nodelay(true)?;
    Client::connect(config, socket.compat_write()).await
}

fn add(rows: &str) -> String {
    format!("{ADD} (VALUES {rows}) AS v(a, b, c);")
}

/// Runs a batch. Rows are separated by `;` and cells by `,`.
async fn batch(client: &mut Client, sql: &str) -> Result<String, Error> {
    Ok(render(client.simple_query(sql).await?.into_results().await?))
}

async fn call(client: &mut Client, sql: &str, values: &[&dyn ToSql]) -> Result<String, Error> {
    Ok(render(client.query(sql, values).await?.into_results().await?))
}

fn render(sets: Vec<Vec<tiberius::Row>>) -> String {
    let cell = |cell| match cell {
        ColumnData::I32(Some(number)) => number.to_string(),
        ColumnData::String(Some(text)) => text.into_owned(),
        ColumnData::I32(None) | ColumnData::String(None) => "NULL".into(),
        other => format!("{other:?}"),
    };
    let rows = sets.into_iter().flatten();
    let rows = rows.map(|row| row.into_iter().map(cell).collect::<Vec<_>>().join(","));
    rows.collect::<Vec<_>>().join(";")
}

/// The number of the server's error.
#[track_caller]
fn number<T>(outcome: Result<T, Error>) -> u32 {
    let error = outcome.err().expect("the server accepted it");
    error.code().unwrap_or_else(|| panic!("not the server's error: {error}"))
}

async fn skus(client: &mut Client) -> String {
    batch(client, "SELECT Sku FROM uCommerce_Product ORDER BY Sku").await.unwrap()
}
