//! What the driver's errors mean for a run.

use connector_core::http::Effect;
use connector_core::{Error, values};
use tiberius::error::{Error as Failure, TokenError};

/// `effect` is a write only for a commit: all before it is rolled back with its connection.
pub(super) fn classify(failure: &Failure, effect: Effect) -> Error {
    match failure {
        Failure::Server(refusal) => refused(refusal, effect),
        Failure::Io { message, .. } => {
            effect.unanswered(format!("The connection to SQL Server broke: {message}."))
        }
        other => effect.unanswered(format!("SQL Server's answer cannot be read: {other}.")),
    }
}

pub(super) fn of_connecting(failure: &Failure) -> Error {
    let untrusted = |why: &str| {
        // The driver goes on to give advice about its own functions.
        let why = why.split(". ").next().unwrap_or(why).trim_end_matches('.');
        Error::fatal(format!(
            "Cannot set up TLS with SQL Server: {why}. Name its certificate or its authority in \
             ucommerce.ca_file, or add TrustServerCertificate=true to the connection string to \
             accept any."
        ))
    };
    match failure {
        Failure::Server(refusal) => refused(refusal, Effect::Read),
        Failure::Tls(why) => untrusted(why),
        Failure::Io { message, .. } if message.contains("certificate") => untrusted(message),
        Failure::Io { message, .. } => {
            Error::temporary(format!("Cannot connect to SQL Server: {message}."))
        }
        other => Error::temporary(format!("Cannot connect to SQL Server: {other}.")),
    }
}

fn refused(refusal: &TokenError, effect: Effect) -> Error {
    let said = format!("(error {}) {}", refusal.code(), values::shorten(refusal.message(), 400));
    match refusal.code() {
        // The server's text is left out, since it names a process that differs each time.
        1205 => Error::temporary("SQL Server ended the transaction to break a deadlock."),
        // Someone else has just written the same row, which the next comparison will show.
        2601 | 2627 => Error::temporary(format!("SQL Server has such a row already: {said}")),
        // A lock timeout, a snapshot conflict, and Azure's failovers and throttling.
        1222
        | 3960
        | 4221
        | 10928
        | 10929
        | 40143
        | 40197
        | 40501
        | 40540
        | 40613
        | 42108
        | 42109
        | 49918..=49920 => effect.unanswered(format!("SQL Server is busy: {said}")),
        // A database that is starting or failing over gives the same error as one that is misspelled.
        4060 => Error::temporary(format!(
            "SQL Server cannot open the database: {said} Check the connection string's database, \
             and that the login may use it."
        )),
        18452 | 18456 | 18486..=18488 => Error::fatal(format!(
            "SQL Server refused the login: {said} Check the user and the password, which \
             may come from SHELFSYNC_UCOMMERCE__PASSWORD or ucommerce.password_file."
        )),
        229 | 230 | 3906 => Error::configuration(format!(
            "SQL Server refused access: {said} The login needs SELECT, INSERT, UPDATE and DELETE."
        )),
        207 | 208 => Error::fatal(format!("The database's schema changed during the run: {said}")),
        _ if refusal.class() >= 17 => effect.unanswered(format!("SQL Server failed: {said}")),
        _ => Error::item(format!("SQL Server refused it: {said}")),
    }
}
