//! JSON arrays, JSON Lines and GeoJSON. Values go straight into a table, with no tree in between.
//!
//! A nested value's key is its path, such as `position.lat` or `geometry.coordinates.0`.

use std::fmt::{self, Write};

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::{
    Error,
    error::Result,
    limits,
    read::table::{Kind, Table, geometry},
};

type Visited<E> = std::result::Result<(), E>;

/// The items that are kept of an array within a record: those of a position.
const ARRAY_ITEMS: usize = 3;

/// Where the JSON starts, below any comment lines. Nowhere if the text is something else, such as
/// a table below one line of JSON.
pub(super) fn start(text: &str) -> Option<usize> {
    let mut json = text.trim_start();
    while json.starts_with("//") || json.starts_with('#') {
        json = json.split_once('\n')?.1.trim_start();
    }
    let inside = json.strip_prefix(['[', '{'])?.trim_start();
    let opens = inside.is_empty() || inside.starts_with(['"', '\'', '[', '{', ']', '}', '/']);
    let (first_line, rest) = json.split_once('\n').unwrap_or((json, ""));
    let is_title = !rest.trim().is_empty()
        && !rest.trim_start().starts_with(['[', '{'])
        && serde_json::from_str::<IgnoredAny>(first_line).is_ok();
    let is_list = || serde_json::from_str::<IgnoredAny>(json).is_ok();
    let is_lines = || serde_json::from_str::<IgnoredAny>(first_line).is_ok();
    (!is_title && (opens || is_list() || is_lines())).then_some(text.len() - json.len())
}

/// The lists in `text` from `start` on.
pub(super) fn read(text: &str, start: usize) -> Result<Vec<Table>> {
    let json = &text[start..];
    let mut document = Document { tables: vec![new_table("")], path: String::new(), failure: None };
    if let Err(error) = document.read(json) {
        let line = error.line() + text[..start].matches('\n').count();
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let invalid = format!("line {line}, column {} is not valid JSON: {cause}", error.column());
        return Err(document.failure.unwrap_or(Error(invalid)));
    }

    let mut tables = document.tables;
    let projected = is_projected(&tables[0]);
    if tables.len() > 1 {
        tables.remove(0);
    }
    for table in &mut tables {
        table.projected = projected;
        name_properties(table);
    }
    Ok(tables)
}

fn new_table(name: &str) -> Table {
    let mut table = Table::new(Kind::Records, name);
    table.row_noun = Some("record");
    table
}

/// GeoJSON is in degrees, unless it names another system, as its first version allowed. EPSG
/// numbers its systems in degrees from 4000 to 4999.
fn is_projected(root: &Table) -> bool {
    let column = root.keys.iter().position(|key| key == "crs.properties.name");
    let name = column.zip(root.rows_from(0).next()).map_or("", |(column, row)| row.get(column));
    let code = name.rsplit([':', '/']).next().and_then(|code| code.parse::<u32>().ok());
    code.is_some_and(|code| code > 1000 && !(4000..5000).contains(&code))
}

/// Calls a feature's properties by their own names. Such a name hides the feature's own member.
fn name_properties(table: &mut Table) {
    let own_name = |key: &str| {
        let name = key.strip_prefix("properties.").or_else(|| key.strip_prefix("attributes."))?;
        (!name.starts_with("geometry.")).then(|| name.to_owned())
    };
    let has_id = table.keys.iter().any(|key| own_name(key).is_some_and(|name| name == "id"));
    let is_geojson = table.keys.iter().any(|key| key == geometry::TYPE);
    for key in &mut table.keys {
        match own_name(key) {
            Some(name) => *key = name,
            None if has_id && key == "id" => *key = "feature.id".into(),
            None if is_geojson && key == "type" => *key = "feature.type".into(),
            None => {}
        }
    }
}

struct Document {
    /// First the outermost value, then each list that was found within it.
    tables: Vec<Table>,
    path: String,
    /// A limit that was reached, which is no fault of the JSON.
    failure: Option<Error>,
}

impl Document {
    fn read(&mut self, json: &str) -> serde_json::Result<()> {
        let mut values = serde_json::Deserializer::from_str(json).into_iter::<IgnoredAny>();
        values.next().transpose()?;
        let is_lines = !json[values.byte_offset()..].trim().is_empty();

        let mut parser = serde_json::Deserializer::from_str(json);
        let role = if is_lines { Role::Row } else { Role::Wrapper };
        while parser.end().is_err() {
            Value { document: self, table: 0, role, depth: 0 }.deserialize(&mut parser)?;
        }
        Ok(())
    }

    fn check<E: de::Error>(&mut self, outcome: Result<()>) -> Visited<E> {
        outcome.map_err(|error| E::custom(self.failure.insert(error)))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The outermost value or a member of it, whose arrays may be lists of sites.
    Wrapper,
    /// An item of a list.
    Row,
    /// A part of a record.
    Field,
    /// An item of a row that is an array.
    Cell(usize),
}

struct Value<'a> {
    document: &'a mut Document,
    table: usize,
    role: Role,
    depth: usize,
}

impl Value<'_> {
    fn child(&mut self, table: usize, role: Role) -> Value<'_> {
        Value { document: self.document, table, role, depth: self.depth + 1 }
    }

    fn scalar<E: de::Error>(self, text: &str, is_number: bool) -> Visited<E> {
        let Document { tables, path, .. } = self.document;
        let table = &mut tables[self.table];
        let outcome = match self.role {
            Role::Cell(column) => table.push(column, text, is_number),
            Role::Row => table.end_row(table.len() + 1, 0),
            Role::Wrapper | Role::Field => table.set(path, text, is_number),
        };
        self.document.check(outcome)
    }

    fn end_row<E: de::Error>(self, width: usize) -> Visited<E> {
        let table = &mut self.document.tables[self.table];
        let outcome = table.end_row(table.len() + 1, width);
        self.document.check(outcome)
    }

    /// Reads an array as a table. Within an object, an array of plain values is none.
    fn list<'de, A: SeqAccess<'de>>(mut self, mut items: A) -> Visited<A::Error> {
        let name = std::mem::take(&mut self.document.path);
        let table = if self.depth == 0 { 0 } else { self.document.tables.len() };
        if table > limits::TABLES {
            let message = format!("it has more than the limit of {} lists", limits::TABLES);
            return self.document.check(Err(Error(message)));
        } else if table > 0 {
            self.document.tables.push(new_table(&name));
        }
        while items.next_element_seed(self.child(table, Role::Row))?.is_some() {}
        let made = &self.document.tables[table];
        if table > 0 && made.len() > 0 && made.keys.is_empty() && made.kind == Kind::Records {
            self.document.tables.pop();
        }
        self.document.path = name;
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Value<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Visited<D::Error> {
        if self.depth > limits::NESTING {
            let message = format!("it is nested deeper than the limit of {}", limits::NESTING);
            return self.document.check(Err(Error(message)));
        }
        value.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Value<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Visited<E> {
        self.scalar(text, false)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Visited<E> {
        self.scalar(&number.to_string(), true)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Visited<E> {
        self.scalar(&number.to_string(), true)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Visited<E> {
        self.scalar(&number.to_string(), true)
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Visited<E> {
        self.scalar(if truth { "true" } else { "false" }, false)
    }

    fn visit_unit<E: de::Error>(self) -> Visited<E> {
        self.scalar("", false)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Visited<A::Error> {
        let parent = self.document.path.len();
        while let Some(key) = members.next_key::<String>()? {
            let path = &mut self.document.path;
            path.push_str(if parent > 0 { "." } else { "" });
            path.push_str(&key[..key.floor_char_boundary(limits::CELL_BYTES)]);
            match self.role {
                Role::Cell(_) => members.next_value().map(|IgnoredAny| ())?,
                Role::Wrapper if key != "geometry" => {
                    members.next_value_seed(self.child(self.table, Role::Wrapper))?;
                }
                _ => members.next_value_seed(self.child(self.table, Role::Field))?,
            }
            self.document.path.truncate(parent);
        }
        if self.role == Role::Row || self.depth == 0 { self.end_row(0) } else { Ok(()) }
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Visited<A::Error> {
        let (table, parent) = (self.table, self.document.path.len());
        match self.role {
            Role::Wrapper => return self.list(items),
            Role::Row if self.document.tables[table].keys.is_empty() => {
                self.document.tables[table].kind = Kind::Sheet;
                let mut width = 0;
                while items.next_element_seed(self.child(table, Role::Cell(width)))?.is_some() {
                    width += 1;
                }
                return self.end_row(width);
            }
            Role::Field => {
                for index in 0..ARRAY_ITEMS {
                    let _ = write!(self.document.path, ".{index}");
                    let item = items.next_element_seed(self.child(table, Role::Field))?;
                    self.document.path.truncate(parent);
                    if item.is_none() {
                        return Ok(());
                    }
                }
            }
            Role::Row | Role::Cell(_) => {}
        }
        while items.next_element::<IgnoredAny>()?.is_some() {}
        if self.role == Role::Row { self.end_row(0) } else { Ok(()) }
    }
}
