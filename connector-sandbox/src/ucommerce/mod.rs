//! The Ucommerce stand-in: SQL Server's protocol over a SQLite file, and the re-index route.
//!
//! It shows that a client's logic and its use of the driver are sound, and cannot show how a real
//! SQL Server behaves. It has only the indexes that Ucommerce has. It checks a unique index after
//! each row, where SQL Server checks after the statement. Plain reads see committed rows, and never
//! wait.
//!
//! In the SQLite file, tables have SQL Server's names without `dbo.`, and decimals are text with
//! four places.

pub(crate) mod back_office;
mod database;
mod error;
mod functions;
mod http;
mod schema;
mod session;
mod tables;
mod tds;
mod tsql;
mod types;

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::{Arc, Mutex};

use tokio::net::TcpListener;

use crate::faults::Faults;
use crate::lock;
pub use back_office::BackOfficeError;
use back_office::SeedField;
use database::Database;
pub(crate) use http::REINDEX_PATH;
pub use schema::{UcommerceSchema, UnknownSchema};

const DATABASE: &str = "Ucommerce";
const KEPT_STATEMENTS: usize = 10_000;

/// What clients have asked of the database and the site.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Requests after the login, refused ones too. Beginning or ending a transaction is one.
    pub round_trips: u64,
    /// Rows inserted, updated or deleted, by cascades too, even if later rolled back.
    pub rows_written: u64,
    /// Calls of the re-index route, those answered with 409 too.
    pub reindex_calls: u64,
    /// The steps that SQLite took to answer: a measure of work in which a scan shows.
    pub steps: u64,
}

/// A handle to one shop. Clones share it.
#[derive(Clone)]
pub struct UcommerceStandIn {
    state: Arc<UcommerceState>,
}

struct UcommerceState {
    database: Database,
    login_config: tds::LoginConfig,
    address: SocketAddr,
    token: String,
    stats: Mutex<Stats>,
    statements: Mutex<BTreeSet<String>>,
    reindex_conflicts: Mutex<usize>,
}

impl UcommerceState {
    fn note_statement(&self, sql: &str) {
        let mut statements = lock(&self.statements);
        if statements.len() < KEPT_STATEMENTS && !statements.contains(sql) {
            statements.insert(sql.into());
        }
    }
}

impl UcommerceStandIn {
    /// Creates the database in `folder`, and serves it until the sandbox is dropped.
    pub(crate) fn start(
        listener: TcpListener,
        folder: &Path,
        schema: UcommerceSchema,
        fields: &[SeedField],
        faults: Faults,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let state = Arc::new(UcommerceState {
            database: Database::create(folder.join("ucommerce.sqlite"), schema)?,
            login_config: tds::LoginConfig::new()?,
            address: listener.local_addr()?,
            token: uuid::Uuid::new_v4().simple().to_string(),
            stats: Mutex::default(),
            statements: Mutex::default(),
            reindex_conflicts: Mutex::default(),
        });
        let shop = Self { state: state.clone() };
        shop.seed(fields)?;
        tokio::spawn(tds::serve(listener, state, faults));
        Ok(shop)
    }

    pub(crate) fn router(&self) -> axum::Router {
        http::router(self.clone())
    }

    /// An ADO.NET connection string with the SQL login, which encrypts and trusts any certificate.
    pub fn connection_string(&self) -> String {
        let (host, port) = (self.address().ip(), self.address().port());
        format!(
            "Server=tcp:{host},{port};Database={DATABASE};User Id={};Password={};Encrypt=true;\
             TrustServerCertificate=true",
            tds::USER,
            self.password(),
        )
    }

    /// Where the database server listens.
    pub fn address(&self) -> SocketAddr {
        self.state.address
    }

    /// The password of the SQL login.
    pub fn password(&self) -> &str {
        &self.state.login_config.password
    }

    /// The server's self-signed certificate, for `localhost` and `127.0.0.1`.
    pub fn certificate_pem(&self) -> &str {
        &self.state.login_config.certificate_pem
    }

    /// The SQLite file. It is deleted with the sandbox.
    pub fn database(&self) -> &Path {
        &self.state.database.path
    }

    /// The bearer token of the re-index route.
    pub fn token(&self) -> &str {
        &self.state.token
    }

    /// Answers the next `times` re-index calls with 409, as while a rebuild is running.
    pub fn set_reindex_conflicts(&self, times: usize) {
        *lock(&self.state.reindex_conflicts) = times;
    }

    /// Refuses the next `times` logins with that SQL Server error.
    pub fn refuse_logins(&self, times: usize, number: u32) {
        *lock(&self.state.login_config.refusals) = vec![number; times];
    }

    /// The counts since the start or the last reset.
    pub fn stats(&self) -> Stats {
        lock(&self.state.stats).clone()
    }

    /// Sets every count to zero.
    pub fn reset_stats(&self) {
        *lock(&self.state.stats) = Stats::default();
    }

    /// The first 10,000 distinct SQL texts received, each a whole batch.
    pub fn statements(&self) -> BTreeSet<String> {
        lock(&self.state.statements).clone()
    }
}
