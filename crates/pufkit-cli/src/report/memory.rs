//! The sections of an analysis that are about memory dumps.

use std::ops::Range;

use pufkit::analysis::{Analysis, ConditionNoise, MemoryMap};

use super::document::{Block, Grid, numbered, strip_chart, temperature_chart};
use crate::plot::{Axis, Chart, Series};

/// The characters across the map in a terminal.
const WIDTH: usize = 64;

fn span(bytes: &Range<usize>) -> String {
    match bytes.len() {
        0 => "none".into(),
        len => format!("{} to {} ({len} bytes)", bytes.start, bytes.end - 1),
    }
}

pub(super) fn map(memory: &MemoryMap) -> Vec<Block> {
    let (first, len) = (memory.bytes.start, memory.bytes.len());
    let mark = |column: usize| {
        let (start, end) = (column * len / WIDTH, ((column + 1) * len).div_ceil(WIDTH));
        let meets = |bytes: &Range<usize>| bytes.start < first + end && first + start < bytes.end;
        match memory.written.iter().any(meets) {
            true => 'x',
            false if meets(&memory.used) => '#',
            false => '.',
        }
    };
    let written: usize = memory.written.iter().map(Range::len).sum();
    let facts = vec![
        ("read", span(&memory.bytes)),
        ("used", span(&memory.used)),
        ("written", format!("{written} bytes, by start-up code")),
    ];
    let strip = vec![
        ("map", String::from_iter((0..WIDTH).map(mark))),
        ("symbols", "# used, . free, x written".into()),
    ];
    let centre =
        |block: usize| (first + block * memory.block_bytes + memory.block_bytes / 2) as f64;
    let line = |label, shares: &[f64]| {
        let point = |(block, share): (usize, &f64)| (centre(block), 100.0 * share);
        Series::line(label, shares.iter().enumerate().map(point))
    };
    let shade = |label, stretches: &[Range<usize>]| {
        let corners = |bytes: &Range<usize>| {
            let (start, end) = (bytes.start as f64, bytes.end as f64);
            [(start, 0.0), (start, 100.0), (end, 100.0), (end, 0.0)]
        };
        Series::area(label, stretches.iter().flat_map(corners)).pale()
    };
    let x = Axis::linear("byte").range(first as f64, memory.bytes.end as f64);
    let mut chart = Chart::new(
        "Map of the memory",
        x,
        Axis::linear("share of the cells, %").range(0.0, 100.0),
    );
    if written > 0 {
        chart = chart.with(shade("written", &memory.written).grey());
    }
    if !memory.used.is_empty() {
        chart = chart.with(shade("used", std::slice::from_ref(&memory.used)).colour(2));
    }
    let chart = (chart.with(line("ones", &memory.ones).colour(0)))
        .with(line("flips since the first boot", &memory.flips).colour(1));
    vec![
        Block::Legend(
            "Memory that nothing has written since power-up has a steady share of ones, and a few cells that flip from boot to boot. Where start-up code has written, nothing flips. A design takes the longest stretch that is free of that.",
        ),
        Block::Facts(facts),
        Block::TerminalFacts(strip),
        Block::Charts(vec![chart]),
    ]
}

pub(super) fn noise(analysis: &Analysis) -> Vec<Block> {
    if analysis.conditions.is_empty() {
        return Vec::new();
    }
    let percent = |db| pufkit::Snr::from_db(db).map_or(f64::NAN, |snr| 100.0 * snr.bit_error());
    let row = |(index, noise): (usize, &ConditionNoise)| {
        vec![
            numbered(index, &noise.condition),
            format!("{:.2}", percent(noise.snr_db)),
            format!("{:.2}", percent(noise.worst().snr_db)),
            noise.worst().device.clone(),
        ]
    };
    let heading = ["condition", "bit errors, %", "worst, %", "worst device"];
    let (mut rates, mut cells) = (Vec::new(), Vec::new());
    for noise in &analysis.conditions {
        let devices = noise
            .devices
            .iter()
            .map(|d| (&*d.device, percent(d.snr_db)));
        rates.push(Vec::from_iter(devices.clone().map(|own| own.1)));
        cells.push(Vec::from_iter(
            devices.map(|(d, rate)| (d, format!("{rate:.2}"))),
        ));
    }
    let rows = analysis.conditions.iter().enumerate().map(row);
    let mut charts = vec![strip_chart(
        "Bit errors of each device",
        "bit errors, %",
        &rates,
    )];
    charts.extend(temperature_chart(
        "Bit errors against temperature",
        "bit errors, %",
        analysis.conditions.iter().map(|own| own.temperature),
        &rates,
    ));
    vec![
        Block::Legend(
            "A bit error is a cell that differs from the device's first sound boot. Enrolment on several boots leaves out the cells that flip most, and then meets fewer errors than these.",
        ),
        Block::Table(Grid::new(&heading, rows)),
        Block::Charts(charts),
        Block::Details(
            "Bit errors in % by device and condition",
            Grid::by_device(&cells),
        ),
    ]
}
