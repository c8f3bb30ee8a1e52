//! The maps of an analog array.

use pufkit::analysis::RawArray;

use super::document::Block;
use crate::plot::{Axis, Chart, Series};

/// A class of places: its name, the share below which it lies, its colour, and how opaque that is.
type Class = (&'static str, f64, usize, f64);

const SIDES: [Class; 5] = [
    ("under 20 %", 0.2, 0, 1.0),
    ("to 40 %", 0.4, 0, 0.45),
    ("to 60 %", 0.6 + 1e-9, 7, 0.12),
    ("to 80 %", 0.8 + 1e-9, 1, 0.45),
    ("more", 2.0, 1, 1.0),
];
const FLIPS: [Class; 4] = [
    ("under 1 %", 0.01, 7, 0.12),
    ("to 3 %", 0.03, 6, 0.3),
    ("to 10 %", 0.1, 6, 0.6),
    ("more", 2.0, 6, 1.0),
];

pub(super) fn maps(array: &RawArray) -> Vec<Block> {
    let maps = [
        (
            "Devices on which a value is 1",
            &array.above_median,
            &SIDES[..],
        ),
        ("Readouts in which it flips", &array.flips, &FLIPS),
    ];
    let maps = maps.into_iter().filter(|own| !own.1.is_empty());
    vec![
        Block::Legend(
            "The maps show the raw values in their order, row by row. The length of a row may not be that of the chip's layout. Stripes and slopes are what all devices share, which is no secret. With under 8 devices that map is left out.",
        ),
        Block::Charts(
            maps.map(|(title, shares, classes)| map(array, title, shares, classes))
                .collect(),
        ),
    ]
}

fn map(array: &RawArray, title: &str, shares: &[f64], classes: &[Class]) -> Chart {
    let width = array
        .row_len
        .unwrap_or(shares.len().isqrt().next_power_of_two());
    let across = match array.values_a_place {
        1 => "place in the row".into(),
        values => format!("place in the row, each of {values} values"),
    };
    let x = Axis::linear(across).range(-0.5, width as f64 - 0.5);
    let y = Axis::linear("row").range(-0.5, shares.len().div_ceil(width) as f64 - 0.5);
    let (mut chart, mut from) = (Chart::new(title, x, y), 0.0);
    for &(name, below, colour, opacity) in classes {
        let places = (0..shares.len()).filter(|&at| (from..below).contains(&shares[at]));
        let tiles = places.map(|at| ((at % width) as f64, (at / width) as f64));
        chart = chart.with(Series::tiles(name, tiles).colour(colour).opacity(opacity));
        from = below;
    }
    chart
}
