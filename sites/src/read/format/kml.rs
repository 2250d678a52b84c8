//! KML: a record for each placemark, with its name, its extended data and its point.

use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use crate::{
    Error,
    error::{Quoted, Result, bail},
    limits,
    read::table::{Kind, Table, geometry},
};

const OTHER_SHAPES: [&str; 4] = ["LineString", "LinearRing", "Polygon", "Track"];

pub(super) fn is_xml(text: &str) -> bool {
    let start = text.trim_start();
    ["<?xml", "<!", "<kml", "<html"].iter().any(|opening| start.starts_with(opening))
}

pub(super) fn read(text: &str) -> Result<Table> {
    let mut table = Table::new(Kind::Records, "");
    table.row_noun = Some("placemark");
    let mut document = Document { table, ..Document::default() };
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let position = reader.buffer_position() as usize;
        let invalid = |cause: &dyn std::fmt::Display| {
            let line = 1 + text.bytes().take(position).filter(|&byte| byte == b'\n').count();
            Error(format!("line {line} is not valid XML: {cause}"))
        };
        match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Start(element) => document.start(&element)?,
            Event::End(_) => document.end()?,
            Event::Text(content) => document.content.push_str(&content),
            Event::CData(content) => document.content.push_str(&content),
            Event::GeneralRef(entity) => {
                // A document's own entities are never expanded.
                let character = entity.resolve_char_ref().map_err(|error| invalid(&error))?;
                match (character, resolve_predefined_entity(&entity)) {
                    (Some(character), _) => document.content.push(character),
                    (None, Some(text)) => document.content.push_str(text),
                    _ => return Err(invalid(&format!("unknown entity {}", Quoted(&entity)))),
                }
            }
            Event::Eof if !document.open.is_empty() => return Err(invalid(&"it is cut short")),
            Event::Eof if document.table.len() == 0 => bail!("it has no KML placemarks"),
            Event::Eof => return Ok(document.table),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Document {
    table: Table,
    /// The names of the elements that have not ended, outermost first.
    open: Vec<String>,
    /// The text since the last tag.
    content: String,
    /// The name of the extended data that is being read.
    data_name: String,
    /// How many points the placemark has, and the kind of its other geometry.
    points: usize,
    other_shape: Option<&'static str>,
}

impl Document {
    fn start(&mut self, element: &BytesStart<'_>) -> Result<()> {
        let local_name = element.local_name();
        let name: &str = local_name.as_ref();
        if self.open.is_empty() && !["kml", "Document", "Folder", "Placemark"].contains(&name) {
            bail!("it is a {} document, and of XML only KML can be read", Quoted(name));
        }
        if self.open.len() == limits::NESTING {
            bail!("it is nested deeper than the limit of {}", limits::NESTING);
        }
        if matches!(name, "Data" | "SimpleData") {
            let attribute = element.try_get_attribute("name").ok().flatten();
            let value = attribute.and_then(|it| it.normalized_value(XmlVersion::default()).ok());
            self.data_name = value.unwrap_or_default().into();
        }
        self.other_shape = OTHER_SHAPES.into_iter().find(|&it| it == name).or(self.other_shape);
        self.open.push(name.into());
        self.content.clear();
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let name = self.open.pop().unwrap_or_default();
        let parent = self.open.last().map_or("", String::as_str);
        let (table, trimmed) = (&mut self.table, self.content.trim());
        if name == "Placemark" {
            let kind = match std::mem::take(&mut self.points) {
                0 => self.other_shape.unwrap_or(""),
                1 => "Point",
                _ => "MultiGeometry",
            };
            self.other_shape = None;
            table.set(geometry::TYPE, kind, false)?;
            return table.end_row(table.len() + 1, 0);
        }
        if !self.open.iter().any(|name| name == "Placemark") {
            return Ok(());
        }
        match (parent, name.as_str()) {
            ("Placemark", "name" | "description") | (_, "when" | "begin") => {
                table.set(&name, trimmed, false)
            }
            ("Data", "value") | (_, "SimpleData") => {
                let is_indented = self.content.contains('\n');
                table.set(&self.data_name, if is_indented { trimmed } else { &self.content }, false)
            }
            ("Point", "coordinates") => {
                self.points += 1;
                // More than three numbers, as decimal commas give, stay whole and are refused.
                let parts = if trimmed.matches(',').count() > 2 { 1 } else { 3 };
                let mut numbers = geometry::COORDINATES.into_iter().zip(trimmed.splitn(parts, ','));
                numbers.try_for_each(|(key, number)| table.set(key, number, false))
            }
            _ => Ok(()),
        }
    }
}
