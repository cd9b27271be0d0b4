//! Judges a last cell that no line break follows, since the file may be cut off inside it.

use super::index::Index;
use crate::columns::{Binding, Columns, Role, Syntax};
use crate::sheet::Grid;

/// Fewer whole numbers than this say nothing about how long one should be.
const FEWEST_TO_COMPARE: usize = 3;

/// Warns of such a cell. Gives its use if it is a figure that looks cut off.
pub(super) fn check(
    grid: &Grid,
    columns: &Columns,
    index: &Index,
    warnings: &mut Vec<String>,
) -> Option<Binding> {
    let last = grid.len().checked_sub(1).filter(|_| grid.ends_in_open_cell)?;
    let rows = || index.products.iter().flatten().copied();
    rows().find(|at| *at == last)?;
    let row = grid.row(last);
    let column = row.cells.len().checked_sub(1)?;
    warnings.push(format!(
        "The file ends in row {}, {}, without a line break, so that cell may be cut off. If it is \
         whole, end the file with a line break.",
        row.number,
        columns.list.get(column)?
    ));
    let binding = columns.bindings.iter().find(|own| {
        let is_figure = matches!(own.syntax, Syntax::Number | Syntax::Measure);
        let is_field = matches!(&own.role, Role::Field(_, name) if name != "Position");
        own.column == column && is_figure && is_field
    })?;
    let others = rows().filter(|at| *at != last).map(|at| grid.row(at).cell(column).trimmed());
    looks_cut(row.cell(column).trimmed(), others.collect()).then(|| binding.clone())
}

/// Whether the text has fewer decimals than all the others, or, with none, fewer digits.
fn looks_cut(text: &str, mut others: Vec<&str>) -> bool {
    if text.is_empty() {
        return !others.is_empty() && !others.contains(&"");
    }
    others.retain(|other| !other.is_empty());
    let decimals = |text: &str| text.rsplit_once(['.', ',']).map_or(0, |(_, end)| end.len());
    let is_shorter = |other: &&str| decimals(other) == 0 && other.len() > text.len();
    text.ends_with(['.', ','])
        || !others.is_empty() && others.iter().all(|other| decimals(other) > decimals(text))
        || others.len() >= FEWEST_TO_COMPARE && others.iter().all(is_shorter)
}
