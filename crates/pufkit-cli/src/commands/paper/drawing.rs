//! Turns a figure's numbers into a chart.

use super::figures::{Curve, Figure, NEUTRAL, Quantity, Shape};
use crate::plot::{Axis, Chart, Series};

/// The share of the space between whole numbers that a group of bars takes.
const GROUP_WIDTH: f64 = 0.8;

pub fn svg(figure: &Figure) -> String {
    let bars = || {
        figure
            .curves
            .iter()
            .filter(|curve| curve.shape == Shape::Bars)
    };
    let families = bars().map(|curve| curve.family + 1).max().unwrap_or(1) as f64;
    let [x, mut y] = figure.axes.map(axis);
    if figure.axes[1].logarithmic && bars().count() > 0 {
        // Start below 1, so that a single error shows.
        let tallest = bars()
            .flat_map(|curve| &curve.points)
            .fold(10.0, |top, bar| bar.1.max(top));
        y = y.range(0.5, 1.5 * tallest);
    }
    let mut chart = Chart::new(&figure.title, x, y);
    for (index, curve) in figure.curves.iter().enumerate() {
        let is_new = figure.curves[..index]
            .iter()
            .all(|earlier| earlier.label != curve.label);
        let label = if is_new { curve.label.as_str() } else { "" };
        chart = chart.with(series(curve, label, families));
    }
    figure.notes.iter().fold(chart, Chart::note).svg()
}

fn axis(quantity: Quantity) -> Axis {
    let axis = match quantity.logarithmic {
        true => Axis::log(quantity.label),
        false => Axis::linear(quantity.label),
    };
    match quantity.range {
        Some((low, high)) => axis.range(low, high),
        None => axis,
    }
}

fn series(curve: &Curve, label: &str, families: f64) -> Series {
    let points = curve.points.iter().copied();
    let series = match curve.shape {
        Shape::Line => Series::line(label, points),
        Shape::Area => Series::area(label, points),
        Shape::Points if curve.counts.is_empty() => Series::points(label, points),
        Shape::Points => {
            let counts = points.zip(&curve.counts);
            Series::counted(label, counts.map(|((x, y), count)| (x, y, count.ci95)))
        }
        Shape::Bars => {
            let width = GROUP_WIDTH / families;
            let shift = (curve.family as f64 + 0.5) * width - GROUP_WIDTH / 2.0;
            Series::bars(label, points.map(|(x, y)| (x + shift, y)), width)
        }
    };
    let series = match curve.family {
        NEUTRAL => series.grey(),
        family => series.colour(family),
    };
    match (curve.shape, curve.variant) {
        (Shape::Area, _) | (Shape::Bars, 1..) => series.pale(),
        (_, 0) => series,
        (_, 1) => series.dashed(),
        _ => series.dotted(),
    }
}
