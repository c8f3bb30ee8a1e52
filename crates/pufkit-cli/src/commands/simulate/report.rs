//! The points of a simulation, as a table and as a chart.

use pufkit::simulate::Point;
use pufkit::{Profile, Snr};

use crate::plot::{Axis, Chart, Series};

/// The most SNRs at which the chart computes the bound.
const BOUND_POINTS: usize = 16;

/// The result at one SNR.
#[derive(serde::Serialize)]
pub struct Row {
    pub snr_db: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bit_error: Option<f64>,
    pub words: u64,
    /// An estimate counts none.
    pub errors: Option<u64>,
    pub wer: f64,
    pub ci95: [f64; 2],
    pub seconds: f64,
    pub method: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub converged: Option<bool>,
}

impl Row {
    /// The noise, as the user gave it.
    fn noise(&self) -> f64 {
        self.bit_error.unwrap_or(self.snr_db)
    }
}

fn noise_name(points: &[Row]) -> &'static str {
    match points.first().and_then(|point| point.bit_error) {
        Some(_) => "flipped",
        None => "SNR (dB)",
    }
}

impl From<Point> for Row {
    fn from(point: Point) -> Self {
        Self {
            snr_db: point.snr_db,
            bit_error: None,
            words: point.words,
            errors: Some(point.errors),
            wer: point.wer,
            ci95: point.ci95,
            seconds: point.seconds,
            method: "counting",
            converged: None,
        }
    }
}

pub fn table(points: &[Row]) -> String {
    let row = |[snr, words, errors, rate, interval, seconds]: [String; 6]| {
        format!("{snr:>8}  {words:>13}  {errors:>13}  {rate:>10}  {interval:>20}  {seconds:>8}\n")
    };
    let head = [
        noise_name(points),
        "words",
        "errors",
        "error rate",
        "95 % interval",
        "seconds",
    ];
    let rows = points.iter().map(|point| {
        [
            point.noise().to_string(),
            point.words.to_string(),
            match (point.errors, point.converged) {
                (Some(errors), _) => errors.to_string(),
                (None, Some(true)) => "estimate".into(),
                (None, _) => "not converged".into(),
            },
            rate(point.wer),
            format!("{} to {}", rate(point.ci95[0]), rate(point.ci95[1])),
            format!("{:.2}", point.seconds),
        ]
    });
    [head.map(String::from)]
        .into_iter()
        .chain(rows)
        .map(row)
        .collect()
}

fn rate(rate: f64) -> String {
    if rate == 0.0 {
        "0".into()
    } else {
        format!("{rate:.2e}")
    }
}

pub fn chart(profile: &Profile, points: &[Row]) -> Chart {
    let title = format!(
        "{} bits from {} nodes, M = {}, S = {}",
        profile.message_bits(),
        profile.nodes(),
        profile.regions(),
        profile.subregions()
    );
    let method = points.first().map_or("counting", |point| point.method);
    let decoder = match profile.list() {
        1 => format!("SC, by {method}"),
        list => format!("list {list}, by {method}"),
    };
    let trusted = points.iter().filter(|point| point.converged != Some(false));
    let counted = trusted.map(|point| (point.noise(), point.wer, point.ci95));
    let mut chart = Chart::new(title, Axis::linear(noise_name(points)), Axis::log("word error rate"))
        .with(Series::counted(decoder, counted))
        .note("Simulated devices. Whiskers are 95 % intervals; a triangle is the upper limit where no word failed.");

    // A bound far below what was counted would squeeze the counts into a corner.
    let floor = points.iter().map(|point| point.ci95[1]).fold(1.0, f64::min) / 1e3;
    let bound = |point: &Row| {
        Some((
            point.noise(),
            profile.failure_bound(Snr::from_db(point.snr_db).ok()?)?,
        ))
    };
    let sampled = points
        .iter()
        .step_by(points.len().div_ceil(BOUND_POINTS).max(1));
    let bounds: Vec<_> = sampled
        .filter_map(bound)
        .filter(|&(_, bound)| bound > floor)
        .collect();
    if bounds.len() > 1 {
        chart = chart.with(Series::line("bound for SC", bounds).dashed());
    }
    chart
}
