//! Regions and LLRs against numerical integration.

use pufkit::{Labelling, Regions, Snr};
use pufkit_coding::channel::{Channel, Metric, Seen};
use pufkit_coding::noise::Noise;
use pufkit_coding::source::Source;
use statrs::distribution::{ContinuousCDF, Normal};

fn ln_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let terms: Vec<f64> = terms.into_iter().collect();
    let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + terms
        .iter()
        .map(|term| (term - top).exp())
        .sum::<f64>()
        .ln()
}

/// ln ∫ e^f over a cell by the midpoint rule, on the part of it where a concave f, with its peak
/// at `peak`, is within 30 nats of its top.
fn ln_integral(f: impl Fn(f64) -> f64, low: f64, high: f64, peak: f64) -> f64 {
    let top = peak.clamp(low, high);
    let mut reach = 1e-9;
    while reach < 50.0
        && [top - reach, top + reach]
            .iter()
            .any(|x| (low..high).contains(x) && f(*x) > f(top) - 30.0)
    {
        reach *= 2.0;
    }
    let (low, high) = (low.max(top - reach), high.min(top + reach));
    let step = (high - low) / 1000.0;
    step.ln() + ln_sum((0..1000).map(|at| f(low + (f64::from(at) + 0.5) * step)))
}

fn assert_close(found: f32, expected: f64, case: &str) {
    let error = (f64::from(found) - expected).abs();
    assert!(
        error < 3e-3 + 2e-4 * expected.abs(),
        "{case}: {found} is not {expected}"
    );
}

#[test]
fn gaussian_llrs_match_integration_from_0_to_60_db() {
    let cases = [
        (Regions::uniform(2, 1), 2, 1, Labelling::Natural),
        (Regions::uniform(16, 4), 16, 4, Labelling::Natural),
        (Regions::uniform(8, 3), 8, 3, Labelling::Gray),
        (Regions::uniform(256, 16), 256, 16, Labelling::Natural),
        (Regions::equidistant(8, 2, 0.7), 8, 2, Labelling::Natural),
    ];
    for (regions, count, subregions, labelling) in cases {
        let regions = regions.unwrap().with_labelling(labelling);
        let mut limits = vec![f64::NEG_INFINITY];
        limits.extend(
            regions
                .limits()
                .iter()
                .map(|&limit| f64::from(limit))
                .chain([f64::INFINITY]),
        );
        let subregion = subregions / 2;
        for db in [0.0, 13.0, 30.0, 60.0] {
            let snr = Snr::from_db(db).unwrap();
            let variance = snr.sigma().powi(2);
            for y in [-6.0, -0.703_125, 0.000_976_562_5, 0.3125, 2.125] {
                let density = |x: f64| -0.5 * x * x - 0.5 * (y - x).powi(2) / variance;
                let masses: Vec<f64> = (0..count)
                    .map(|region| region * subregions + subregion)
                    .map(|cell| {
                        ln_integral(
                            density,
                            limits[cell],
                            limits[cell + 1],
                            y / (1.0 + variance),
                        )
                    })
                    .collect();
                for level in 0..count.ilog2() as usize {
                    for lower in [None, Some(0x55), Some(0xff)] {
                        let mask = lower.map_or(0, |_| (1 << level) - 1);
                        let sum = |bit: u8| {
                            let fits = |label: u8| {
                                (label >> level) & 1 == bit
                                    && (label ^ lower.unwrap_or(0)) & mask == 0
                            };
                            ln_sum(
                                (0..count)
                                    .filter(|&region| fits(labelling.label(region)))
                                    .map(|region| masses[region]),
                            )
                        };
                        let labels = lower.as_ref().map(std::slice::from_ref);
                        let found = regions
                            .llrs(snr, level, &[y], &[subregion as u8], labels)
                            .unwrap()[0];
                        assert_close(
                            found,
                            sum(0) - sum(1),
                            &format!("M {count}, {db} dB, y {y}, level {level}"),
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn fitted_llrs_match_integration() {
    let ends = [-1.5, -1.0, -0.75, -0.5, 0.0, 0.25, 1.0, 2.0, 5.0];
    let channel = Channel {
        regions: pufkit_coding::regions::Regions {
            count: 4,
            subregions: 2,
            labelling: Labelling::Natural,
            source: Source::Piecewise {
                low: ends[0],
                high: ends[8],
            },
            limits: ends[1..8].to_vec(),
        },
        noise: Noise {
            sigma: 0.1,
            part_weights: vec![0.95, 0.05],
            part_scales: vec![1.0, 6.0],
            node_scales: vec![1.0, 2.0],
            region_scales: vec![0.5, 1.0, 1.0, 3.0],
        },
        metric: Metric::Exact,
    };
    for value in [-1.25, -0.1, 0.6, 4.0] {
        let y = f64::from(value);
        let mass = |region: usize| {
            let (low, high) = (
                f64::from(ends[2 * region + 1]),
                f64::from(ends[2 * region + 2]),
            );
            ln_sum(
                [(0.95, 0.2), (0.05, 1.2)].map(|(weight, sigma): (f64, f64)| {
                    let sigma = sigma * f64::from(channel.noise.region_scales[region]);
                    (weight / sigma / (high - low)).ln()
                        + ln_integral(|x| -0.5 * ((y - x) / sigma).powi(2), low, high, y)
                }),
            )
        };
        let seen = Seen {
            node: 1,
            value,
            subregion: 1,
        };
        assert_close(
            channel.llr(seen, 0, 0, 0),
            ln_sum([mass(0), mass(2)]) - ln_sum([mass(1), mass(3)]),
            "level 0",
        );
        assert_close(channel.llr(seen, 1, 1, 1), mass(1) - mass(3), "level 1");
    }
}

#[test]
fn llrs_of_absurd_readings_are_finite() {
    let regions = Regions::uniform(256, 32).unwrap();
    for db in [-20.0, 80.0] {
        for level in 0..8 {
            let llrs = regions.llrs(
                Snr::from_db(db).unwrap(),
                level,
                &[-1e300, 0.0, 63.0],
                &[0, 7, 31],
                Some(&[3, 0, 255]),
            );
            assert!(llrs.unwrap().iter().all(|llr| llr.is_finite()));
        }
    }
}

#[test]
fn uniform_cells_are_equally_likely() {
    let regions = Regions::uniform(32, 3).unwrap();
    for (index, &limit) in regions.limits().iter().enumerate() {
        assert!((Normal::standard().cdf(limit.into()) - (index + 1) as f64 / 96.0).abs() < 1e-7);
    }
}

#[test]
fn gray_neighbours_differ_in_one_bit() {
    for region in 1..256 {
        let label = Labelling::Gray.label(region);
        assert_eq!((label ^ Labelling::Gray.label(region - 1)).count_ones(), 1);
        assert_eq!(Labelling::Gray.region(label), region);
    }
}
