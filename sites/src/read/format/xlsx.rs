//! Excel workbooks, read cell by cell, so that one far corner of a sheet costs nothing.

use std::{borrow::Cow, io::Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::{
    Error, Options,
    error::{Result, bail},
    limits,
    read::{
        layout::{Layout, SAMPLE_ROWS},
        table::{Kind, Table},
    },
};

type Workbook = Xlsx<Cursor<Vec<u8>>>;

pub(in crate::read) fn read(bytes: Vec<u8>, options: &Options) -> Result<(Table, Layout)> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let names: Vec<String> = (workbook.sheets_metadata().iter())
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .filter(|sheet| sheet.visible == SheetVisible::Visible || options.sheet.is_some())
        .map(|sheet| sheet.name.clone())
        .collect();
    if names.len() > limits::TABLES {
        bail!("it has more than the limit of {} worksheets", limits::TABLES);
    }
    let samples = names.iter().map(|name| sheet(&mut workbook, name, SAMPLE_ROWS));
    let (index, layout) = super::choose(&samples.collect::<Result<Vec<_>>>()?, options)?;
    Ok((sheet(&mut workbook, &names[index], usize::MAX)?, layout))
}

fn sheet(workbook: &mut Workbook, name: &str, most_rows: usize) -> Result<Table> {
    let mut table = Table::new(Kind::Sheet, name);
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut current, mut width) = (0, 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if row as usize != current {
            table.end_row(current + 1, width)?;
            (current, width) = (row as usize, 0);
            if table.len() == most_rows {
                return Ok(table);
            }
        }
        let value = cell.get_value();
        if *value != DataRef::Empty {
            let is_number = matches!(value, DataRef::Float(_));
            table.push(column as usize, &text(value), is_number)?;
            width = column as usize + 1;
        }
    }
    table.end_row(current + 1, width)?;
    Ok(table)
}

fn text<'a>(value: &'a DataRef<'_>) -> Cow<'a, str> {
    /// The serial numbers of the years 1900 to 9999.
    const DATES: std::ops::Range<f64> = 0.0..2_958_466.0;

    match value {
        DataRef::Empty => "".into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.into()
        }
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => number.to_string().into(),
        DataRef::Bool(truth) => truth.to_string().into(),
        DataRef::Error(error) => error.to_string().into(),
        DataRef::DateTime(time) if time.is_datetime() && DATES.contains(&time.as_f64()) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            format!("{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}").into()
        }
        DataRef::DateTime(time) => time.as_f64().to_string().into(),
    }
}

fn damaged(cause: XlsxError) -> Error {
    Error(format!("it is no xlsx workbook, or a damaged one: {cause}"))
}
