//! Judges the rows or columns of a table, its lanes, against each other.

use std::ops::Range;

use crate::{
    array::Array,
    orientation::FEWEST_NODES,
    statistics::{self, extremes, finite, quantile},
    values::Values,
};

/// Why a lane is no measurement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Counts,
    Small,
    Large,
    /// It is whole where the rest is not, or the reverse, or it is constant.
    Unlike,
    Total,
    /// It holds the number of the other lanes.
    Length,
}

/// The values at the start of a lane that it is judged by.
pub(super) const JUDGED: usize = 1024;

/// The finite values at the start of a column.
pub(super) fn lane(table: &Array, column: usize, most: usize) -> Values {
    finite((0..table.size().0.min(most)).map(|row| table.at(row, column)))
}

fn steps(lane: &[f64]) -> impl ExactSizeIterator<Item = f64> + Clone {
    lane.windows(2).map(|two| two[1] - two[0])
}

pub(super) fn is_monotone(lane: &[f64]) -> bool {
    steps(lane).all(|step| step >= 0.0) || steps(lane).all(|step| step <= 0.0)
}

/// Whether all steps go one way and are about equal.
fn is_steady(lane: &[f64]) -> bool {
    let mean_step = steps(lane).sum::<f64>() / steps(lane).len() as f64;
    steps(lane).all(|step| (0.5..1.5).contains(&(step / mean_step)))
}

fn span(lane: &[f64]) -> f64 {
    let (low, high) = extremes(lane.iter().copied());
    (high - low).max(0.0)
}

/// Whether a lane only rises or only falls, or takes equal steps and perhaps starts over. Noise
/// does either less than once in 10,000 times.
pub(super) fn counts(lane: &[f64]) -> bool {
    let (all, first) = (steps(lane).len(), steps(lane).next().unwrap_or(0.0));
    let equal = steps(lane)
        .filter(|step| (step - first).abs() < 1e-6 * first.abs())
        .count();
    (all >= 4 && equal == all)
        || (all >= 16 && 4 * equal >= 3 * all)
        || (is_monotone(lane) && steps(lane).filter(|&step| step != 0.0).count() >= 8)
}

/// What the lanes away from the edges are like.
struct Rest {
    /// The sign that all values share, or 0.
    sign: f64,
    /// The extremes of the magnitudes other than 0.
    least: f64,
    most: f64,
    median: f64,
    /// The distance from the first decile to the ninth.
    spread: f64,
    has_zero: bool,
    has_whole: bool,
    has_fraction: bool,
    /// Most values have more than two decimals, so that hardly any is whole by chance.
    fine: bool,
    /// The largest change within a lane.
    span: f64,
    /// The lanes change at most of their steps.
    restless: bool,
    /// No lane is constant.
    noisy: bool,
    /// Most lanes go mainly one way, as under drift or after sorting, or some count too.
    trending: bool,
}

impl Rest {
    /// `None` if there are too few values to tell.
    fn of(table: &Array, lanes: Range<usize>) -> Option<Self> {
        let spread_over = |most| statistics::spread(lanes.len(), most).map(|at| lanes.start + at);
        let depth = (JUDGED / lanes.len()).clamp(4, JUDGED);
        let mut values = Values::default();
        spread_over(4 * JUDGED)
            .for_each(|column| values.extend_from_slice(&lane(table, column, depth)));
        if values.len() < 12 {
            return None;
        }
        let some: Vec<_> = spread_over(9)
            .map(|column| lane(table, column, JUDGED))
            .collect();
        let trends =
            |lane: &&Values| 2.0 * steps(lane).sum::<f64>().abs() > steps(lane).map(f64::abs).sum();
        let spread = quantile(&mut values, 0.9) - quantile(&mut values, 0.1);
        let median = quantile(&mut values, 0.5);
        let any = |test: fn(f64) -> bool| values.iter().any(|&value| test(value));
        let sizes = || values.iter().map(|value| value.abs());
        let is_coarse = |value: &&f64| (100.0 * *value - (100.0 * *value).round()).abs() < 1e-6;
        Some(Self {
            sign: f64::from(
                i8::from(any(|value| value > 0.0)) - i8::from(any(|value| value < 0.0)),
            ),
            least: extremes(sizes().filter(|&size| size > 0.0)).0,
            most: extremes(sizes()).1,
            median,
            spread,
            has_zero: any(|value| value == 0.0),
            has_whole: any(|value| value.fract() == 0.0),
            has_fraction: any(|value| value.fract() != 0.0),
            fine: 4 * values.iter().filter(is_coarse).count() < values.len(),
            span: some.iter().map(|lane| span(lane)).fold(0.0, f64::max),
            restless: some
                .iter()
                .all(|lane| 2 * steps(lane).filter(|&step| step != 0.0).count() > lane.len()),
            noisy: some.iter().all(|lane| span(lane) > 0.0),
            trending: 2 * some.iter().filter(trends).count() > some.len()
                || some.iter().filter(|lane| counts(lane)).count() >= 2,
        })
    }

    fn judge(&self, lane: &[f64]) -> Option<Kind> {
        let all =
            |test: &dyn Fn(f64) -> bool| !lane.is_empty() && lane.iter().all(|&value| test(value));
        // A few readings of a clock: even steps, far larger than anything the other lanes do.
        let ticks =
            lane.len() >= 3 && is_steady(lane) && self.span > 0.0 && span(lane) > 8.0 * self.span;
        // Two or three row numbers, among values that seldom come so near to them.
        let numbers = lane.len() >= 2
            && self.spread >= 16.0
            && [0.0, 1.0].contains(&lane[0])
            && steps(lane).all(|step| step == 1.0);
        if ticks || numbers || (counts(lane) && !self.trending) {
            return Some(Kind::Counts);
        }
        // A counter's spike is some ten deviations, and the spread is two and a half. Spikes do
        // not come in every readout.
        let unit = if self.spread > 0.0 {
            self.spread
        } else {
            self.most
        };
        let far = 30.0 * unit;
        let large = |value: f64| {
            let (size, gap) = (value.abs(), value.abs() - self.most);
            (size > 1.5 * self.most && gap > far)
                || (lane.len() > 2 && size > 4.0 * self.most && gap > 6.0 * unit)
        };
        if self.most > 0.0 && all(&large) {
            return Some(Kind::Large);
        }
        let zero = all(&|value| value == 0.0);
        let small = |value: f64| {
            let (size, gap) = (self.sign * value, self.least - self.sign * value);
            (4.0 * size < self.least && 2.0 * gap > self.spread)
                || (1.5 * size < self.least && gap > far)
        };
        // Where other nodes read 0 too, this is one more dead node.
        if zero && self.has_zero {
            return None;
        } else if self.sign != 0.0 && all(&small) {
            return Some(Kind::Small);
        }
        let fractions = lane.iter().filter(|value| value.fract() != 0.0).count();
        let whole = !self.has_whole
            && all(&|value| value.fract() == 0.0)
            && (zero || self.fine || lane.len() > 1);
        let fractional = !self.has_fraction && 2 * fractions > lane.len();
        // Among values of both signs no size is odd, but an exact 0 or a constant is.
        let still = (zero && self.spread >= 64.0)
            || (lane.len() >= 4 && self.restless && span(lane) == 0.0);
        // A setting, such as the temperature, that is noted beside the values.
        let set = lane.len() >= 4
            && span(lane) == 0.0
            && self.noisy
            && !(self.least..=self.most).contains(&lane[0].abs());
        (whole || fractional || set || (still && self.sign == 0.0)).then_some(Kind::Unlike)
    }
}

/// Whether the last of `columns` is the mean or the sum of the others, as a spreadsheet adds it.
pub(super) fn is_total(table: &Array, columns: Range<usize>) -> bool {
    /// Chance gives such an agreement once in a million times.
    const EVIDENCE: f64 = 14.0;
    if columns.len() <= 3 {
        return false;
    }
    let (rows, count) = (0..table.size().0.min(32), (columns.len() - 1) as f64);
    let last = |row| table.at(row, columns.end - 1);
    let is_multiple = |unit: &f64| {
        rows.clone()
            .all(|row| (last(row) / unit - (last(row) / unit).round()).abs() < 1e-6)
    };
    let rounding = 0.5001
        * (0..7)
            .map(|decimals| 0.1f64.powi(decimals))
            .find(is_multiple)
            .unwrap_or(0.0);
    [1.0, count].into_iter().any(|divisor| {
        let evidence = rows.clone().map(|row| {
            let others = || (columns.start..columns.end - 1).map(|column| table.at(row, column));
            let mean = others().sum::<f64>() / count;
            let deviation = others().map(|value| (value - mean).abs()).sum::<f64>() / count;
            let slack = (rounding / divisor).max(1e-4 * deviation) + 1e-12 * mean.abs();
            ((last(row) / divisor - mean).abs() <= slack).then(|| (deviation / slack).ln().max(0.0))
        });
        evidence.sum::<Option<f64>>() >= Some(EVIDENCE)
    })
}

/// The columns at either edge that are unlike those between, and clocks anywhere. Any other odd
/// one further in is a faulty node, which the models deal with.
pub(super) fn odd_edges(table: &Array) -> Vec<(usize, Kind)> {
    let (rows, columns) = table.size();
    if columns < 2 {
        return Vec::new();
    }
    let margin = (columns / 4).clamp(1, 8);
    let inner = if columns == 2 {
        1..2
    } else {
        margin..columns - margin
    };
    let Some(rest) = Rest::of(table, inner.clone()) else {
        return Vec::new();
    };
    let from_edge = |side: &mut dyn Iterator<Item = usize>| -> Vec<_> {
        let mut unbroken = true;
        side.filter_map(|column| {
            let (lane, others) = (lane(table, column, JUDGED), columns - 1);
            let is_length = others >= FEWEST_NODES
                && column % others == 0
                && !lane.is_empty()
                && lane.iter().all(|&value| value == others as f64);
            // pandas heads a series with 0, and leaves one value more than a round number.
            let is_heading = column == 0 && others % 32 == 0 && lane[..] == [0.0];
            let kind = is_length
                .then_some(Kind::Length)
                .or(is_heading.then_some(Kind::Unlike))
                .or_else(|| rest.judge(&lane));
            unbroken &= kind.is_some();
            let is_sure = kind == Some(Kind::Counts) && rows > 8;
            Some((column, kind.filter(|_| unbroken || is_sure)?))
        })
        .collect()
    };
    let mut odd = from_edge(&mut (0..inner.start));
    let mut trailing = from_edge(&mut (inner.end..columns).rev());
    // A mean may be followed by a deviation.
    let end = trailing.last().map_or(columns, |&(column, _)| column);
    if let Some(total) = (end.max(2) - 2..end).rfind(|&last| is_total(table, odd.len()..last + 1)) {
        trailing.extend((total..end).rev().map(|column| (column, Kind::Total)));
    }
    if rows >= 5 && !rest.trending {
        let is_clock = |&column: &usize| {
            let start: [f64; 5] = std::array::from_fn(|row| table.at(row, column));
            (start[0] - rest.median).abs() > 30.0 * rest.spread
                && is_steady(&start)
                && rest.judge(&lane(table, column, JUDGED)) == Some(Kind::Counts)
        };
        odd.extend(inner.filter(is_clock).map(|column| (column, Kind::Counts)));
    }
    odd.extend(trailing.into_iter().rev());
    odd
}
