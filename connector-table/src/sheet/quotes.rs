//! Finds the quotation marks that the CSV parser would forgive.
//!
//! It takes all that follows a stray mark as one cell, so rows would vanish without a word.

/// Checks one row as it is written. Gives what is wrong, with the remedy.
pub(super) fn check(row: &[u8], separator: u8) -> Result<(), &'static str> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        CellStart,
        Plain,
        Quoted,
        Closed,
    }
    if !row.contains(&b'"') {
        return Ok(());
    }
    let mut state = State::CellStart;
    for &byte in row {
        state = match (state, byte) {
            (State::Quoted, b'"') => State::Closed,
            (State::Quoted, _) | (State::CellStart | State::Closed, b'"') => State::Quoted,
            (_, b'\r' | b'\n') => State::CellStart,
            _ if byte == separator => State::CellStart,
            (State::Closed, b' ') => State::Closed,
            (State::Closed, _) => {
                return Err("text follows a cell's closing quotation mark. Add the mark that is \
                            missing, or double those inside the cell");
            }
            _ => State::Plain,
        };
    }
    match state {
        State::Quoted => Err("a quoted cell never ends. If the file is cut off, save or copy it \
                              again; otherwise add the closing quotation mark"),
        _ => Ok(()),
    }
}

/// Drops the spaces after each separator, for a file that is typed as `a, "b, c"`. The parser
/// would not see a quotation mark behind them.
pub(super) fn without_padding(text: &str, separator: u8) -> String {
    let (mut is_quoted, mut may_open, mut is_at_start) = (false, true, true);
    let mut kept = String::with_capacity(text.len());
    for character in text.chars() {
        if character == ' ' && is_at_start {
            continue;
        }
        let is_mark = character == '"' && (is_quoted || may_open);
        is_quoted ^= is_mark;
        is_at_start =
            !is_quoted && (character == char::from(separator) || matches!(character, '\r' | '\n'));
        may_open = is_mark || is_at_start;
        kept.push(character);
    }
    kept
}

/// Counts LF, CR LF and a lone CR alike.
pub(super) fn line_breaks(bytes: &[u8]) -> u32 {
    let (mut count, mut previous) = (0_u32, 0);
    for &byte in bytes {
        if byte == b'\r' || (byte == b'\n' && previous != b'\r') {
            count = count.saturating_add(1);
        }
        previous = byte;
    }
    count
}
