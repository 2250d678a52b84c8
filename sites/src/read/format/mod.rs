//! The formats, each of which gives tables, and the choice of the table that holds the sites.

mod delimited;
mod json;
mod kml;
mod xlsx;

use super::{
    layout::{self, Layout},
    table::Table,
};
use crate::{
    Options,
    error::{Quoted, Result, bail, listed},
};

pub(super) use xlsx::read as workbook;

pub(super) fn text(text: String, options: &Options) -> Result<(Table, Layout)> {
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    let mut tables = if kml::is_xml(&text) {
        vec![kml::read(&text)?]
    } else if let Some(start) = json::start(&text) {
        json::read(&text, start)?
    } else {
        return delimited::read(text, options);
    };
    let (index, layout) = choose(&tables, options)?;
    Ok((tables.swap_remove(index), layout))
}

/// The table that `--sheet` names, or else the only one with sites in it.
fn choose(tables: &[Table], options: &Options) -> Result<(usize, Layout)> {
    let is_wanted = |table: &Table| match &options.sheet {
        Some(name) => name.trim().to_lowercase() == table.name.trim().to_lowercase(),
        None => true,
    };
    let wanted = tables.iter().enumerate().filter(|(_, table)| is_wanted(table));
    let mut guesses: Vec<_> =
        wanted.map(|(index, table)| (index, layout::guess(table, options))).collect();

    let readable = guesses.iter().filter(|(_, guess)| guess.merit.is_readable());
    let rivals: Vec<&str> = readable.map(|&(index, _)| tables[index].name.as_str()).collect();
    if rivals.len() > 1 {
        bail!("there are sites in {}; choose with --sheet", listed(rivals));
    }
    guesses.reverse();
    match (guesses.into_iter().max_by_key(|(_, guess)| guess.merit), &options.sheet) {
        (Some((index, guess)), _) => Ok((index, guess.layout?)),
        (None, Some(name)) => {
            let names = listed(tables.iter().map(|table| table.name.as_str()));
            bail!("--sheet {} is not among {names}", Quoted(name))
        }
        (None, None) => bail!("it is empty"),
    }
}
