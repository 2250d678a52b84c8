//! What is written reads back the same.

use rangecast_engine::{Arrival, Link, Settings, Space, Spec};

use super::*;
use crate::{Format, Station, write, write_arrivals};

#[rustfmt::skip]
const IDS: &[&str] = &[
    "=1+1", "<b>", "+1", "-1", "@a", "'=1", "'", "''", "'t Hoekje", " padded ", "=a '", "a,b;c",
    "\"q\"", "&amp;", "]]>", "#1", "#N/A", "NA", "007", "1e3", "東京", "x", "// c", "Total",
];

fn arrivals(space: Space, random: &mut fastrand::Rng) -> Vec<Arrival> {
    let mut ids = IDS.to_vec();
    random.shuffle(&mut ids);
    let mut number = || match random.u8(..4) {
        0 => f64::from(random.u16(1000..9999)) / 1000.0,
        1 => random.f64() * 1e-200 + 1e-300,
        _ => random.f64() * 89.0 + 0.1,
    };
    let mut position = |index: usize| match space {
        Space::Line => Position::plane(-number(), 0.0),
        Space::Plane => Position::plane(number(), number() * 1e9),
        Space::Volume => Position::Cartesian([number(), number(), 0.0]),
        Space::Geographic => {
            Position::Geographic { latitude: -number(), longitude: number(), altitude_m: number() }
        }
        _ => Position::Measured(Vec::from_iter((0..index).rev().take(index % 4).map(|other| {
            let kind = if other % 3 == 0 { Length::PathLossDb } else { Length::Distance };
            Link { device_id: ids[other].into(), length: kind(number()) }
        }))),
    };
    (0..ids.len()).map(|it| Arrival { id: ids[it].into(), position: position(it) }).collect()
}

fn export(space: Space, arrivals: &[Arrival], format: Format) -> String {
    let station = |(index, arrival): (usize, &Arrival)| Station {
        id: arrival.id.clone(),
        position: arrival.position.clone(),
        range: 2.5,
        tx_power_dbm: Some(-7.0),
        parent_id: index.checked_sub(1).map(|parent| arrivals[parent].id.clone()),
    };
    let stations = Vec::from_iter(arrivals.iter().enumerate().map(station));
    let (spec, mut file) = (Spec::new(Settings::new(space)).unwrap(), Vec::new());
    write(&mut file, format, "<b>", &spec, &stations).unwrap();
    String::from_utf8(file).unwrap()
}

#[test]
fn ids_positions_and_order_survive_every_format() {
    let mut random = fastrand::Rng::with_seed(7);
    for &space in Space::ALL.repeat(10).iter() {
        let mut arrivals = arrivals(space, &mut random);
        arrivals.truncate(random.usize(1..2 * IDS.len()));
        let mut plain = Vec::new();
        write_arrivals(&mut plain, space, &arrivals).unwrap();
        let formats = [Format::Csv, Format::Geojson, Format::Kml].into_iter();
        let exports =
            formats.filter(|it| it.check(space).is_ok()).map(|it| export(space, &arrivals, it));
        for file in exports.chain(String::from_utf8(plain)) {
            let flags = if space == Space::Geographic { "--altitude" } else { "" };
            let sites = read(&file, flags).unwrap_or_else(|error| panic!("{error}\n{file}"));
            assert_eq!((sites.space, &sites.arrivals), (space, &arrivals), "{file}");
        }
    }
}

#[test]
fn an_id_is_never_a_formula_or_markup() {
    let position = Position::Geographic { latitude: 1.0, longitude: 2.0, altitude_m: 0.0 };
    let arrivals = ["=1+1", "<b>"].map(|id| Arrival { id: id.into(), position: position.clone() });
    let file = |format| export(Space::Geographic, &arrivals, format);
    assert_eq!(
        file(Format::Csv),
        "id,latitude,longitude,range,tx_power_dbm,parent\n'=1+1,1,2,2.5,-7,\n<b>,1,2,2.5,-7,'=1+1\n"
    );
    for markup in [file(Format::Kml), file(Format::Svg)] {
        assert!(markup.contains("&lt;b&gt;") && !markup.contains("<b>"), "{markup}");
    }
}

#[test]
fn a_picture_is_sound_xml_with_a_mark_for_each_device() {
    let mut random = fastrand::Rng::with_seed(7);
    for (&space, count) in
        Space::ALL.iter().flat_map(|it| [0, 1, IDS.len()].map(|count| (it, count)))
    {
        let picture = export(space, &arrivals(space, &mut random)[..count], Format::Svg);
        let mut reader = quick_xml::Reader::from_str(&picture);
        while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
        assert_eq!(picture.matches("-7 dBm</title>").count(), count);
        assert!(!picture.contains("NaN") && !picture.contains("inf"), "{picture}");
    }
}
