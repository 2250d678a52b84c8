//! Delimited text. The delimiter is the one under which the first rows make most sense.

use crate::{
    Error, Options,
    error::{Result, bail},
    limits,
    read::{
        layout::{self, Layout, SAMPLE_ROWS},
        table::{Kind, Table},
    },
};

/// A space stands for any run of spaces and tabs. Of two that do equally well, the later wins.
const DELIMITERS: [u8; 5] = *b" |,;\t";

/// Bounds the work of trying each delimiter. It holds a hundred rows of a very wide matrix.
const SAMPLE_BYTES: usize = 8 << 20;

pub(super) fn read(text: String, options: &Options) -> Result<(Table, Layout)> {
    let attempt = |delimiter| {
        let mut sample = empty_table(delimiter);
        let mut lines = Lines::new(&text.as_bytes()[..text.floor_char_boundary(SAMPLE_BYTES)]);
        // What is wrong may be the delimiter. If not, reading the whole text will tell.
        let scanned = lines.scan(delimiter, 4 * SAMPLE_ROWS);
        let parsed = parse(&lines.tidy, delimiter, SAMPLE_ROWS, &mut sample);
        (delimiter, layout::guess(&sample, options), parsed.and(scanned))
    };
    let attempts = DELIMITERS.map(attempt).into_iter();
    let best = attempts.max_by_key(|(_, guess, _)| guess.merit);
    let (delimiter, guess, sampled) = best.expect("there are delimiters");
    let layout = guess.layout.or_else(|error| sampled.and(Err(error)))?;

    let mut lines = Lines::new(text.as_bytes());
    lines.scan(delimiter, usize::MAX)?;
    let tidy = lines.tidy;
    drop(text);
    let mut table = empty_table(delimiter);
    parse(&tidy, delimiter, usize::MAX, &mut table)?;
    Ok((table, layout))
}

fn empty_table(delimiter: u8) -> Table {
    Table::new(if delimiter == b' ' { Kind::Words } else { Kind::Lines }, "")
}

fn parse(text: &[u8], delimiter: u8, most_rows: usize, table: &mut Table) -> Result<()> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text);
    let mut record = csv::StringRecord::new();
    while table.len() < most_rows {
        let before = reader.position().clone();
        if !reader.read_record(&mut record).map_err(|error| Error(error.to_string()))? {
            break;
        }
        let blank_lines = text[before.byte() as usize..].iter().take_while(|&&it| it == b'\n');
        for (column, cell) in record.iter().enumerate() {
            table.push(column, cell, false)?;
        }
        table.end_row(before.line() as usize + blank_lines.count(), record.len())?;
    }
    Ok(())
}

/// Does what the CSV parser leaves undone: it drops the blanks before a field, which would hide
/// its quotes, and it stops at a stray quote, which would swallow the rows after it in silence.
struct Lines<'a> {
    rest: &'a [u8],
    tidy: Vec<u8>,
}

impl<'a> Lines<'a> {
    fn new(text: &'a [u8]) -> Self {
        Self { rest: text, tidy: Vec::new() }
    }

    fn scan(&mut self, delimiter: u8, most_lines: usize) -> Result<()> {
        let is_blank = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let ends_field =
            |byte: u8| byte == b'\n' || byte == delimiter || (delimiter == b' ' && byte == b'\t');
        let (mut lines, mut fields) = (0, 0);
        while !self.rest.is_empty() && lines < most_lines {
            self.take_while(is_blank);
            if delimiter == b' ' && fields == 0 && self.rest.starts_with(b"#") {
                // The mark before a header, as in "# x y", is no column.
                self.take_while(|byte| byte == b'#' || is_blank(byte));
                self.tidy.push(b'#');
            } else if self.rest.starts_with(b"\"") {
                self.quoted(|byte| is_blank(byte) || ends_field(byte))?;
            }
            let plain = self.take_while(|byte| !ends_field(byte));
            self.tidy.extend_from_slice(plain);
            if delimiter == b' ' {
                self.take_while(is_blank);
            }
            match self.rest {
                [] => {}
                [b'\n', rest @ ..] => {
                    (self.rest, lines, fields) = (rest, lines + 1, 0);
                    self.tidy.push(b'\n');
                }
                [_, rest @ ..] => {
                    self.rest = if delimiter == b' ' { self.rest } else { rest };
                    self.tidy.push(delimiter);
                    fields += 1;
                }
            }
            if fields > limits::COLUMNS {
                bail!("it has more than the limit of {} columns", limits::COLUMNS);
            }
        }
        Ok(())
    }

    /// Copies a field from its opening quote to its closing one.
    fn quoted(&mut self, may_follow: impl Fn(u8) -> bool) -> Result<()> {
        let mut end = 1;
        let closed = loop {
            match self.rest[end..] {
                [] => break false,
                [b'"', b'"', ..] => end += 2,
                [b'"', ..] => break true,
                _ => end += 1,
            }
        };
        let (field, rest) = self.rest.split_at(end + usize::from(closed));
        if !closed || (field.contains(&b'\n') && !rest.first().is_none_or(|&it| may_follow(it))) {
            let line = 1 + self.tidy.iter().filter(|&&byte| byte == b'\n').count();
            bail!("row {line} opens a quote (\") that is not closed; close it or remove it");
        }
        self.tidy.extend_from_slice(field);
        self.rest = rest;
        Ok(())
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().position(|&byte| !wanted(byte)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}
