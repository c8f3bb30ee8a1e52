//! Axes: their range, their ticks, and where a value falls on them.

/// One axis of a chart. Without [`Axis::range`] it spans the data.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(super) label: String,
    kind: Kind,
    range: Option<(f64, f64)>,
}

#[derive(Debug, Clone)]
enum Kind {
    Linear,
    Log,
    Categories(Vec<String>),
}

impl Axis {
    /// A linear axis.
    pub(crate) fn linear(label: impl Into<String>) -> Self {
        Self::new(label.into(), Kind::Linear)
    }

    /// A logarithmic axis with a tick at each power of ten.
    pub(crate) fn log(label: impl Into<String>) -> Self {
        Self::new(label.into(), Kind::Log)
    }

    /// An axis with the given names at 0, 1, 2, and so on.
    pub(crate) fn categories(
        label: impl Into<String>,
        names: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let names: Vec<_> = names.into_iter().map(|name| name.to_string()).collect();
        let last = names.len().max(1) as f64 - 1.0;
        Self::new(label.into(), Kind::Categories(names)).range(-0.6, last + 0.6)
    }

    fn new(label: String, kind: Kind) -> Self {
        Self {
            label,
            kind,
            range: None,
        }
    }

    /// Fixes the range. Whatever lies outside is cut off.
    pub(crate) fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some((low, high));
        self
    }

    pub(super) fn scale(&self, data: impl Iterator<Item = f64>) -> Scale {
        let log = matches!(self.kind, Kind::Log);
        let fixed = self
            .range
            .map(|(low, high)| (warp(log, low), warp(log, high)))
            .filter(|(low, high)| low < high && (high - low).is_finite());
        let (low, high) = fixed.unwrap_or_else(|| span(log, data));
        let ticks = match &self.kind {
            Kind::Linear => linear_ticks(low, high),
            Kind::Log => decade_ticks(low, high),
            Kind::Categories(names) => (0..)
                .zip(names)
                .step_by(names.len().div_ceil(24).max(1))
                .map(|(index, name)| (f64::from(index), name.clone()))
                .collect(),
        };
        let ticks = ticks
            .into_iter()
            .map(|(at, text)| ((at - low) / (high - low), text))
            .collect();
        Scale {
            log,
            low,
            high,
            ticks,
        }
    }
}

/// An axis fitted to its data.
pub(super) struct Scale {
    log: bool,
    low: f64,
    high: f64,
    /// Positions from 0 to 1, with their text.
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Where `value` falls: 0 at the low end, 1 at the high end, not finite if it cannot be shown.
    pub(super) fn position(&self, value: f64) -> f64 {
        (warp(self.log, value) - self.low) / (self.high - self.low)
    }
}

fn warp(log: bool, value: f64) -> f64 {
    if log { value.log10() } else { value }
}

fn span(log: bool, data: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = data
        .map(|value| warp(log, value))
        .filter(|value| value.abs() < 1e150)
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        });
    if low > high {
        return (0.0, 1.0);
    }
    if log {
        return (low.floor().min(high.ceil() - 1.0), high.ceil());
    }
    let margin = if high - low > 1e-9 * high.abs().max(1e-100) {
        0.04 * (high - low)
    } else {
        (0.05 * high.abs()).max(0.5)
    };
    (if low == 0.0 { 0.0 } else { low - margin }, high + margin)
}

fn linear_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let rough = (high - low) / 10.0;
    let decade = 10f64.powf(rough.log10().floor());
    let factor = [1.0, 2.0, 5.0].into_iter().find(|f| f * decade >= rough);
    let step = factor.unwrap_or(10.0) * decade;
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let first = (low / step - 1e-9).ceil();
    (0..=10)
        // Adding zero turns -0 into 0.
        .map(|index| (first + f64::from(index)) * step + 0.0)
        .filter(|&at| at <= high + 1e-9 * step)
        .map(|at| {
            if at != 0.0 && !(1e-5..1e6).contains(&step) {
                (at, format!("{at:.2e}"))
            } else {
                (at, format!("{at:.decimals$}"))
            }
        })
        .collect()
}

fn decade_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let (first, last) = ((low - 1e-9).ceil() as i32, (high + 1e-9).floor() as i32);
    let text = |power: i32| match power {
        0..=4 => 10i32.pow(power.unsigned_abs()).to_string(),
        _ => format!("1e{power}"),
    };
    (first..=last)
        .rev()
        .step_by((last - first).max(0) as usize / 12 + 1)
        .map(|power| (f64::from(power), text(power)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(scale: &Scale) -> Vec<&str> {
        scale.ticks.iter().map(|(_, text)| text.as_str()).collect()
    }

    #[test]
    fn linear_ticks_fall_on_round_numbers() {
        let scale = Axis::linear("").range(-0.3, 0.9).scale([].into_iter());
        assert_eq!(texts(&scale), ["-0.2", "0.0", "0.2", "0.4", "0.6", "0.8"]);
    }

    #[test]
    fn a_log_axis_spans_whole_decades_of_the_positive_data() {
        let scale = Axis::log("").scale([0.0, 3e-3, 0.2].into_iter());
        assert_eq!(texts(&scale), ["1", "1e-1", "1e-2", "1e-3"]);
        assert!((scale.position(0.01) - 1.0 / 3.0).abs() < 1e-12);
    }
}
