//! The pool of connections, and the round trips that are made on them.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use connector_core::http::Effect;
use connector_core::{Error, RequestId, Result};
use deadpool::managed::{Manager, Metrics, Object, Pool, PoolError, RecycleError, RecycleResult};
use jiff::{SignedDuration, Timestamp};
use tiberius::error::Error as Failure;
use tiberius::{Client, Config, SqlBrowser, ToSql};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};
use tokio_util::compat::{Compat, TokioAsyncWriteCompatExt};

use super::statement::{BEGIN, COMMIT, PREPARE, PROBE, ROLLBACK};
use super::value::unreadable;
use super::{Filter, Row, Schema, Script, Statement, Table, Value, failure, login};
use crate::UcommerceOptions;

/// A firewall may have forgotten a connection that has been idle for longer.
const LONGEST_IDLE: Duration = Duration::from_secs(60);

type ResultSet = Vec<Vec<Value>>;

pub(crate) struct Database {
    pool: Pool<Connector>,
    timeout: Duration,
    /// How far the server's clock was ahead of ours at the last probe.
    clock_offset: Mutex<Option<SignedDuration>>,
    /// Held by a transaction that scans. Two of them would each wait for the other's deleted rows.
    scanning: tokio::sync::Mutex<()>,
}

struct Connector {
    config: Config,
    timeout: Duration,
}

struct Connection {
    client: Client<Compat<TcpStream>>,
    /// `None` from the start of a call to its successful end. One that failed or was cancelled
    /// leaves the connection in an unknown state.
    idle_since: Option<Instant>,
}

/// A connection for one call. Dropped unfinished, it closes, which rolls its transaction back.
struct Lease(Option<Object<Connector>>);

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(connection) = self.0.take().filter(|own| own.idle_since.is_none()) {
            drop(Object::take(connection));
        }
    }
}

impl Connector {
    async fn connect(&self) -> Result<Client<Compat<TcpStream>>, Failure> {
        let open = async |config: Config| {
            let socket = TcpStream::connect_named(&config).await?;
            socket.set_nodelay(true)?;
            // The handshake's future is large, and each caller's would hold a copy on the stack.
            Box::pin(Client::connect(config, socket.compat_write())).await
        };
        let mut client = match open(self.config.clone()).await {
            // Azure SQL and availability groups send a client on to the right node.
            Err(Failure::Routing { host, port }) => {
                let mut config = self.config.clone();
                config.host(host);
                config.port(port);
                open(config).await?
            }
            other => other?,
        };
        client.simple_query(PREPARE).await?.into_results().await?;
        Ok(client)
    }
}

impl Manager for Connector {
    type Type = Connection;
    type Error = Error;

    async fn create(&self) -> Result<Connection> {
        let client = timeout(self.timeout, Box::pin(self.connect())).await;
        let client =
            client.map_err(|elapsed| Error::temporary(silence(self.timeout)).caused_by(elapsed))?;
        let client =
            client.map_err(|failure| failure::of_connecting(&failure).caused_by(failure))?;
        Ok(Connection { client, idle_since: None })
    }

    async fn recycle(&self, connection: &mut Connection, _: &Metrics) -> RecycleResult<Error> {
        match connection.idle_since {
            Some(since) if since.elapsed() < LONGEST_IDLE => Ok(()),
            _ => Err(RecycleError::message("idle for too long")),
        }
    }
}

fn silence(limit: Duration) -> String {
    format!("SQL Server did not answer within {} s.", limit.as_secs())
}

impl Database {
    pub(crate) fn new(options: &UcommerceOptions) -> Result<Self> {
        let timeout = options.timeout();
        let pool = Pool::builder(Connector { config: login::config(options)?, timeout })
            .max_size(options.pool_size.map_or(8, |size| size.get().into()))
            .build()
            .map_err(|error| {
                Error::configuration(format!("Cannot set up the pool: {error}.")).caused_by(error)
            })?;
        Ok(Self { pool, timeout, clock_offset: Mutex::default(), scanning: Default::default() })
    }

    /// Asks for the server's time, which also proves the connection and the login.
    pub(crate) async fn probe(&self) -> Result<()> {
        let sets = self.with(async |own| self.send(own, PROBE, &[], Effect::Read).await).await?;
        let time = sets.iter().flatten().flatten().find_map(Value::shown);
        let time = time.and_then(|text| text.parse::<Timestamp>().ok());
        *self.clock_offset.lock().unwrap_or_else(PoisonError::into_inner) =
            time.map(|time| time.duration_since(Timestamp::now()));
        Ok(())
    }

    pub(crate) fn clock_offset(&self) -> Option<SignedDuration> {
        *self.clock_offset.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) async fn schema(&self) -> Result<Schema> {
        let mut sets =
            self.with(async |own| self.run(own, vec![Statement::columns()]).await).await?;
        Schema::new(sets.pop().ok_or_else(unreadable)?)
    }

    /// The chosen rows of each table, by id, in one round trip if their parameters allow it.
    pub(crate) async fn read<const N: usize>(
        &self,
        queries: [(Table, Filter); N],
    ) -> Result<[Vec<Row>; N]> {
        self.select(queries, Statement::select).await
    }

    /// As [`Self::read`], with at most a few hundred rows of each table.
    pub(crate) async fn sample<const N: usize>(
        &self,
        queries: [(Table, Filter); N],
    ) -> Result<[Vec<Row>; N]> {
        self.select(queries, Statement::sample).await
    }

    async fn select<const N: usize>(
        &self,
        queries: [(Table, Filter); N],
        statement: fn(Table, &Filter) -> Statement,
    ) -> Result<[Vec<Row>; N]> {
        let selects = queries.iter().map(|(table, filter)| statement(*table, filter)).collect();
        let sets = self.with(async |connection| self.run(connection, selects).await).await?;
        if sets.len() != N {
            return Err(unreadable());
        }
        let sets = queries.iter().zip(sets).map(|((table, _), set)| rows(*table, set));
        sets.collect::<Result<Vec<_>>>()?.try_into().map_err(|_| unreadable())
    }

    /// Runs the script in one transaction, and gives the chosen rows as they are at its end.
    pub(crate) async fn write(
        &self,
        schema: &Schema,
        script: Script,
        outcome: Vec<(Table, Filter)>,
    ) -> Result<Vec<Row>> {
        let _turn = if script.scans_tiers() { Some(self.scanning.lock().await) } else { None };
        let mut statements = script.statements(schema);
        statements.extend(outcome.iter().map(|(table, filter)| Statement::select(*table, filter)));
        self.with(async |connection| {
            self.send(connection, BEGIN, &[], Effect::Read).await?;
            let mut sets = self.run(connection, statements).await?;
            let mut chosen = Vec::new();
            for (table, _) in outcome.iter().rev() {
                chosen.extend(rows(*table, sets.pop().ok_or_else(unreadable)?)?);
            }
            self.send(connection, COMMIT, &[], Effect::Write).await?;
            Ok(chosen)
        })
        .await
    }

    /// Runs the statements in a transaction that is rolled back.
    pub(crate) async fn rehearse(&self, statements: Vec<Statement>) -> Result<()> {
        self.with(async |connection| {
            self.send(connection, BEGIN, &[], Effect::Read).await?;
            self.run(connection, statements).await?;
            self.send(connection, ROLLBACK, &[], Effect::Read).await.map(drop)
        })
        .await
    }

    /// Deletes rows in one round trip, outside any transaction.
    pub(crate) async fn delete(&self, table: Table, filter: &Filter) -> Result<()> {
        let statements = vec![Statement::delete(table, filter)];
        self.with(async |connection| self.run(connection, statements).await).await.map(drop)
    }

    async fn with<T>(&self, call: impl AsyncFnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        // Every read and write passes here, so the pool's large future is kept off their stacks.
        let pooled = Box::pin(self.pool.get()).await.map_err(|error| match error {
            PoolError::Backend(error) => error,
            other => {
                Error::fatal(format!("Internal error: no connection: {other}.")).caused_by(other)
            }
        })?;
        let mut lease = Lease(None);
        let connection = lease.0.insert(pooled);
        connection.idle_since = None;
        let answer = call(connection).await?;
        connection.idle_since = Some(Instant::now());
        Ok(answer)
    }

    async fn run(
        &self,
        connection: &mut Connection,
        statements: Vec<Statement>,
    ) -> Result<Vec<ResultSet>> {
        let mut sets = Vec::new();
        for (text, values) in Statement::pack(statements) {
            sets.extend(self.send(connection, &text, &values, Effect::Read).await?);
        }
        Ok(sets)
    }

    /// One round trip.
    async fn send(
        &self,
        Connection { client, .. }: &mut Connection,
        text: &str,
        values: &[Value],
        effect: Effect,
    ) -> Result<Vec<ResultSet>> {
        let (id, start) = (RequestId::next(), Instant::now());
        let parameters: Vec<_> = values.iter().map(|value| value as &dyn ToSql).collect();
        let exchange = async {
            // A transaction must not begin or end inside a parameterised call.
            let stream = match values {
                [] => client.simple_query(text).await?,
                _ => client.query(text, &parameters).await?,
            };
            stream.into_results().await
        };
        let answer = timeout(self.timeout, exchange).await;
        let (verb, millis) =
            (text.split(' ').next().unwrap_or_default(), start.elapsed().as_millis());
        tracing::debug!("[{id}] SQL Server {verb}: {} parameters, {millis} ms", values.len());
        if matches!(answer, Err(_) | Ok(Err(Failure::Io { .. }))) {
            // If the server restarted, the idle connections are dead too, and each would cost a
            // retry.
            self.pool.retain(|_, _| false);
        }
        let sets = answer
            .map_err(|elapsed| effect.unanswered(silence(self.timeout)).caused_by(elapsed))
            .and_then(|sets| {
                sets.map_err(|failure| failure::classify(&failure, effect).caused_by(failure))
            })
            .map_err(|error| error.in_request(id))?;
        let values = |row: tiberius::Row| row.into_iter().map(Value::read).collect();
        sets.into_iter().map(|set| set.into_iter().map(values).collect()).collect()
    }
}

fn rows(table: Table, set: ResultSet) -> Result<Vec<Row>> {
    set.into_iter().map(|values| Row::new(table, values)).collect()
}
