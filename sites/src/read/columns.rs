//! Decides what the columns of one header mean: by the flags, or else by their names.

use super::{
    layout::Shape,
    links::LinkList,
    names::{self, Fit, Name},
    number,
    points::{Place, Points},
    table::{Row, geometry},
};
use crate::{
    Options,
    error::{Quoted, Result, bail, listed},
};

pub(super) struct Header<'a> {
    titles: &'a [String],
    names: Vec<Name>,
    /// The first rows below it.
    sample: &'a [Row<'a>],
    options: &'a Options,
}

/// The column that `--flag wanted` means: the one of that name, or else of that number.
pub(super) fn find(titles: &[String], flag: &str, wanted: &str) -> Result<usize> {
    let folded = |title: &str| title.trim_start_matches('#').trim().to_lowercase();
    let matching = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..titles.len()).filter(|&column| matches(&titles[column])).collect()
    };
    let mut found = matching(&|title| title == wanted);
    if found.is_empty() {
        found = matching(&|title| folded(title) == folded(wanted));
    }
    match (&found[..], wanted.parse::<usize>()) {
        (&[column], _) => Ok(column),
        ([], Ok(number)) if (1..=titles.len()).contains(&number) => Ok(number - 1),
        ([], _) => bail!("--{flag} {} is not among the columns {}", Quoted(wanted), all(titles)),
        (&[first, ..], _) => bail!(
            "several columns are called {}; choose by number, as in --{flag} {}",
            Quoted(wanted),
            first + 1
        ),
    }
}

pub(super) fn all(titles: &[String]) -> String {
    listed(titles.iter().map(String::as_str))
}

impl<'a> Header<'a> {
    pub(super) fn new(titles: &'a [String], sample: &'a [Row<'a>], options: &'a Options) -> Self {
        Self {
            titles,
            names: titles.iter().map(|title| Name::new(title)).collect(),
            sample,
            options,
        }
    }

    /// None if it has no column of positions or links. `projected` says how to take a geometry.
    pub(super) fn shape(&self, projected: bool) -> Result<Option<Shape>> {
        let (links, place) = match (self.options.names_links(), self.options.names_position()) {
            (true, true) => bail!("give the columns of either positions or links, not of both"),
            (true, false) => (self.links()?, None),
            (false, true) => (None, self.place(projected)?),
            (false, false) => match self.links()? {
                Some(links) => (Some(links), self.place(projected).unwrap_or(None)),
                None => (None, self.place(projected)?),
            },
        };
        Ok(match (links, place) {
            (Some(_), Some(_)) => bail!(
                "it has both positions and links; choose with --lat and --lon, --x and --y, or \
                 --src and --dst"
            ),
            (Some(links), None) => Some(Shape::Links(links)),
            (None, Some(place)) => Some(Shape::Points(self.points(place)?)),
            (None, None) => None,
        })
    }

    fn points(&self, place: Place) -> Result<Points> {
        let options = self.options;
        let id = match self.given("id", &options.id)? {
            None if !options.row_ids => {
                let ranks = self.names.iter().map(Name::id_rank);
                self.best(ranks, "the ids", "--id, or use --row-ids")?.map(|(column, _)| column)
            }
            given => given,
        };
        let in_geometry = self.geometry().is_some_and(|(x, _)| place.columns().contains(&x));
        let geometry_type = self.titled(geometry::TYPE).filter(|_| in_geometry);

        let mut altitude = self.given("z", &options.z)?;
        if altitude.is_none() && in_geometry && options.altitude {
            altitude = self.titled(geometry::COORDINATES[2]);
        }
        if let (None, Place::Plane { x, .. }) = (altitude, place) {
            // A z goes with an x that is named as plainly: accel_z is not the third of x and y.
            let x_fit = self.names[x].fit(names::X).unwrap_or(Fit::Exact);
            let fits =
                (0..self.names.len()).map(|it| self.fit(it, names::Z).filter(|&z| z <= x_fit));
            altitude = self.best(fits, "z", "--z")?.map(|(column, _)| column);
        }
        if altitude.is_none() && options.altitude {
            altitude = self.measure(names::ALTITUDE, "the altitude", "--z")?;
            if altitude.is_none() {
                bail!("--altitude: none of {} is an altitude; name it with --z", all(self.titles));
            }
        }
        if matches!(place, Place::Line { .. }) && altitude.is_some() {
            bail!("it has a column for z but none for y; name it with --y");
        }
        let in_feet = altitude.is_some_and(|column| self.names[column].has(&["ft", "feet"]));
        let unread_altitude = (0..self.names.len())
            .find(|&it| altitude.is_none() && self.fit(it, names::ALTITUDE) == Some(Fit::Exact));
        Ok(Points { id, place, altitude, in_feet, geometry_type, unread_altitude })
    }

    /// Degrees win over projected columns, and a geometry over the columns beside it.
    fn place(&self, projected: bool) -> Result<Option<Place>> {
        let options = self.options;
        if options.x.is_some() || options.y.is_some() {
            return self.cartesian();
        }
        let named = options.lat.is_some() || options.lon.is_some();
        if let Some((lon, lat)) = self.geometry().filter(|_| !named && !projected) {
            return Ok(Some(Place::Degrees { lat, lon }));
        }
        let lat = self.column("lat", &options.lat, names::LATITUDE, "the latitude")?;
        let lon = self.column("lon", &options.lon, names::LONGITUDE, "the longitude")?;
        match (lat, lon) {
            (Some(lat), Some(lon)) if lat != lon => return Ok(Some(Place::Degrees { lat, lon })),
            (Some(column), _) | (_, Some(column))
                if named && self.holds_pairs(column, Fit::Exact) =>
            {
                let lat_first = self.names[column].pair().is_none_or(|(_, lat_first)| lat_first);
                return Ok(Some(Place::Pair { column, lat_first }));
            }
            (Some(lat), Some(_)) if named => {
                bail!("the column {} does not hold \"lat, lon\"", Quoted(&self.titles[lat]))
            }
            _ => {}
        }
        if !named {
            let pair =
                |it: usize| self.names[it].pair().filter(|&(fit, _)| self.holds_pairs(it, fit));
            let pairs = (0..self.names.len()).map(pair);
            if let Some((column, (_, lat_first))) = self.best(pairs, "the position", "--lat")? {
                return Ok(Some(Place::Pair { column, lat_first }));
            }
            let in_geometry = self.geometry().map(|(x, y)| Place::Plane { x, y });
            if let Some(place) = in_geometry.map_or_else(|| self.cartesian(), |it| Ok(Some(it)))? {
                return Ok(Some(place));
            }
        }
        match (lat, lon) {
            (Some(_), None) => self.lacks("a latitude but no longitude", "--lon"),
            (None, Some(_)) => self.lacks("a longitude but no latitude", "--lat"),
            _ => Ok(None),
        }
    }

    fn cartesian(&self) -> Result<Option<Place>> {
        let options = self.options;
        let x = self.column("x", &options.x, names::X, "x")?;
        let y = self.column("y", &options.y, names::Y, "y")?;
        let is_plain = |x: usize| self.names[x].fit(names::X) == Some(Fit::Exact);
        match (x, y) {
            (Some(x), Some(y)) if x != y => Ok(Some(Place::Plane { x, y })),
            (Some(x), _) if options.y.is_none() && (options.x.is_some() || is_plain(x)) => {
                Ok(Some(Place::Line { x }))
            }
            (Some(_), Some(_)) if options.y.is_some() => bail!("--x and --y name the same column"),
            (None, Some(_)) => self.lacks("a y but no x", "--x"),
            _ => Ok(None),
        }
    }

    fn links(&self) -> Result<Option<LinkList>> {
        let options = self.options;
        let end = |flag, given, spellings, numbered| match self.given(flag, given)? {
            Some(column) => Ok(Some(column)),
            None => {
                let fits = self.names.iter().map(|it| it.is_end(spellings, numbered).then_some(()));
                let best = self.best(fits, "an end of the links", &format!("--{flag}"));
                best.map(|best| best.map(|(column, ())| column))
            }
        };
        let ends = (
            end("src", &options.src, names::SENDER, ["1", "a"]),
            end("dst", &options.dst, names::RECEIVER, ["2", "b"]),
        );
        let (src, dst) = match ends {
            (Ok(None), _) | (_, Ok(None)) if !options.names_links() => return Ok(None),
            (src, dst) => match src?.zip(dst?) {
                Some(ends) => ends,
                None => return self.lacks("no sender or no receiver", "--src and --dst"),
            },
        };

        let mut distance = self.given("distance", &options.distance)?;
        let mut path_loss = self.given("path-loss", &options.path_loss)?;
        let mut rssi = self.given("rssi", &options.rssi)?;
        if distance.or(path_loss).or(rssi).is_none() {
            rssi = self.measure(names::RSSI, "the RSSI", "--rssi")?;
            if rssi.is_none() || options.measured_at_dbm.is_none() {
                distance = self.measure(names::DISTANCE, "the distance", "--distance")?;
                path_loss = self.measure(names::PATH_LOSS, "the path loss", "--path-loss")?;
                path_loss = path_loss.or_else(|| self.names.iter().position(Name::is_loss));
            }
        }
        let measures: Vec<usize> = [distance, path_loss, rssi].into_iter().flatten().collect();
        let filled = |row: &Row<'_>| measures.iter().filter(|&&it| !row.get(it).is_empty()).count();
        if measures.is_empty() {
            if self.place(false).is_ok_and(|place| place.is_some()) && !options.names_links() {
                return Ok(None);
            }
            return self.lacks("links but not their length", "--distance, --path-loss or --rssi");
        }
        // A distance in some rows and a path loss in the others is one measure for each link.
        if (rssi.is_some() && measures.len() > 1) || self.sample.iter().any(|row| filled(row) > 1) {
            let titles = listed(measures.iter().map(|&column| self.titles[column].as_str()));
            bail!(
                "the links are measured in {titles}; choose with --distance, --path-loss or --rssi"
            );
        }
        Ok(Some(LinkList { src, dst, distance, path_loss, rssi }))
    }

    fn geometry(&self) -> Option<(usize, usize)> {
        self.titled(geometry::COORDINATES[0]).zip(self.titled(geometry::COORDINATES[1]))
    }

    /// Under a vague name, whole numbers such as "3, 4" are not taken for degrees.
    fn holds_pairs(&self, column: usize, fit: Fit) -> bool {
        let is_degrees = |(first, second): (f64, f64)| {
            first.abs().max(second.abs()) <= 180.0 && first.fract() != 0.0 && second.fract() != 0.0
        };
        let mut pairs = self.sample.iter().filter_map(|row| number::pair(row.get(column), true));
        pairs.any(|pair| fit == Fit::Exact || is_degrees(pair))
    }

    fn column(
        &self,
        flag: &str,
        given: &Option<String>,
        spellings: &[&str],
        what: &str,
    ) -> Result<Option<usize>> {
        match self.given(flag, given)? {
            Some(column) => Ok(Some(column)),
            None => self.measure(spellings, what, &format!("--{flag}")),
        }
    }

    fn given(&self, flag: &str, given: &Option<String>) -> Result<Option<usize>> {
        given.as_deref().map(|wanted| find(self.titles, flag, wanted)).transpose()
    }

    fn titled(&self, title: &str) -> Option<usize> {
        self.titles.iter().position(|it| it == title)
    }

    fn measure(&self, spellings: &[&str], what: &str, flag: &str) -> Result<Option<usize>> {
        let fits = (0..self.names.len()).map(|column| self.fit(column, spellings));
        Ok(self.best(fits, what, flag)?.map(|(column, _)| column))
    }

    /// A name that fits only in part counts if there are numbers below it: long_name does not.
    fn fit(&self, column: usize, spellings: &[&str]) -> Option<Fit> {
        let has_number = |row: &Row<'_>| number::is_numeric(row.get(column));
        let fit = self.names[column].fit(spellings);
        fit.filter(|&fit| fit == Fit::Exact || self.sample.iter().any(has_number))
    }

    /// The one column of the least rank.
    fn best<R: Copy + Ord>(
        &self,
        ranks: impl Iterator<Item = Option<R>>,
        what: &str,
        flag: &str,
    ) -> Result<Option<(usize, R)>> {
        let mut ranked: Vec<_> =
            (0..).zip(ranks).filter_map(|(it, rank)| Some((it, rank?))).collect();
        let least = ranked.iter().map(|&(_, rank)| rank).min();
        ranked.retain(|&(_, rank)| Some(rank) == least);
        if ranked.len() > 1 {
            let rivals =
                listed(ranked.iter().map(|&(it, _): &(usize, R)| self.titles[it].as_str()));
            bail!("any of the columns {rivals} could be {what}; choose with {flag}");
        }
        Ok(ranked.pop())
    }

    fn lacks<T>(&self, what: &str, flag: &str) -> Result<T> {
        bail!("it has {what} among the columns {}; use {flag}", all(self.titles))
    }
}
