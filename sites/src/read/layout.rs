//! Finds a table's header, below any titles and comments, and with it the meaning of its rows.

use super::{
    columns::{self, Header},
    links::LinkList,
    matrix::Matrix,
    number,
    points::Points,
    table::{Kind, Row, Table},
};
use crate::{Error, Options, error::Result, limits};

/// The rows on which a guess is made.
pub(super) const SAMPLE_ROWS: usize = limits::TITLE_ROWS + 100;

pub(super) struct Layout {
    /// The index of the first row below the header.
    pub(super) first_row: usize,
    /// The columns' names. They are blank where there is no header.
    pub(super) titles: Vec<String>,
    pub(super) shape: Shape,
}

pub(super) enum Shape {
    Points(Points),
    Links(LinkList),
    Matrix(Matrix),
}

pub(super) struct Guess {
    pub(super) merit: Merit,
    pub(super) layout: Result<Layout>,
}

/// How much sense a guess makes, most telling first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Merit {
    /// The rows of the sample that have numbers where they should.
    readable: usize,
    /// If there are none: the rows that are as wide as the header.
    aligned: usize,
    /// Whether some column's name is known, or was given.
    recognised: bool,
    /// The header's cells that are words.
    named: usize,
}

impl Merit {
    pub(super) fn is_readable(self) -> bool {
        self.readable > 0
    }
}

impl Layout {
    /// Why the cells of `row` may not be under their titles.
    pub(super) fn misfit(&self, kind: Kind, row: Row<'_>) -> Option<String> {
        let (width, expected) = (row.width, self.titles.len());
        let is_matrix = matches!(self.shape, Shape::Matrix(_));
        let has_trailing_delimiter = width == expected + 1 && row.get(expected).is_empty();
        let cause = match kind {
            Kind::Lines if width > expected && !has_trailing_delimiter => {
                "quote the values that have the delimiter in them"
            }
            Kind::Words if width > expected || (width < expected && !is_matrix) => {
                "where spaces separate them, quote values with spaces and write NA for blanks"
            }
            _ => return None,
        };
        Some(format!("it has {width} fields, not {expected} ({cause})"))
    }

    fn is_readable(&self, kind: Kind, row: Row<'_>) -> bool {
        let has_numbers = match &self.shape {
            Shape::Points(points) => points.place.is_readable(row),
            Shape::Links(list) => list.measures().any(|column| number::is_numeric(row.get(column))),
            Shape::Matrix(matrix) => matrix.is_readable(row),
        };
        has_numbers && self.misfit(kind, row).is_none()
    }
}

pub(super) fn guess(table: &Table, options: &Options) -> Guess {
    let sample: Vec<Row<'_>> = table.rows_from(0).take(SAMPLE_ROWS).collect();
    let may_be_matrix =
        table.kind != Kind::Records && !options.names_position() && !options.names_links();
    let mut search = Search { table, sample: &sample, options, may_be_matrix };
    if sample.is_empty() {
        let layout = Err(Error("there are no devices in it".into()));
        return Guess { merit: Merit::default(), layout };
    }
    if table.kind == Kind::Records {
        return search.attempt(table.keys.clone(), 0);
    }

    let mut best = search.attempt(Vec::new(), 0);
    for (index, header) in sample.iter().enumerate().take(limits::TITLE_ROWS + 1) {
        // Below the first row that was read, nothing is a header.
        let is_read = |layout: &Layout| layout.is_readable(table.kind, *header);
        if best.merit.is_readable() && best.layout.as_ref().is_ok_and(is_read) {
            break;
        }
        let mut titles = vec![String::new(); header.width];
        for (column, title) in header.cells().filter(|&(column, _)| column < header.width) {
            titles[column] = title.into();
        }
        let guess = search.attempt(titles, index + 1);
        // Below a header, a bad row of a link list could pass for the header of a matrix.
        let Merit { readable, aligned, recognised, named } = guess.merit;
        search.may_be_matrix &= !(recognised && named > 1 && readable + aligned > 0);
        if guess.merit > best.merit || (guess.merit == best.merit && guess.merit.is_readable()) {
            best = guess;
        }
        if options.numbers_columns() && has_numbers(*header, 1) && !header.is_comment() {
            break;
        }
    }
    best
}

fn has_numbers(row: Row<'_>, count: usize) -> bool {
    row.cells().filter(|(_, cell)| number::is_numeric(cell)).nth(count - 1).is_some()
}

struct Search<'a> {
    table: &'a Table,
    sample: &'a [Row<'a>],
    options: &'a Options,
    may_be_matrix: bool,
}

impl Search<'_> {
    /// Takes `titles` for the header of the rows from `first_row` on.
    fn attempt(&self, mut titles: Vec<String>, first_row: usize) -> Guess {
        let kind = self.table.kind;
        let (above, below) = self.sample.split_at(first_row);
        let words = titles.iter().filter(|it| !it.is_empty() && !number::is_numeric(it)).count();
        let mut merit = Merit { named: words, ..Merit::default() };
        if titles.len() > 1 {
            merit.aligned = below.iter().filter(|row| row.width == titles.len()).count();
        }
        if self.options.numbers_columns() && kind != Kind::Records {
            // A row with a number in it is a bad row sooner than a header.
            if above.last().is_some_and(|&row| !row.is_comment() && has_numbers(row, 1)) {
                return Guess { merit: Merit::default(), layout: Err(unknown(&titles)) };
            }
            let width = below.iter().find(|row| !row.is_comment()).map_or(0, |row| row.width);
            titles.resize(width.max(titles.len().min(width + 1)), String::new());
        }

        let layout = match self.shape(&mut titles, above, below) {
            Ok(None) => return Guess { merit, layout: Err(unknown(&titles)) },
            Ok(Some(shape)) => Ok(Layout { first_row, titles, shape }),
            Err(error) => Err(error),
        };
        merit.recognised = true;
        if let Ok(layout) = &layout {
            merit.readable = below.iter().filter(|&&row| layout.is_readable(kind, row)).count();
            merit.aligned *= usize::from(merit.readable == 0);
        }
        Guess { merit, layout }
    }

    fn shape(
        &self,
        titles: &mut Vec<String>,
        above: &[Row<'_>],
        below: &[Row<'_>],
    ) -> Result<Option<Shape>> {
        let Self { table, options, may_be_matrix, .. } = *self;
        let rows: Vec<Row<'_>> = below.iter().copied().filter(|row| !row.is_comment()).collect();
        if may_be_matrix && let Some(matrix) = Matrix::labelled(titles, &rows) {
            return Ok(Some(Shape::Matrix(matrix)));
        }
        if let Some(shape) = Header::new(titles, below, options).shape(table.projected)? {
            return Ok(Some(shape));
        }
        // The last rows of any table of numbers could pass for a matrix.
        let mut titles_above = above.iter().rev().skip(1);
        if !may_be_matrix || titles_above.any(|&row| !row.is_comment() && has_numbers(row, 2)) {
            return Ok(None);
        }
        Ok(Matrix::bare(titles, &rows).map(Shape::Matrix))
    }
}

fn unknown(titles: &[String]) -> Error {
    let is_header =
        titles.iter().any(|it| !it.is_empty()) && !titles.iter().any(|it| number::is_numeric(it));
    Error(if is_header {
        format!(
            "none of the columns {} is a known position or link; name them with --lat and --lon, \
             --x and --y, or --src and --dst (a matrix has the same ids along its top and side)",
            columns::all(titles)
        )
    } else {
        "it has no header that names positions or links, and is no square matrix; give the \
         columns by number, as in --id 1 --x 2 --y 3"
            .into()
    })
}
