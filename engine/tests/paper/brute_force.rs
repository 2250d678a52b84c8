//! The definitions, computed in the most obvious way.

use rangecast_engine::{Length, Network, Position, Sequence};

/// A network's join order as a table.
pub(crate) struct Table {
    /// Between every two devices; infinite without a link.
    pub(crate) distances: Vec<Vec<f64>>,
    alpha: f64,
    max_range: f64,
    /// The reaches of a radio's steps, in rising order.
    reaches: Option<Vec<f64>>,
}

impl Table {
    /// For a Cartesian network, or one measured in distances.
    pub(crate) fn of(network: &Network) -> Self {
        let devices: Vec<_> = network.devices().collect();
        let between = |a: usize, b: usize| {
            let (earlier, later) = (&devices[a.min(b)], &devices[a.max(b)]);
            if let (Position::Cartesian(p), Position::Cartesian(q)) =
                (&earlier.position, &later.position)
            {
                return (0..3).map(|axis| (p[axis] - q[axis]).powi(2)).sum::<f64>().sqrt();
            }
            match later.position.links().iter().find(|link| link.device_id == earlier.id) {
                Some(&rangecast_engine::Link { length: Length::Distance(length), .. }) => length,
                _ => f64::INFINITY,
            }
        };
        let count = devices.len();
        let distances = (0..count).map(|a| (0..count).map(|b| between(a, b)).collect()).collect();
        let settings = network.spec().settings();
        let reaches = settings.radio.as_ref().map(|radio| {
            let spare_db = |power| power - radio.sensitivity_dbm - radio.reference_loss_db;
            let reach = |&power| 10_f64.powf(spare_db(power) / (10.0 * settings.alpha));
            radio.tx_power_steps_dbm.iter().map(reach).collect()
        });
        let max_range = settings.max_range.unwrap_or(f64::MAX);
        Self { distances, alpha: settings.alpha, max_range, reaches }
    }

    pub(crate) fn with_any_range(self) -> Self {
        Self { max_range: f64::MAX, reaches: None, ..self }
    }

    /// The least range that covers `distance`, and its cost.
    fn range(&self, distance: f64) -> Option<(f64, f64)> {
        let range = match &self.reaches {
            Some(reaches) => *reaches.iter().find(|&&reach| reach >= distance)?,
            None => distance,
        };
        (range <= self.max_range).then(|| (range, range.powf(self.alpha)))
    }

    /// The least energy, over all subsets of up to about 14 devices.
    pub(crate) fn optimum(&self) -> f64 {
        let count = self.distances.len();
        // What it costs to reach each subset. The lowest bit is the source, which needs nothing.
        let mut least = vec![0.0; 1 << count];
        for needy in (2..1_usize << count).step_by(2) {
            let first = needy.trailing_zeros() as usize;
            least[needy] = f64::INFINITY;
            for (centre, row) in self.distances.iter().enumerate().take(first) {
                let ranges = row[centre + 1..].iter().filter_map(|&distance| self.range(distance));
                for (range, cost) in ranges.filter(|&(range, _)| range >= row[first]) {
                    let reached: usize =
                        (first..count).filter(|&it| row[it] <= range).map(|it| 1 << it).sum();
                    least[needy] = f64::min(least[needy], cost + least[needy & !reached]);
                }
            }
        }
        least[(1 << count) - 2]
    }

    /// The devices that no earlier one reaches with these ranges.
    pub(crate) fn unreached_count(&self, ranges: &[f64]) -> usize {
        let transmits = |centre: usize| ranges[centre] > 0.0 || self.reaches.is_none();
        let reached = |device: usize| {
            (0..device).any(|it| transmits(it) && self.distances[it][device] <= ranges[it])
        };
        (1..ranges.len()).filter(|&device| !reached(device)).count()
    }

    /// For each device, the least slack of a set that holds it, as a part of that set's cost.
    pub(crate) fn least_slacks(&self, certificate: &[(Sequence, f64)]) -> Vec<f64> {
        let count = self.distances.len();
        let mut shares = vec![0.0; count];
        for &(joined, share) in certificate {
            assert!(joined.0 > 1 && share > 0.0, "join {joined} has the share {share}");
            shares[joined.0 as usize - 1] = share;
        }
        let mut least = vec![f64::INFINITY; count];
        for (centre, row) in self.distances.iter().enumerate() {
            let mut later: Vec<usize> = (centre + 1..count).collect();
            later.sort_by(|&a, &b| row[a].total_cmp(&row[b]));
            let mut load = 0.0;
            let slacks: Vec<f64> = (later.iter())
                .map_while(|&device| {
                    load += shares[device];
                    let (_, cost) = self.range(row[device])?;
                    Some(if load == cost { 0.0 } else { 1.0 - load / cost })
                })
                .collect();
            let mut beyond = f64::INFINITY;
            for (&device, slack) in later.iter().zip(slacks).rev() {
                beyond = beyond.min(slack);
                least[device] = least[device].min(beyond);
            }
        }
        least.split_off(1)
    }
}
