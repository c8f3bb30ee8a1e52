//! The linear part of conditioning: from a log to a few series of zero mean.
//!
//! Neighbouring subcarriers fade together, so a probe is taken to the delay domain, where a few
//! components hold the channel and the rest only noise. The transform is the orthonormal DFT for
//! complex values and the orthonormal DCT-II for real ones, which keep white noise white.

use std::f64::consts::{PI, TAU};

use pufkit_data::Trace;
use zeroize::Zeroizing;

use super::alignment::{Numbering, Span};
use super::hopping::Hops;
use super::recipe::{Axis, Recipe};
use crate::error::agreement::Error;
use crate::numerics::dot;
use crate::numerics::regression::{Series, add_scaled, orthonormal, series, zeros};

/// The values of a trace that a recipe spans, scaled to at most 1 and without the levels of their
/// channels.
pub(super) struct Excerpt {
    /// Probe after probe; zeros for one that is not held.
    values: Series,
    /// Whether this end has each probe, and the recipe uses it.
    held: Vec<bool>,
    /// The distance between the levels that the radio reports, or 0 if values hardly repeat.
    pub step: f64,
    /// The channels of the probes, if there are several,
    pub hops: Option<Hops>,
    /// and the variance that their levels gave a value.
    pub level_power: f64,
}

impl Excerpt {
    /// Takes the probes of `recipe` out of `trace`, whose numbering is `log`.
    pub fn of(trace: &Trace, log: &Numbering, recipe: &Recipe) -> Result<Self, Error> {
        check_shape(trace, (recipe.subcarriers, recipe.complex))?;
        let rows = recipe.span.rows(log)?;
        let hops = Hops::of(trace, &rows);
        // This end may have lost all probes of some channels, but it cannot have more of them.
        let found = trace.channels().map(|_| Hops::count(hops.as_ref()));
        if found.map_or(recipe.hops(), |found| found > recipe.channels) {
            let expected = recipe.channels;
            return Err(Error::Channels { found, expected });
        }
        let width = recipe.subcarriers * recipe.parts();
        let probe = |row: usize| &trace.values()[row * width..][..width];
        let mut sorted = Zeroizing::new(Vec::with_capacity(rows.len() * width));
        rows.iter()
            .flatten()
            .for_each(|&row| sorted.extend(probe(row)));
        // The scale carries no information, and without it no square can overflow.
        let largest = sorted
            .iter()
            .fold(f64::MIN_POSITIVE, |most, value: &f64| most.max(value.abs()));
        sorted.iter_mut().for_each(|value| *value /= largest);
        sorted.sort_unstable_by(f64::total_cmp);
        let mut values = series(rows.len() * width, |index| {
            rows[index / width].map_or(0.0, |row| probe(row)[index % width] / largest)
        });
        let level_power = hops
            .as_ref()
            .map_or(0.0, |hops| hops.remove_levels(&mut values));
        Ok(Self {
            values,
            hops,
            level_power,
            held: rows.iter().map(Option::is_some).collect(),
            step: level_step(&sorted),
        })
    }

    /// The number of probes held.
    pub fn count(&self) -> usize {
        self.held.iter().filter(|&&held| held).count()
    }

    /// The excerpt with each value spread evenly over its level, which breaks ties. `uniform`
    /// gives a number from 0 to 1 for the value at an index.
    pub fn dithered(&self, mut uniform: impl FnMut(usize) -> f64) -> Self {
        Self {
            values: series(self.values.len(), |index| {
                self.values[index] + self.step * (uniform(index) - 0.5)
            }),
            held: self.held.clone(),
            step: 0.0,
            hops: self.hops.clone(),
            level_power: self.level_power,
        }
    }

    /// The components of `recipe`, before thinning.
    pub fn project(&self, recipe: &Recipe) -> Components {
        let (parts, width) = (recipe.parts(), recipe.subcarriers * recipe.parts());
        let turned;
        let (rows, held) = match recipe.axis {
            Axis::Time => (&self.values, self.held.clone()),
            Axis::Frequency => {
                // A lost probe is stood in for by the nearest one that arrived.
                let probes = || 0..self.held.len();
                let nearest = |lost: usize| {
                    let arrived = probes().filter(|&probe| self.held[probe]);
                    arrived
                        .min_by_key(|probe| probe.abs_diff(lost))
                        .unwrap_or(lost)
                };
                let used: Vec<_> = probes()
                    .filter(|&probe| recipe.span.held[probe])
                    .map(nearest)
                    .collect();
                turned = series(used.len() * width, |index| {
                    let (value, part) = (index / parts, index % parts);
                    self.values
                        [used[value % used.len()] * width + value / used.len() * parts + part]
                });
                (&turned, vec![true; recipe.subcarriers])
            }
        };
        let component = |&index: &usize| {
            let basis = basis(index, recipe.columns(), recipe.complex);
            series(held.len(), |step| dot(&basis, &rows[step * basis.len()..]))
        };
        let series = recipe.components.iter().map(component).collect();
        Components { series, held }
    }
}

/// The strongest principal components of a whole trace, as orthonormal series without the levels of
/// the channels, and the hops of their steps. A lost probe repeats the one before it, and a long gap
/// is closed up.
pub(super) fn principal(trace: &Trace) -> Result<(Vec<Series>, Option<Hops>), Error> {
    const MOST_COMPONENTS: usize = 8;
    const MOST_PROBES: usize = 1 << 20;
    const LONGEST_GAP: usize = 8;
    const ITERATIONS: usize = 3;
    let (log, width) = (Numbering::of(trace), trace.values().len() / trace.probes());
    let rows = Span::first_of(&log, MOST_PROBES).rows(&log)?;
    let runs = rows.chunk_by(|_, next| next.is_none());
    let runs = runs.flat_map(|run| std::iter::repeat_n(run[0], run.len().min(1 + LONGEST_GAP)));
    let rows = Vec::from_iter(runs.filter(Option::is_some));
    let probe = |&row: &usize| &trace.values()[row * width..][..width];
    let mut probes = Vec::from_iter(rows.iter().flatten().map(probe));
    let size = |most: f64, value: &f64| most.max(value.abs());
    let mut unit = trace.values().iter().fold(1e-300, size).recip();
    let hops = Hops::of(trace, &rows);
    let mut levelled;
    if let Some(hops) = &hops {
        levelled = series(probes.len() * width, |index| {
            unit * probes[index / width][index % width]
        });
        hops.remove_levels(&mut levelled);
        (probes, unit) = (levelled.chunks(width).collect(), 1.0);
    }
    let centred = |value: &dyn Fn(&[f64]) -> f64| {
        let mut values = series(probes.len(), |step| value(probes[step]));
        let mean = values.iter().sum::<f64>() / probes.len() as f64;
        values.iter_mut().for_each(|value| *value -= mean);
        values
    };
    let loading = |component: &Series| {
        let mut loading = zeros(width);
        for (probe, share) in probes.iter().zip(component.iter()) {
            add_scaled(&mut loading, share * unit, probe);
        }
        loading
    };
    // Subspace iteration, from chirps, which no channel is orthogonal to.
    let chirp = |rate: usize| {
        series(width, |column| {
            (((1 + rate) * column * column) as f64).cos()
        })
    };
    let mut loadings = Vec::from_iter((0..MOST_COMPONENTS.min(width)).map(chirp));
    let mut components = Vec::new();
    for _ in 0..ITERATIONS {
        let projected = |loading: Series| {
            let scaled = series(width, |column| loading[column] * unit);
            centred(&|probe| dot(&scaled, probe))
        };
        components = orthonormal(orthonormal(loadings).into_iter().map(projected));
        loadings = components.iter().map(loading).collect();
    }
    // One that holds only noise has about the mean energy of a column, or less.
    let energy = |values: &Series| dot(values, values);
    let columns = (0..width).map(|column| energy(&centred(&|probe| unit * probe[column])));
    let strongest = loadings.first().map_or(0.0, energy);
    let least = (2.0 * columns.sum::<f64>() / width as f64).min(0.5 * strongest);
    let mut strong = loadings.iter().map(|loading| energy(loading) >= least);
    components.retain(|_| strong.next() == Some(true));
    Ok((components, hops))
}

/// Refuses `trace` unless it has the `expected` subcarriers, and is complex if that says so.
pub(super) fn check_shape(trace: &Trace, expected: (usize, bool)) -> Result<(), Error> {
    let found = (trace.subcarriers(), trace.is_complex());
    if found == expected {
        Ok(())
    } else {
        Err(Error::Shape { found, expected })
    }
}

/// The median gap between the distinct values of `sorted`, if a value occurs twice on average.
fn level_step(sorted: &[f64]) -> f64 {
    let mut gaps = Zeroizing::new(Vec::with_capacity(sorted.len()));
    gaps.extend(
        sorted
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&gap| gap > 0.0),
    );
    if gaps.is_empty() || 2 * gaps.len() > sorted.len() {
        return 0.0;
    }
    let middle = (gaps.len() - 1) / 2;
    *gaps.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The unit vector that gives component `index` of a step with this many `columns`. Complex
/// components 2k and 2k + 1 are the real and imaginary part of delay k.
fn basis(index: usize, columns: usize, complex: bool) -> Vec<f64> {
    let size = columns as f64;
    if !complex {
        let scale = (if index == 0 { 1.0 } else { 2.0 } / size).sqrt();
        let phase = |column: usize| PI * (column as f64 + 0.5) * index as f64 / size;
        return (0..columns)
            .map(|column| scale * phase(column).cos())
            .collect();
    }
    let entries = (0..columns).flat_map(|column| {
        let (sin, cos) = (TAU * (index / 2 * column % columns) as f64 / size).sin_cos();
        if index.is_multiple_of(2) {
            [cos, -sin]
        } else {
            [sin, cos]
        }
    });
    entries.map(|entry| entry / size.sqrt()).collect()
}

/// Series that run over the same steps.
pub(super) struct Components {
    /// One for each component.
    pub series: Vec<Series>,
    /// Whether this end has each step.
    pub held: Vec<bool>,
}

impl Components {
    /// The means of blocks of `thinning` steps, less the mean of each series, which is the part
    /// of the channel that does not move. A block without any step is 0.
    pub fn thinned(&self, thinning: usize) -> Self {
        let blocks = self.held.chunks_exact(thinning);
        let counts: Vec<_> = blocks
            .map(|block| block.iter().filter(|&&held| held).count())
            .collect();
        let present = series(counts.len(), |block| f64::from(counts[block] > 0));
        let thin = |values: &Series| {
            let mut means = zeros(counts.len());
            for step in (0..counts.len() * thinning).filter(|&step| self.held[step]) {
                means[step / thinning] += values[step] / counts[step / thinning] as f64;
            }
            let mean = dot(&means, &present) / dot(&present, &present).max(1.0);
            add_scaled(&mut means, -mean, &present);
            means
        };
        Self {
            series: self.series.iter().map(thin).collect(),
            held: counts.iter().map(|&count| count > 0).collect(),
        }
    }

    /// The number of steps held.
    pub fn count(&self) -> usize {
        self.held.iter().filter(|&&held| held).count()
    }

    /// The variance of one of the series, once thinned.
    pub fn variance(&self, component: usize) -> f64 {
        let values = &self.series[component];
        dot(values, values) / self.count().max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_transforms_are_orthonormal() {
        for (columns, complex, size) in [(7, false, 7), (6, true, 12)] {
            for (i, j) in (0..size * size).map(|pair| (pair / size, pair % size)) {
                let product = dot(&basis(i, columns, complex), &basis(j, columns, complex));
                assert!((product - f64::from(i == j)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn an_echo_lands_on_the_component_of_its_delay() {
        let response: Vec<f64> = (0..16)
            .flat_map(|subcarrier| {
                let (sin, cos) = (-TAU * 3.0 * f64::from(subcarrier) / 16.0).sin_cos();
                [cos, sin]
            })
            .collect();
        assert!((dot(&basis(6, 16, true), &response) - 4.0).abs() < 1e-12);
    }

    #[test]
    fn the_step_is_found_despite_empty_levels_and_not_in_continuous_values() {
        let levels = [-90.0, -70.0, -69.5, -69.0, -68.5].map(|level| [level; 3]);
        assert_eq!(level_step(levels.as_flattened()), 0.5);
        assert_eq!(level_step(&[0.1, 0.25, 0.3, 0.77]), 0.0);
    }
}
