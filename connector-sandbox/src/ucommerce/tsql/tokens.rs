//! T-SQL's tokens, and a cursor over them.

use crate::ucommerce::error::{Result, ServerError, error};

/// Words that name nothing unless they are in brackets.
const RESERVED: &str = "ADD ALL ALTER AND ANY AS ASC BEGIN BETWEEN BY CASE CHECK COLLATE COLUMN \
    COMMIT CREATE CROSS CURRENT DATABASE DECLARE DEFAULT DELETE DESC DISTINCT DROP ELSE END ESCAPE \
    EXCEPT EXEC EXECUTE EXISTS FETCH FILE FOR FROM FULL GROUP HAVING IDENTITY IF IN INDEX INNER \
    INSERT INTERSECT INTO IS JOIN KEY LEFT LIKE MERGE NOT NULL OF OFF ON OPTION OR ORDER OUTER \
    PERCENT PLAN PRIMARY PUBLIC RIGHT ROLLBACK ROWCOUNT RULE SCHEMA SELECT SET TABLE THEN TO TOP \
    TRAN TRANSACTION UNION UNIQUE UPDATE USER VALUES VIEW WHEN WHERE WITH";
const SYMBOLS: [&str; 17] =
    ["<>", "!=", "<=", ">=", "(", ")", ",", ";", ".", "=", "<", ">", "+", "-", "*", "/", "%"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Quoted,
    Variable,
    Number,
    Text,
    Symbol,
}

pub(super) struct Tokens {
    tokens: Vec<(Kind, String)>,
    pub(super) at: usize,
}

impl Tokens {
    pub(super) fn new(sql: &str) -> Result<Self> {
        let (mut tokens, mut rest) = (Vec::new(), sql.trim_start());
        while let Some(first) = rest.chars().next() {
            let run = |kind, part: fn(char) -> bool| {
                let (text, rest) = rest.split_at(rest.find(|c| !part(c)).unwrap_or(rest.len()));
                (Some((kind, text.to_owned())), rest)
            };
            let word = |c: char| c.is_alphanumeric() || c == '_' || c == '@';
            let (token, after) = match first {
                '-' if rest.starts_with("--") => {
                    (None, rest.split_once('\n').unwrap_or_default().1)
                }
                '/' if rest.starts_with("/*") => {
                    (None, rest.split_once("*/").ok_or_else(|| near("/*"))?.1)
                }
                'N' if rest.starts_with("N'") => quoted(Kind::Text, &rest[2..], '\'')?,
                '\'' => quoted(Kind::Text, &rest[1..], '\'')?,
                '[' => quoted(Kind::Quoted, &rest[1..], ']')?,
                '"' => quoted(Kind::Quoted, &rest[1..], '"')?,
                '@' => run(Kind::Variable, word),
                '0'..='9' => run(Kind::Number, |c| c.is_ascii_digit() || c == '.'),
                _ if word(first) => run(Kind::Word, word),
                _ => {
                    let symbol = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol));
                    let symbol = symbol.ok_or_else(|| near(&first.to_string()))?;
                    (Some((Kind::Symbol, symbol.into())), &rest[symbol.len()..])
                }
            };
            tokens.extend(token);
            rest = after.trim_start();
        }
        Ok(Self { tokens, at: 0 })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.at >= self.tokens.len()
    }

    /// Whether the token at `place` is this keyword or symbol.
    pub(super) fn is_at(&self, place: usize, word: &str) -> bool {
        self.tokens.get(place).is_some_and(|(kind, text)| {
            matches!(kind, Kind::Word | Kind::Symbol) && text.eq_ignore_ascii_case(word)
        })
    }

    /// Whether these keywords and symbols, separated by spaces, come next.
    pub(super) fn sees(&self, phrase: &str) -> bool {
        (self.at..).zip(phrase.split(' ')).all(|(place, word)| self.is_at(place, word))
    }

    pub(super) fn eat(&mut self, phrase: &str) -> bool {
        let seen = self.sees(phrase);
        if seen {
            self.at += phrase.split(' ').count();
        }
        seen
    }

    pub(super) fn eat_any<'p>(&mut self, phrases: &[&'p str]) -> Option<&'p str> {
        phrases.iter().copied().find(|phrase| self.eat(phrase))
    }

    pub(super) fn expect(&mut self, phrase: &str) -> Result<()> {
        if self.eat(phrase) { Ok(()) } else { Err(self.unexpected()) }
    }

    pub(super) fn take(&mut self, wanted: Kind) -> Option<String> {
        let (_, text) = self.tokens.get(self.at).filter(|(kind, _)| *kind == wanted)?;
        self.at += 1;
        Some(text.clone())
    }

    pub(super) fn take_name(&mut self) -> Option<String> {
        if RESERVED.split(' ').any(|word| self.is_at(self.at, word)) {
            return None;
        }
        self.take(Kind::Word).or_else(|| self.take(Kind::Quoted))
    }

    pub(super) fn name(&mut self) -> Result<String> {
        self.take_name().ok_or_else(|| self.unexpected())
    }

    /// The place of the first of `words` from `start` on that is not inside brackets.
    pub(super) fn find(&self, start: usize, words: &[&str]) -> Option<usize> {
        let mut depth = 0;
        (start..self.tokens.len()).find(|&place| {
            let found = depth == 0 && words.iter().any(|word| self.is_at(place, word));
            depth += i32::from(self.is_at(place, "(")) - i32::from(self.is_at(place, ")"));
            found
        })
    }

    pub(super) fn unexpected(&self) -> ServerError {
        near(self.tokens.get(self.at).or(self.tokens.last()).map_or("", |token| &token.1))
    }
}

fn near(text: &str) -> ServerError {
    error(102, format!("Incorrect syntax near '{text}', or syntax that the stand-in lacks."))
}

fn quoted(kind: Kind, mut rest: &str, end: char) -> Result<(Option<(Kind, String)>, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) =
            rest.split_once(end).ok_or_else(|| error(105, "Unclosed quotation mark."))?;
        text.push_str(part);
        let Some(after) = after.strip_prefix(end) else { return Ok((Some((kind, text)), after)) };
        text.push(end);
        rest = after;
    }
}
