//! Every shape of statement, read by a T-SQL parser that is not ours.
//!
//! Text is made only in `statement`, so its constructors times the tables and filters are all.

use sqlparser::dialect::MsSqlDialect;
use sqlparser::parser::Parser;
use uuid::Uuid;

use super::statement::{BEGIN, COMMIT, PREPARE, PROBE, ROLLBACK};
use super::tables::*;
use super::*;

fn parse(text: &str) -> Result<usize, String> {
    let parsed = Parser::parse_sql(&MsSqlDialect {}, text);
    parsed.map(|statements| statements.len()).map_err(|error| format!("{error} in {text}"))
}

fn filters() -> Vec<Filter> {
    let mut filters = vec![Filter::All];
    // Each kind names the next, so a new kind does not compile until it is here.
    while let Some(next) = filters.last().and_then(|last| match last {
        Filter::All => Some(Filter::Null("ParentProductId")),
        Filter::Null(_) => Some(Filter::one_of::<Id>("ProductId", [])),
        Filter::In(_, values) if values.is_empty() => Some(Filter::one_of("Sku", ["a", "'; --"])),
        Filter::In(..) => Some(last.owns(PRODUCT, "ProductId")),
        Filter::Within(..) => Some(Filter::Unused(PRICE, "PriceId", PRODUCT_PRICE)),
        Filter::Unused(..) => Some(last.clone().or(filters[4].clone())),
        Filter::Or(..) => Some(last.clone().and(last.owns(PRODUCT, "ProductId"))),
        Filter::And(..) => Some(Filter::Not(Box::new(last.clone()))),
        Filter::Not(_) => None,
    }) {
        filters.push(next);
    }
    filters
}

fn statements() -> Vec<Statement> {
    let mut all = vec![Statement::columns()];
    for table in [&WRITTEN[..], &SETUP, &[REVIEW, REVIEW_COMMENT]].concat() {
        all.extend(Statement::empty_writes(table, table.columns));
        for times in [&[][..], &["CreatedOn", "ModifiedOn"]] {
            for filter in filters() {
                let cells = table.columns.iter().map(|column| (*column, Value::Null)).collect();
                all.push(Statement::select(table, &filter));
                all.push(Statement::sample(table, &filter));
                all.push(Statement::update(table, cells, times, &filter));
                all.push(Statement::delete(table, &filter));
            }
            for references in 0..3 {
                let value = |at| {
                    if at < references { Value::New(PRODUCT, Uuid::nil()) } else { Value::Null }
                };
                let row: Vec<_> = (0..table.columns.len()).map(value).collect();
                all.extend(Statement::insert(table, table.columns, times, &[row.clone(), row]));
            }
        }
    }
    all
}

#[test]
fn every_statement_is_valid_t_sql_and_holds_no_value() {
    let statements = statements();
    let count = statements.len();
    let requests = Statement::pack(statements);
    assert_eq!(requests.iter().map(|(text, _)| parse(text).unwrap()).sum::<usize>(), count);
    for (text, values) in &requests {
        assert!(!text.contains(['\'', '?']));
        assert_eq!(text.matches("@P").count(), values.len());
    }
    for text in [PREPARE, BEGIN, COMMIT, ROLLBACK, PROBE] {
        assert_eq!(parse(text), Ok(1));
    }
}

#[test]
fn the_parser_refuses_a_damaged_statement() {
    let insert = Statement::insert(PRICE, PRICE.columns, &[], &[vec![Value::Null; 2]]);
    let (text, _) = Statement::pack(insert).remove(0);
    assert_eq!(parse(&text), Ok(1));
    for (right, wrong) in [("(VALUES", "VALUES"), ("@P1,", "@P1,,"), ("SELECT", ""), ("c1)", "c1")]
    {
        assert!(parse(&text.replace(right, wrong)).is_err(), "{wrong}");
    }
}

#[test]
fn many_rows_are_split_to_fit_the_limits_of_a_request() {
    for table in [PRODUCT, PRICE.only(&["Amount"])] {
        let rows = vec![vec![Value::Null; table.columns.len()]; 2048];
        let requests = Statement::pack(Statement::insert(table, table.columns, &[], &rows));
        let mut lists = requests.iter().flat_map(|(text, _)| text.lines());
        assert!(lists.all(|statement| statement.matches("(@P").count() <= 1000));
        assert!(requests.iter().all(|(_, values)| values.len() <= 2098));
        let sent: usize = requests.iter().map(|(_, values)| values.len()).sum();
        assert_eq!(sent, 2048 * table.columns.len());
    }
}

#[test]
fn an_empty_list_is_left_out_of_an_alternative() {
    let (none, some) = (Filter::one_of::<Id>("ProductId", []), Filter::one_of("Sku", ["a"]));
    let text = |filter| Statement::pack(vec![Statement::delete(PRODUCT, &filter)]).remove(0).0;
    assert_eq!(text(none.clone().or(none.clone()).or(some.clone())), text(some.clone()));
    assert_eq!(text(some.clone().or(none.clone())), text(some));
    assert!(text(none.clone().or(none)).contains("WHERE 1 = 0"));
}
