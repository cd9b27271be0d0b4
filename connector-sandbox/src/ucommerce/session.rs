//! One connection's state, and the running of its statements.

use std::cell::Cell;

use rusqlite::types::Value;
use rusqlite::{Connection, StatementStatus};

use super::database::{Database, WriteTransaction};
use super::error::{Result, ServerError, error};
use super::tds::{Reply, Request, TransactionChange};
use super::tsql::{Access, Binding, Setting, Sql, Statement};

#[derive(Clone, Copy, Default)]
struct Settings {
    xact_abort: bool,
    no_count: bool,
    reads_keep_locks: bool,
}

pub(super) struct Session<'a> {
    database: &'a Database,
    reader: Connection,
    /// The write lock. It is taken at the first write or locking read, so plain reads can go stale.
    writing: Option<WriteTransaction<'a>>,
    open_transactions: i64,
    settings: Settings,
    row_count: i64,
    /// Rows written since the caller last took the count.
    pub(super) rows_written: u64,
    /// SQLite's steps since the caller last took the count.
    pub(super) steps: Cell<u64>,
}

/// The rest of the batch is not run.
struct Aborted;

impl<'a> Session<'a> {
    pub(super) fn new(database: &'a Database) -> Result<Self> {
        Ok(Self {
            database,
            reader: database.reader()?,
            writing: None,
            open_transactions: 0,
            settings: Settings::default(),
            row_count: 0,
            rows_written: 0,
            steps: Cell::default(),
        })
    }

    pub(super) fn answer(&mut self, request: &Request, reply: &mut Reply) {
        let prepared = self
            .database
            .translate(&self.reader, &request.sql, &request.declarations)
            .and_then(|batch| Ok((batch.arguments(&request.parameters)?, batch)));
        let (arguments, batch) = match prepared {
            Ok(prepared) => prepared,
            Err(cause) => return reply.error(&cause),
        };
        let (settings, before) = (self.settings, self.open_transactions);
        let finished = self.run_all(&batch.statements, &arguments, reply).is_ok();
        if request.is_call {
            self.settings = settings;
            let now = self.open_transactions;
            if finished && now != before {
                let message = format!(
                    "Transaction count after EXECUTE indicates a mismatching number of BEGIN and \
                     COMMIT statements. Previous count = {before}, current count = {now}."
                );
                reply.error(&error(266, message));
            }
        }
    }

    /// Answers with an error instead of running a request. A deadlock always rolls back.
    pub(super) fn refuse(&mut self, cause: &ServerError, reply: &mut Reply) {
        if self.settings.xact_abort || cause.number == 1205 {
            self.roll_back(reply);
        }
        reply.error(cause);
    }

    fn run_all(
        &mut self,
        statements: &[Statement],
        arguments: &[Value],
        reply: &mut Reply,
    ) -> Result<(), Aborted> {
        for statement in statements {
            let cause = match self.run(statement, arguments, reply) {
                Ok(branch) => {
                    self.run_all(branch, arguments, reply)?;
                    continue;
                }
                Err(cause) => cause,
            };
            self.row_count = 0;
            let is_thrown = matches!(statement, Statement::Throw(_));
            let is_mild = cause.ends_only_the_statement();
            if self.settings.xact_abort || !(is_mild || is_thrown) {
                self.roll_back(reply);
            }
            reply.error(&cause);
            if self.settings.xact_abort || !is_mild {
                return Err(Aborted);
            }
        }
        Ok(())
    }

    /// Returns the statements that an `IF` chose.
    fn run<'s>(
        &mut self,
        statement: &'s Statement,
        arguments: &[Value],
        reply: &mut Reply,
    ) -> Result<&'s [Statement]> {
        match statement {
            Statement::Sql(sql) => {
                let (mut rows, count) = self.execute(sql, arguments)?;
                if sql.access == Access::Write {
                    // SQL Server promises no order for OUTPUT rows, so they are reversed.
                    rows.reverse();
                }
                if !sql.columns.is_empty() {
                    reply.rows(&sql.columns, rows)?;
                }
                self.row_count = count as i64;
                if !(self.settings.no_count && sql.columns.is_empty()) {
                    reply.done((!self.settings.no_count).then_some(count));
                }
                return Ok(&[]);
            }
            Statement::If { condition, then, otherwise } => {
                let holds = self.execute(condition, arguments)?.1 > 0;
                self.row_count = 0;
                return Ok(if holds { then } else { otherwise });
            }
            Statement::Throw(cause) => return Err(cause.clone()),
            Statement::Begin => {
                self.open_transactions += 1;
                if self.open_transactions == 1 {
                    reply.transaction(TransactionChange::Begun);
                }
            }
            Statement::Commit if self.open_transactions == 0 => {
                return Err(error(3902, "The COMMIT has no corresponding BEGIN TRANSACTION."));
            }
            Statement::Commit => {
                if self.open_transactions == 1 {
                    self.writing.take().map_or(Ok(()), WriteTransaction::commit)?;
                    reply.transaction(TransactionChange::Committed);
                }
                self.open_transactions -= 1;
            }
            Statement::Rollback if self.open_transactions == 0 => {
                return Err(error(3903, "The ROLLBACK has no corresponding BEGIN TRANSACTION."));
            }
            Statement::Rollback => self.roll_back(reply),
            Statement::Set(Setting::XactAbort, on) => self.settings.xact_abort = *on,
            Statement::Set(Setting::NoCount, on) => self.settings.no_count = *on,
            Statement::Set(Setting::ReadsKeepLocks, on) => self.settings.reads_keep_locks = *on,
        }
        self.row_count = 0;
        Ok(&[])
    }

    fn roll_back(&mut self, reply: &mut Reply) {
        self.writing = None;
        if std::mem::take(&mut self.open_transactions) > 0 {
            reply.transaction(TransactionChange::RolledBack);
        }
    }

    /// The rows, and how many were read or changed.
    fn execute(&mut self, sql: &Sql, arguments: &[Value]) -> Result<(Vec<Vec<Value>>, u64)> {
        if self.writing.is_none() && (sql.access != Access::Read || self.settings.reads_keep_locks)
        {
            self.writing = Some(self.database.write()?);
        }
        let connection = self.writing.as_deref().unwrap_or(&self.reader);
        let before = connection.total_changes();
        let outcome = self.fetch(connection, sql, arguments);
        let (changed, written) = (connection.changes(), connection.total_changes() - before);
        let alone = self.writing.take_if(|_| self.open_transactions == 0);
        let rows = outcome?;
        alone.map_or(Ok(()), WriteTransaction::commit)?;
        self.rows_written += written;
        let count = if sql.access == Access::Write { changed } else { rows.len() as u64 };
        Ok((rows, count))
    }

    fn fetch(
        &self,
        connection: &Connection,
        sql: &Sql,
        arguments: &[Value],
    ) -> rusqlite::Result<Vec<Vec<Value>>> {
        let mut statement = connection.prepare_cached(&sql.text)?;
        for (place, slot) in (1_usize..).zip(&sql.slots) {
            match slot {
                Binding::Argument(index) => statement.raw_bind_parameter(place, &arguments[*index]),
                Binding::RowCount => statement.raw_bind_parameter(place, self.row_count),
                Binding::OpenTransactions => {
                    statement.raw_bind_parameter(place, self.open_transactions)
                }
            }?;
        }
        let cells = |row: &rusqlite::Row| (0..sql.columns.len()).map(|at| row.get(at)).collect();
        let rows = statement.raw_query().mapped(cells).collect();
        let steps = statement.reset_status(StatementStatus::VmStep).unsigned_abs();
        self.steps.set(self.steps.get() + u64::from(steps));
        rows
    }
}
