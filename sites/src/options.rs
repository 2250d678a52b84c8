//! What a user can say about a site file. These are flags, because the reader's messages name them.

/// How to read a site file. The default guesses everything.
///
/// A column is given by its name, in any letter case, or by its number, from 1.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "reader")]
#[command(next_help_heading = "Reading the file", about = None, long_about = None)]
#[non_exhaustive]
pub struct Options {
    /// The column of ids, by name or by number
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Use row numbers as ids, even if the file has an id column
    #[arg(long, conflicts_with = "id")]
    pub row_ids: bool,
    /// The column of x coordinates
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["lat", "lon"])]
    pub x: Option<String>,
    /// The column of y coordinates
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["lat", "lon"])]
    pub y: Option<String>,
    /// The column of z coordinates or, with degrees, of altitudes
    #[arg(long, value_name = "COLUMN")]
    pub z: Option<String>,
    /// The column of latitudes, or of "lat, lon" in one cell
    #[arg(long, value_name = "COLUMN")]
    pub lat: Option<String>,
    /// The column of longitudes
    #[arg(long, value_name = "COLUMN")]
    pub lon: Option<String>,
    /// Read altitudes, which must all be measured from one level
    #[arg(long)]
    pub altitude: bool,
    /// In a link list, the column of senders
    #[arg(long, value_name = "COLUMN")]
    pub src: Option<String>,
    /// In a link list, the column of receivers
    #[arg(long, value_name = "COLUMN")]
    pub dst: Option<String>,
    /// In a link list, the column of distances
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["path_loss", "rssi"])]
    pub distance: Option<String>,
    /// In a link list, the column of path losses in dB
    #[arg(long, value_name = "COLUMN", conflicts_with = "rssi")]
    pub path_loss: Option<String>,
    /// In a link list, the column of received powers in dBm
    #[arg(long, value_name = "COLUMN")]
    pub rssi: Option<String>,
    /// The transmit power at which the file's RSSI values were measured
    #[arg(long, value_name = "DBM", allow_negative_numbers = true)]
    pub measured_at_dbm: Option<f64>,
    /// Sort the rows by this column of dates or numbers, blanks last
    #[arg(long, value_name = "COLUMN")]
    pub order_by: Option<String>,
    /// Leave out bad rows, and count them, instead of stopping
    #[arg(long)]
    pub skip_invalid: bool,
    /// The worksheet, or the list in a JSON object, that holds the sites
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The text's encoding, such as windows-1250 or gbk
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The decimal mark, where 1,234 or 1.234 could mean either
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// What comes first, where 01/02/2024 could mean either
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
}

impl Options {
    pub(crate) fn names_position(&self) -> bool {
        [&self.x, &self.y, &self.lat, &self.lon].iter().any(|column| column.is_some())
    }

    pub(crate) fn names_links(&self) -> bool {
        let columns = [&self.src, &self.dst, &self.distance, &self.path_loss, &self.rssi];
        columns.iter().any(|column| column.is_some())
    }

    /// Whether columns are given, and all by number, so that the file needs no header.
    pub(crate) fn numbers_columns(&self) -> bool {
        let columns = [&self.x, &self.y, &self.lat, &self.lon, &self.src, &self.dst];
        let mut given = columns.into_iter().flatten().peekable();
        given.peek().is_some() && given.all(|column| column.parse::<u8>().is_ok())
    }
}

/// What separates a number's whole part from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of a date whose year comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/2024
    DayFirst,
    /// 01/31/2024
    MonthFirst,
}
