//! Square tables of distances, or with `--measured-at-dbm` of received powers.

use std::collections::{HashMap, HashSet};

use rangecast_engine::Arrival;

use super::{
    layout::SAMPLE_ROWS,
    links::{Measure, Survey},
    number::{self, Numbers},
    rows::{Flaw, Rows, id_in},
    table::Row,
};
use crate::{
    Error,
    error::{Quoted, Result, bail},
    guard::{is_missing, is_spreadsheet_error},
    limits,
};

pub(super) struct Matrix {
    /// The header's cells that name the devices. Without them, ids are row numbers.
    labels: Vec<String>,
    /// The column of the first device. If it is not the first, the one before it names the rows.
    first_column: usize,
}

impl Matrix {
    pub(super) fn is_readable(&self, row: Row<'_>) -> bool {
        let mut values = row.cells().filter(|&(column, _)| column >= self.first_column);
        values.all(|(_, text)| is_no_link(text) || number::is_numeric(text))
    }

    /// One whose rows start with the names that its header has.
    pub(super) fn labelled(titles: &mut Vec<String>, rows: &[Row<'_>]) -> Option<Self> {
        let (first, second) = (rows.first()?, rows.get(1)?);
        let indent = first.cells().next()?.0;
        let title = |column: usize| titles.get(column).map_or("", String::as_str);
        // R leaves out the corner, and so do lines that are split at blanks.
        let lacks_corner =
            title(indent) == first.get(indent) && title(indent + 1) == second.get(indent);
        // Any symmetric matrix has its first row down its side.
        if !lacks_corner && number::is_numeric(title(indent)) {
            return None;
        }
        let labels = filled(titles.get(indent + usize::from(!lacks_corner)..)?);
        let is_label = |row: &Row<'_>| labels.iter().any(|label| label == row.get(indent));
        if !is_label(first) || !is_label(second) || rows.len() > labels.len() + 1 {
            return None;
        }
        if lacks_corner {
            titles.insert(indent, String::new());
        }
        Some(Self { labels, first_column: indent + 1 })
    }

    /// One of nothing but numbers, with zeros down its diagonal, below a header or not.
    pub(super) fn bare(titles: &mut Vec<String>, rows: &[Row<'_>]) -> Option<Self> {
        let is_zero =
            |(row, column): (&Row<'_>, _)| Numbers::default().parse(row.get(column)) == Some(0.0);
        if rows.len() < 2 || !rows.iter().zip(0..).all(is_zero) {
            return None;
        }
        let size = rows.iter().filter_map(|row| Some(row.cells().last()?.0 + 1)).max()?;
        if size > rows.len() && rows.len() < SAMPLE_ROWS - limits::TITLE_ROWS - 1 {
            return None;
        }
        let labels = filled(titles);
        if labels.len() == size && !labels[0].starts_with('#') {
            return Some(Self { labels, first_column: 0 });
        }
        // A triangle gets wider below the sample.
        *titles = vec![String::new(); limits::COLUMNS];
        Some(Self { labels: Vec::new(), first_column: 0 })
    }
}

/// `cells` without the blank ones at their end.
fn filled(cells: &[String]) -> Vec<String> {
    cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)].to_vec()
}

/// A blank, `NA` or `inf` is a pair without a link, and one triangle is enough.
pub(super) fn read(rows: &mut Rows<'_>, matrix: &Matrix) -> Result<Vec<Arrival>> {
    let first_column = matrix.first_column;
    let height = rows.iter().count();
    let numbered: Vec<String> = (1..=height).map(|number| number.to_string()).collect();
    let labels = if matrix.labels.is_empty() { &numbered } else { &matrix.labels };
    if height < labels.len() {
        bail!("the matrix has {} columns but only {height} rows", labels.len());
    }
    let (mut survey, mut places) = (Survey::default(), HashMap::new());
    for (label, place) in labels.iter().zip(0..) {
        let in_header = |problem| Error(format!("in the header, {} {problem}", Quoted(label)));
        if survey.device(id_in(label).map_err(in_header)?) != place {
            return Err(in_header("is there twice".into()));
        }
        places.insert(label.as_str(), place);
    }

    let values = |row| Row::cells(row).filter(move |&(column, _)| column >= first_column);
    let (measure, what) = match rows.options.measured_at_dbm {
        Some(sent_dbm) => (Measure::Rssi { sent_dbm }, "RSSI values"),
        None => {
            let cells = rows.iter().flat_map(|row| values(row).map(move |it| (row, it.0, it.1)));
            (Measure::Distance(Numbers::infer(cells, rows.options.decimal)?), "distances")
        }
    };
    let ids = if matrix.labels.is_empty() { "row numbers" } else { "its header" };
    rows.announce(format!("a matrix of {what}, with {ids} as ids (measured)"));

    let mut seen = HashSet::new();
    rows.read(|row, ordinal| {
        let from = match first_column.checked_sub(1) {
            Some(column) => match places.get(row.get(column)) {
                Some(place) if seen.contains(place) => Err(Flaw::cell(column, "is a repeated id")),
                Some(&place) => Ok(place),
                None => Err(Flaw::cell(column, "is not in the header")),
            },
            None if ordinal > labels.len() => Err(Flaw::row("it is below the square")),
            None => Ok(ordinal as u32 - 1),
        }?;
        let mut lengths = Vec::new();
        for (column, text) in values(row) {
            let to = (column - first_column) as u32;
            if to as usize >= labels.len() {
                return Err(Flaw::cell(column, "is beyond the square"));
            }
            if to != from && !is_no_link(text) {
                lengths.push((to, measure.length(row, column, text)?));
            }
        }
        lengths.into_iter().for_each(|(to, length)| survey.measure((from, to), length));
        seen.insert(from);
        Ok(())
    })?;
    survey.into_arrivals(rows)
}

fn is_no_link(text: &str) -> bool {
    let is_endless = text == "∞" || text.parse().is_ok_and(f64::is_infinite);
    is_endless || (is_missing(text) && !is_spreadsheet_error(text))
}
