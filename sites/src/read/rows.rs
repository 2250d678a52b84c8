//! The check of a whole file: every row is read, and one bad row fails all unless told otherwise.

use rangecast_engine::{check_device_id, limits::DEVICE_ID_BYTES};

use super::{
    columns,
    date::SortKey,
    layout::{Layout, Shape},
    number::Numbers,
    table::{Kind, Row, Table},
};
use crate::{
    Options,
    error::{Quoted, Result, bail, count},
    guard::{is_missing, is_total, unguard},
};

/// The bad rows that a message describes.
const EXAMPLES: usize = 3;

/// What is wrong with a row.
pub(super) struct Flaw {
    column: Option<usize>,
    /// For a cell, a sentence whose subject is its value.
    problem: String,
}

pub(super) type Checked<T> = std::result::Result<T, Flaw>;

impl Flaw {
    pub(super) fn cell(column: usize, problem: impl Into<String>) -> Self {
        Self { column: Some(column), problem: problem.into() }
    }

    pub(super) fn row(problem: impl Into<String>) -> Self {
        Self { column: None, problem: problem.into() }
    }
}

/// The rows below a header, and what there is to say about them.
pub(super) struct Rows<'a> {
    pub(super) options: &'a Options,
    table: &'a Table,
    layout: &'a Layout,
    /// Whether a row that starts with `#` is a comment. If all do, that is how their ids start.
    has_comments: bool,
    notes: Vec<String>,
    skipped: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(table: &'a Table, layout: &'a Layout, options: &'a Options) -> Self {
        let has_comments =
            table.kind != Kind::Records && !table.rows_from(layout.first_row).all(Row::is_comment);
        Self { options, table, layout, has_comments, notes: Vec::new(), skipped: 0 }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        let has_comments = self.has_comments;
        let rows = self.table.rows_from(self.layout.first_row);
        rows.filter(move |row| !(has_comments && row.is_comment()))
    }

    /// How the numbers in `columns` are written.
    pub(super) fn numbers(&self, columns: &[usize]) -> Result<Numbers> {
        let cells = |row: Row<'a>| columns.iter().map(move |&it| (row, it, row.get(it)));
        Numbers::infer(self.iter().flat_map(cells), self.options.decimal)
    }

    /// A function that reads the id in a cell. A record's text is exact, a spreadsheet's is not.
    pub(super) fn ids(&self) -> impl Fn(Row<'a>, usize) -> Checked<&'a str> + use<'a> {
        let is_exact = self.table.kind == Kind::Records;
        move |row, column| {
            let id = if is_exact { Some(row.untrimmed(column)) } else { None };
            id.map_or_else(|| id_in(row.get(column)), check_id).map_err(|it| Flaw::cell(column, it))
        }
    }

    pub(super) fn row_noun(&self) -> &'static str {
        self.table.row_noun.unwrap_or("row")
    }

    /// A column as messages call it.
    pub(super) fn title(&self, column: usize) -> String {
        match self.layout.titles.get(column).filter(|title| !title.is_empty()) {
            Some(title) => Quoted(title).to_string(),
            None => format!("#{}", column + 1),
        }
    }

    pub(super) fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Says how the file is understood, which is the first note.
    pub(super) fn announce(&mut self, reading: String) {
        let name = &self.table.name;
        let place = if name.is_empty() { String::new() } else { format!(" in {}", Quoted(name)) };
        self.notes.insert(0, format!("columns{place}: {reading}"));
    }

    /// Turns each row into a value, and sorts them as `--order-by` says. `read` is also told the
    /// row's number among the rows of data, from 1.
    pub(super) fn read<T>(
        &mut self,
        mut read: impl FnMut(Row<'a>, usize) -> Checked<T>,
    ) -> Result<Vec<T>> {
        let order_by = self.order_by()?;
        let totals = self.totals_row();
        let (mut values, mut keys, mut examples, mut total) = (vec![], vec![], vec![], 0);
        for (row, ordinal) in self.iter().zip(1..) {
            let mut checked = || {
                if let Some(problem) = self.layout.misfit(self.table.kind, row) {
                    return Err(Flaw::row(problem));
                }
                if let Some((_, column)) = totals.filter(|&(number, _)| number == row.number) {
                    return Err(Flaw::cell(column, "marks a row of totals"));
                }
                let key = |(column, key): (usize, SortKey)| {
                    key.of(row, column).map_err(|problem| Flaw::cell(column, problem))
                };
                Ok((order_by.map(key).transpose()?, read(row, ordinal)?))
            };
            match checked() {
                Ok((key, value)) => {
                    keys.extend(key);
                    values.push(value);
                }
                Err(flaw) if examples.len() < EXAMPLES => examples.push(self.describe(row, &flaw)),
                Err(_) => {}
            }
            total = ordinal;
        }
        self.judge(total - values.len(), total, &examples)?;

        let comments = self.table.len() - self.layout.first_row - total;
        if comments > 0 {
            self.note(format!("left out {} below the header", count(comments, "comment row")));
        }
        if order_by.is_none() {
            return Ok(values);
        }
        let mut keyed: Vec<(f64, T)> = keys.into_iter().zip(values).collect();
        keyed.sort_by(|(one, _), (other, _)| one.total_cmp(other));
        Ok(keyed.into_iter().map(|(_, value)| value).collect())
    }

    /// The notes, and the count of the bad rows.
    pub(super) fn finish(self) -> (Vec<String>, usize) {
        (self.notes, self.skipped)
    }

    fn judge(&mut self, bad: usize, total: usize, examples: &[String]) -> Result<()> {
        let noun = self.row_noun();
        let examples = examples.join("; ") + if bad > EXAMPLES { "; ..." } else { "" };
        if bad > 0 && bad == total {
            bail!("{examples}. No {noun} can be read");
        }
        let rows = count(bad, &format!("bad {noun}"));
        if bad > 0 && !self.options.skip_invalid {
            bail!("{examples}. Nothing was done; mend the {rows}, or pass --skip-invalid");
        }
        if bad > 0 {
            self.note(format!("skipped {rows} of {total}: {examples}"));
        }
        self.skipped = bad;
        Ok(())
    }

    fn describe(&self, row: Row<'_>, Flaw { column, problem }: &Flaw) -> String {
        let place = format!("{} {}", self.row_noun(), row.number);
        match column.map(|column| (self.title(column), row.untrimmed(column))) {
            Some((title, "")) => format!("{place}, column {title}: it is blank"),
            Some((title, value)) => format!("{place}, column {title}: {} {problem}", Quoted(value)),
            None => format!("{place}: {problem}"),
        }
    }

    fn order_by(&self) -> Result<Option<(usize, SortKey)>> {
        let Some(wanted) = &self.options.order_by else { return Ok(None) };
        if let Shape::Matrix(_) = self.layout.shape {
            bail!("a matrix has no column to --order-by");
        }
        let column = columns::find(&self.layout.titles, "order-by", wanted)?;
        Ok(Some((column, SortKey::infer(self.iter(), column, self.options)?)))
    }

    /// The number of a last row that has a word such as "Total" where no other has, and the
    /// word's column.
    fn totals_row(&self) -> Option<(usize, usize)> {
        let last = self.table.row(self.table.len().checked_sub(1)?);
        let (column, _) = last.cells().find(|(_, cell)| is_total(cell))?;
        let is_alone = self.iter().filter(|row| is_total(row.get(column))).count() == 1;
        (is_alone && self.table.kind != Kind::Records).then_some((last.number, column))
    }
}

/// The id in a spreadsheet's cell, or else what is wrong with it.
pub(super) fn id_in(cell: &str) -> std::result::Result<&str, String> {
    if is_missing(cell) {
        return Err("stands for a missing id".into());
    }
    if cell.contains(char::REPLACEMENT_CHARACTER) {
        return Err("has a character that the file's encoding lacks".into());
    }
    check_id(unguard(cell))
}

fn check_id(id: &str) -> std::result::Result<&str, String> {
    let problem =
        |_| format!("is no id: one has 1 to {DEVICE_ID_BYTES} bytes and no control characters");
    check_device_id(id).map(|()| id).map_err(problem)
}
