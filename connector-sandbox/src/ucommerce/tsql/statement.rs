//! The statements of a batch.

use super::tokens::Kind;
use super::{Access, Parser, ResultColumn, Setting, Sql, Statement};
use crate::ucommerce::error::{Result, error};

/// Options that are accepted with the value that drivers give them anyway.
const USUAL_OPTIONS: [&str; 7] = [
    "ANSI_NULLS ON",
    "ANSI_PADDING ON",
    "ANSI_WARNINGS ON",
    "ARITHABORT ON",
    "CONCAT_NULL_YIELDS_NULL ON",
    "QUOTED_IDENTIFIER ON",
    "IMPLICIT_TRANSACTIONS OFF",
];

impl Parser<'_> {
    /// One statement, or those of a block.
    pub(super) fn statement(&mut self) -> Result<Vec<Statement>> {
        let statement = if self.tokens.eat(";") {
            None
        } else if self.tokens.eat_any(&["BEGIN TRANSACTION", "BEGIN TRAN"]).is_some() {
            Some(Statement::Begin)
        } else if self.tokens.eat("BEGIN") {
            let mut block = Vec::new();
            while !self.tokens.eat("END") {
                block.extend(self.nested(Self::statement)?);
            }
            return Ok(block);
        } else if let Some(word) = self.tokens.eat_any(&["COMMIT", "ROLLBACK"]) {
            self.tokens.eat_any(&["TRANSACTION", "TRAN", "WORK"]);
            Some(if word == "COMMIT" { Statement::Commit } else { Statement::Rollback })
        } else if self.tokens.eat("SET") {
            self.set()?
        } else if self.tokens.eat("IF") {
            Some(self.nested(Self::branch)?)
        } else if self.tokens.eat("THROW") {
            Some(self.throw().ok_or_else(|| self.tokens.unexpected())?)
        } else {
            Some(Statement::Sql(self.data_statement()?))
        };
        self.tokens.eat(";");
        Ok(Vec::from_iter(statement))
    }

    fn data_statement(&mut self) -> Result<Sql> {
        let (text, columns) = match self.tokens.eat_any(&["INSERT", "UPDATE", "DELETE"]) {
            Some("INSERT") => self.insert()?,
            Some("UPDATE") => self.update()?,
            Some(_) => self.delete()?,
            None => {
                let query = self.query()?;
                return Ok(self.finish(query.sql, query.columns));
            }
        };
        self.access = Access::Write;
        Ok(self.finish(text, columns))
    }

    fn finish(&mut self, text: String, columns: Vec<ResultColumn>) -> Sql {
        self.scopes.clear();
        // With this reset, equal statements get equal texts, which SQLite prepares only once.
        self.aliases = 0;
        let access = std::mem::replace(&mut self.access, Access::Read);
        Sql { text, slots: self.slots.drain(..).collect(), columns, access }
    }

    fn branch(&mut self) -> Result<Statement> {
        let text = format!("SELECT 1 WHERE {}", self.condition()?);
        let condition = self.finish(text, Vec::new());
        let then = self.statement()?;
        let otherwise = if self.tokens.eat("ELSE") { self.statement()? } else { Vec::new() };
        Ok(Statement::If { condition, then, otherwise })
    }

    fn throw(&mut self) -> Option<Statement> {
        let number = self.tokens.take(Kind::Number)?.parse().ok().filter(|n| *n >= 50000)?;
        self.tokens.expect(",").ok()?;
        let message = self.tokens.take(Kind::Text)?;
        self.tokens.expect(",").ok()?;
        self.tokens.take(Kind::Number)?;
        Some(Statement::Throw(error(number, message)))
    }

    fn set(&mut self) -> Result<Option<Statement>> {
        let (setting, on, off): (_, &[_], &[_]) = if self.tokens.eat("XACT_ABORT") {
            (Setting::XactAbort, &["ON"], &["OFF"])
        } else if self.tokens.eat("NOCOUNT") {
            (Setting::NoCount, &["ON"], &["OFF"])
        } else if self.tokens.eat("TRANSACTION ISOLATION LEVEL") {
            let lax = &["READ COMMITTED", "READ UNCOMMITTED"];
            (Setting::ReadsKeepLocks, &["SERIALIZABLE", "REPEATABLE READ"], lax)
        } else if self.tokens.eat_any(&["LOCK_TIMEOUT", "DEADLOCK_PRIORITY"]).is_some() {
            if self.tokens.eat_any(&["LOW", "NORMAL", "HIGH"]).is_none() {
                self.tokens.eat("-");
                self.tokens.take(Kind::Number).ok_or_else(|| self.tokens.unexpected())?;
            }
            return Ok(None);
        } else {
            self.tokens.eat_any(&USUAL_OPTIONS).ok_or_else(|| self.tokens.unexpected())?;
            return Ok(None);
        };
        let is_on = self.tokens.eat_any(on).is_some();
        if !is_on && self.tokens.eat_any(off).is_none() {
            return Err(self.tokens.unexpected());
        }
        Ok(Some(Statement::Set(setting, is_on)))
    }
}
