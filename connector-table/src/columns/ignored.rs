//! The columns that the options say to pass over.

use super::{Column, tidy};

/// The positions of the columns that `pattern` means. Case is ignored, and `*` stands for any text
/// unless a column has that very name.
pub(super) fn find(columns: &[Column], pattern: &str) -> Vec<usize> {
    let pattern = tidy(pattern).to_lowercase();
    let matching = |is_it: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..columns.len()).filter(|at| is_it(&columns[*at].name().to_lowercase())))
    };
    let exact = matching(&|name| name == pattern);
    if exact.is_empty() { matching(&|name| fits(&pattern, name)) } else { exact }
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, others)) = pattern.split_once('*') else { return false };
    let (middle, end) = others.rsplit_once('*').unwrap_or(("", others));
    let rest = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    rest.and_then(|rest| {
        middle.split('*').try_fold(rest, |rest, part| Some(rest.split_once(part)?.1))
    })
    .is_some()
}
