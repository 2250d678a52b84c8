//! The usual spellings of columns.

pub(super) const LATITUDE: &[&str] =
    &["lat", "latitude", "latitud", "latitudine", "lattitude", "breite", "breitengrad"];
#[rustfmt::skip]
pub(super) const LONGITUDE: &[&str] = &[
    "lon", "lng", "long", "longitude", "longitud", "longitudine", "longtitude", "lange", "laenge",
    "langengrad", "laengengrad",
];
pub(super) const ALTITUDE: &[&str] =
    &["altitude", "alt", "altitud", "elevation", "elev", "ele", "height", "hohe", "hoehe", "z"];
pub(super) const X: &[&str] = &["x", "easting", "east", "rechtswert"];
pub(super) const Y: &[&str] = &["y", "northing", "north", "hochwert"];
pub(super) const Z: &[&str] = &["z"];

pub(super) const SENDER: &[&str] =
    &["src", "source", "from", "sender", "tx", "transmitter", "origin"];
pub(super) const RECEIVER: &[&str] =
    &["dst", "dest", "destination", "target", "to", "receiver", "rx", "neighbor", "neighbour"];
pub(super) const DISTANCE: &[&str] = &["distance", "dist", "length"];
pub(super) const PATH_LOSS: &[&str] = &["pathloss", "pl", "attenuation"];
pub(super) const RSSI: &[&str] = &["rssi", "rss", "rxpower"];

/// Words that say nothing about which coordinate or measure a column holds.
#[rustfmt::skip]
const FILLERS: &[&str] = &[
    "location", "loc", "position", "pos", "coordinates", "coordinate", "coordonnees",
    "coordenadas", "koordinaten", "koordinate", "coords", "coord", "geo", "gps", "wgs", "84",
    "decimal", "degrees", "degree", "deg", "dd", "m", "meters", "metres", "db", "dbm",
];

/// Words that make a column something other than the value itself.
#[rustfmt::skip]
const QUALIFIERS: &[&str] = &[
    "err", "error", "accuracy", "acc", "accel", "std", "sd", "stddev", "var", "min", "max",
    "count", "velocity", "speed", "offset",
];

/// Words for what an id names.
const DEVICES: &[&str] = &["device", "dev", "node", "mote", "sensor", "gateway", "gw"];
const PLACES: &[&str] = &["site", "station", "antenna", "tower"];
const ADDRESSES: &[&str] = &["mac", "macaddress", "eui", "deveui", "eui64", "uuid", "serial"];

/// How well a name fits what is looked for. The lesser fits better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// As `Long_` or `x_location`.
    Exact,
    /// As `site_lat` or `mean_rssi`.
    Partial,
}

/// A column's name, as words in lower case without accents.
pub(super) struct Name {
    words: Vec<String>,
    /// Its words without the fillers, joined.
    core: String,
}

impl Name {
    pub(super) fn new(name: &str) -> Self {
        let mut words: Vec<String> = Vec::new();
        let mut last = ' ';
        for letter in name.chars().filter(|c| !('\u{300}'..='\u{36f}').contains(c)) {
            let starts_word = !last.is_alphanumeric()
                || (last.is_lowercase() && letter.is_uppercase())
                || last.is_numeric() != letter.is_numeric();
            let plain = letter.to_lowercase().map(without_accent);
            match words.last_mut() {
                _ if !letter.is_alphanumeric() => {}
                Some(word) if !starts_word => word.extend(plain),
                _ => words.push(plain.collect()),
            }
            last = letter;
        }
        let meaningful = words.iter().map(String::as_str).filter(|word| !FILLERS.contains(word));
        Self { core: meaningful.collect(), words }
    }

    pub(super) fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    /// As the name of a coordinate or a measure with these `spellings`.
    pub(super) fn fit(&self, spellings: &[&str]) -> Option<Fit> {
        if self.is(spellings, FILLERS) {
            return Some(Fit::Exact);
        }
        // A short spelling counts only as a word of its own: "plate" is no latitude.
        let contains = spellings.iter().any(|it| it.len() >= 8 && self.core.contains(it));
        ((contains || self.has(spellings)) && !self.has(QUALIFIERS)).then_some(Fit::Partial)
    }

    /// Alone, "loss" is a path loss. With other words it is as likely a loss of packets.
    pub(super) fn is_loss(&self) -> bool {
        self.core == "loss"
    }

    /// Whether it names one end of a link.
    pub(super) fn is_end(&self, spellings: &[&str], numbered: [&str; 2]) -> bool {
        let is_numbered =
            |it: &str| self.core.strip_suffix(it).is_some_and(|it| DEVICES.contains(&it));
        self.is(spellings, &["id", "mac", "addr", "address", "name", "nodeid", "deviceid"])
            || self.is(spellings, DEVICES)
            || numbered.into_iter().any(is_numbered)
    }

    /// How likely it is to be the column of ids. The lesser is the likelier.
    pub(super) fn id_rank(&self) -> Option<usize> {
        let is_bare = |words: &[&str]| words.contains(&self.core.as_str());
        let ranks = [
            self.words == ["id"] || self.words == ["identifier"],
            self.is(&["id"], DEVICES) && self.core != "id",
            self.is(&["id", "code"], PLACES) && !is_bare(&["id", "code"]),
            is_bare(ADDRESSES),
            // Which of "name" and "operator_id" is meant, or of "name" and "pole_id", is open.
            self.has(&["id"])
                || [DEVICES, PLACES].iter().any(|kind| is_bare(kind) || self.is(&["name"], kind))
                || is_bare(&["label", "nom", "nombre", "nome"]),
        ];
        ranks.into_iter().position(|fits| fits)
    }

    /// If it names a column with both degrees in each cell: how well, and whether the latitude
    /// comes first.
    pub(super) fn pair(&self) -> Option<(Fit, bool)> {
        let joins = |first: &[&str], second: &[&str]| {
            let mut rests = first.iter().filter_map(|word| self.core.strip_prefix(word));
            rests.any(|rest| second.contains(&rest))
        };
        let vague = ["", "point", "point2d", "geopoint", "geolocation", "geometry", "geom", "wkt"];
        if joins(LATITUDE, LONGITUDE) || joins(LONGITUDE, LATITUDE) {
            Some((Fit::Exact, joins(LATITUDE, LONGITUDE)))
        } else {
            let fits = !self.words.is_empty() && self.is(&vague, &["the", "geo", "gps"]);
            fits.then_some((Fit::Partial, true))
        }
    }

    /// Whether it is one of `spellings`, perhaps with one of `affixes` before or after it.
    fn is(&self, spellings: &[&str], affixes: &[&str]) -> bool {
        spellings.iter().any(|spelling| {
            let rests = [self.core.strip_prefix(spelling), self.core.strip_suffix(spelling)];
            rests.into_iter().flatten().any(|rest| rest.is_empty() || affixes.contains(&rest))
        })
    }
}

fn without_accent(letter: char) -> char {
    match letter {
        'à'..='å' => 'a',
        'è'..='ë' => 'e',
        'ì'..='ï' => 'i',
        'ò'..='ö' => 'o',
        'ù'..='ü' => 'u',
        _ => letter,
    }
}
