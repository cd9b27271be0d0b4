//! The database: its tables, the statements that we send, and the connections that carry them.

mod connection;
mod connection_string;
mod failure;
mod login;
mod rights;
mod schema;
mod script;
mod statement;
#[cfg(test)]
mod syntax_test;
pub(crate) mod tables;
mod value;

pub(crate) use connection::Database;
pub(crate) use login::server_and_database;
pub(crate) use rights::rights;
pub(crate) use schema::Schema;
pub(crate) use script::{AUTHOR, Script};
pub(crate) use statement::{Filter, Statement};
pub(crate) use tables::Table;
pub(crate) use value::{Id, Row, Value};

/// How messages name the database.
pub(crate) const SERVICE: &str = "SQL Server";
