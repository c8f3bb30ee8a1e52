//! How much noise must the code correct?
//!
//! This file fits the noise of analog nodes: its shape, and its level in each readout. [`variation`]
//! fits how levels vary for any kind of source, and [`replay`] holds a design against the readouts,
//! with the [`hardness`] that its decoder finds in them.
//!
//! An error is a later node less the enrolled one, so it holds the noise of both readouts and all
//! drift. Its shape comes from the worst condition.

pub(super) mod disturbances;
mod hardness;
mod mixture;
pub(super) mod replay;
pub(super) mod variation;

use pufkit_coding::noise::{MAX_CLASSES, Noise};

use crate::fit::entropy::source::Source;
use crate::fit::pattern::Pattern;
use crate::fit::sample::Shot;
use crate::numerics::statistics::{decibels, mean, mean_square, variance};
use crate::numerics::{Table, parallel};
use mixture::Mixture;
use variation::Levels;

/// Equally likely bins of the source, each with a noise scale of its own.
const VALUE_BINS: usize = 16;
/// An error this large says nothing more about its node if it is larger.
const LARGEST_ERROR: f64 = 16.0;
/// 60 dB, as far as the likelihoods are specified.
const SMALLEST_SIGMA: f64 = 1e-3;
/// Scales whose logarithms have less deviation than this are not worth storing.
const WORTH_STORING: f64 = 0.08;

/// The errors under one condition, one readout a row.
pub(crate) struct Errors<'a> {
    pub(crate) shots: Vec<Shot<'a>>,
    pub(crate) values: Table,
}

impl<'a> Errors<'a> {
    /// `later` has a row for each of `shots`, and `references` one for each device.
    pub(crate) fn new(shots: Vec<Shot<'a>>, later: &Table, references: &Table) -> Self {
        let values = Table::from_fn(shots.len(), later.width(), |row, node| {
            let error = later.row(row)[node] - references.row(shots[row].device)[node];
            error.clamp(-LARGEST_ERROR, LARGEST_ERROR)
        });
        Self { shots, values }
    }

    /// The measured SNR of these `rows`, in dB.
    pub(crate) fn snr_db(&self, rows: std::ops::Range<usize>) -> f64 {
        let width = self.values.width();
        let power = mean_square(&self.values.values()[rows.start * width..rows.end * width]);
        decibels(power.sqrt()).min(crate::Snr::HIGHEST_DB)
    }

    /// Each device's first shot, with its rows.
    pub(crate) fn by_device(&self) -> impl Iterator<Item = (&Shot<'a>, std::ops::Range<usize>)> {
        let groups = self.shots.chunk_by(|a, b| a.device == b.device);
        groups.scan(0, |start, group| {
            *start += group.len();
            Some((&group[0], *start - group.len()..*start))
        })
    }
}

/// The distribution of the errors, up to its level.
pub(crate) struct Shape {
    /// Of variance 1.
    pub(crate) mixture: Mixture,
    /// One of at most [`MAX_CLASSES`] factors for each node, or empty.
    pub(crate) node_scales: Vec<f64>,
    /// A factor for each of [`VALUE_BINS`] bins, or empty.
    pub(crate) value_scales: Vec<f64>,
    /// The bin of each node of each device.
    bins: Table,
    /// Fisher's information about the logarithm of the level, in one error.
    information: f64,
    /// The factor on every level that makes up for what the mixture cannot follow.
    stretch: f64,
}

/// The noise under one condition.
#[derive(Debug, Clone)]
pub(crate) struct Level {
    /// That of the worst device seen.
    pub(crate) sigma: f64,
    pub(super) readouts: Levels,
}

impl Level {
    /// Adds independent noise of the deviation `more` to every readout.
    pub(super) fn add(&mut self, more: f64) {
        self.sigma = self.sigma.hypot(more);
        let levels = self.readouts.devices.iter_mut().flat_map(|own| &mut own.1);
        levels.for_each(|level| *level = level.exp().hypot(more).ln());
    }
}

impl Shape {
    /// Fits the errors of all `conditions` against `references`. `places` locates the nodes.
    pub(super) fn fit(
        conditions: &[Errors<'_>],
        references: &Table,
        source: &Source,
        places: &[usize],
        has_spikes: bool,
    ) -> Self {
        let size = |errors: &Errors<'_>| mean(errors.values.map(f64::abs).values());
        let worst = largest(conditions, size);
        let mut shape = Self {
            mixture: Mixture(vec![(1.0, 1.0)]),
            node_scales: node_scales(worst, places),
            value_scales: Vec::new(),
            bins: references.map(|value| source.cell(value, VALUE_BINS) as f64),
            information: 2.0,
            stretch: 1.0,
        };
        shape.value_scales = shape.fit_value_scales(worst);

        let mut errors = shape.levelled(worst);
        let first = Mixture::fit(errors.values());
        let typical = first.0.iter().map(|part| part.0 * part.1).sum::<f64>();
        // That devices differ is for the level to cover. Here it would pass for a heavy tail.
        for row in errors.rows_mut() {
            let scale = first.log_scale(row).exp();
            row.iter_mut().for_each(|error| *error /= scale);
        }
        // A milder condition may have the worse outliers.
        let far = |errors: &Errors<'_>| {
            let all = shape.levelled(errors);
            Vec::from_iter(
                all.values()
                    .iter()
                    .copied()
                    .filter(|e| e.abs() > 4.0 * typical),
            )
        };
        let wildest = largest(conditions, |errors| {
            let energy: f64 = far(errors).iter().map(|error| error * error).sum();
            energy / errors.values.height() as f64
        });
        let mut pool = errors.values().to_vec();
        if !std::ptr::eq(wildest, worst) {
            let share = pool.len() as f64 / wildest.values.values().len() as f64;
            pool.extend(far(wildest).repeat(share.round().max(1.0) as usize));
        }

        let mut mixture = match has_spikes {
            true => Mixture::beside_spikes(&pool),
            false => Mixture::fit(&pool),
        };
        let scores = pool.iter().map(|error| mixture.standardised(error * error));
        shape.information = variance(&Vec::from_iter(scores)).clamp(0.1, 2.0);
        shape.stretch = mixture.stretch(&pool, worst.by_device().count() * places.len());
        let deviation = mixture.variance().sqrt();
        let rescale = |part: &mut (f64, f64)| part.1 = (part.1 / deviation).clamp(0.011, 999.0);
        mixture.0.iter_mut().for_each(rescale);
        shape.mixture = mixture;
        shape
    }

    /// Whether the noise is one Gaussian, the same everywhere.
    pub(super) fn is_plain(&self) -> bool {
        self.mixture.0.len() == 1 && self.node_scales.is_empty() && self.value_scales.is_empty()
    }

    /// The noise in the profile's terms, at level `sigma`.
    pub(super) fn at_level(&self, sigma: f64) -> Noise<Vec<f32>> {
        let single = |scales: &[f64]| scales.iter().map(|&scale| scale as f32).collect();
        let mut noise = Noise {
            node_scales: single(&self.node_scales),
            region_scales: single(&self.value_scales),
            ..Noise::gaussian(sigma as f32)
        };
        if self.mixture.0.len() > 1 {
            let parts = self
                .mixture
                .0
                .iter()
                .map(|part| (part.0 as f32, part.1 as f32));
            (noise.part_weights, noise.part_scales) = parts.unzip();
        }
        noise
    }

    /// The density of the errors of all nodes together, at level `sigma`.
    pub(crate) fn density(&self, sigma: f64) -> impl Fn(f64) -> f64 {
        let factors = |scales: &[f64]| {
            if scales.is_empty() {
                vec![1.0]
            } else {
                scales.to_vec()
            }
        };
        let (nodes, values) = (factors(&self.node_scales), factors(&self.value_scales));
        move |error| {
            let at = |scale: f64| (-self.mixture.surprise((error / scale).powi(2))).exp() / scale;
            let of_node = |node: &f64| values.iter().map(|v| at(sigma * node * v)).sum::<f64>();
            nodes.iter().map(of_node).sum::<f64>() / (nodes.len() * values.len()) as f64
        }
    }

    /// The errors without the factors of nodes and values.
    fn levelled(&self, errors: &Errors<'_>) -> Table {
        let factor = |scales: &[f64], index: usize| scales.get(index).copied().unwrap_or(1.0);
        Table::from_fn(errors.shots.len(), self.bins.width(), |row, node| {
            let bin = self.bins.row(errors.shots[row].device)[node] as usize;
            errors.values.row(row)[node]
                / (factor(&self.node_scales, node) * factor(&self.value_scales, bin))
        })
    }

    fn fit_value_scales(&self, errors: &Errors<'_>) -> Vec<f64> {
        let levelled = self.levelled(errors);
        let mut bins = vec![Vec::new(); VALUE_BINS];
        // Readouts of one device share its enrolment and drift, so they count as one.
        for (shot, rows) in errors.by_device() {
            let sizes = mean_sizes(&levelled, rows);
            for (size, &bin) in sizes.iter().zip(self.bins.row(shot.device)) {
                bins[bin as usize].push(*size);
            }
        }
        if bins.iter().any(|bin| bin.len() < 16 || mean(bin) <= 0.0) {
            return Vec::new();
        }
        let logs = Vec::from_iter(bins.iter().map(|bin| mean(bin).ln()));
        let scatter = |bin: &Vec<f64>| variance(bin) / (mean(bin).powi(2) * bin.len() as f64);
        let noise = mean(&Vec::from_iter(bins.iter().map(scatter)));
        if variance(&logs) < (3.0 * noise).max(WORTH_STORING.powi(2)) {
            return Vec::new();
        }
        let (centre, kept) = (mean(&logs), 1.0 - noise / variance(&logs));
        unit_power(
            logs.iter()
                .map(|log| ((log - centre) * kept).exp())
                .collect(),
        )
    }

    /// The level of each readout under one condition, and that of its worst device.
    pub(super) fn level(&self, errors: &Errors<'_>) -> Level {
        let mut levelled = self.levelled(errors);
        let nodes = levelled.width();
        // Each row gives its scale, and is replaced by the score of each error at that scale.
        let score_row = |row: &mut [f64]| {
            let rough = mean_square(row).sqrt().max(1e-3 * SMALLEST_SIGMA);
            row.iter_mut().for_each(|error| *error /= rough);
            let log = self.mixture.log_scale(row);
            let variance = (2.0 * log).exp();
            let score = |e: &mut f64| *e = self.mixture.standardised(*e * *e / variance);
            row.iter_mut().for_each(score);
            (log + rough.ln()).max(SMALLEST_SIGMA.ln())
        };
        let readouts = parallel::map(levelled.values_mut().chunks_mut(nodes), score_row);

        let chance = |scores: &[f64]| variance(scores) / (nodes as f64 * self.information.powi(2));
        let of_readout = mean(&Vec::from_iter(levelled.rows().map(chance)));
        let least = 1.0 / (nodes as f64 * self.information);
        let (mut devices, mut of_means) = (Vec::new(), Vec::new());
        for (shot, rows) in errors.by_device() {
            devices.push((shot.device, readouts[rows.clone()].to_vec()));
            of_means.push(chance(&mean_sizes(&levelled, rows)).min(least));
        }
        let mut readouts = Levels {
            devices,
            chance: of_readout.max(least),
            chance_of_mean: mean(&of_means),
            disturbed: Vec::new(),
        };
        let level = readouts.noisiest();
        let sigma = self.additive(self.stretch * level.exp());
        let levels = readouts.devices.iter_mut().flat_map(|own| &mut own.1);
        levels.for_each(|own| *own += sigma.ln() - level);
        Level { sigma, readouts }
    }

    /// The additive noise that leaves two readouts as little correlated as this level does.
    ///
    /// Both have unit variance, so an error variance v means a correlation ρ = 1 − v/2, and an SNR
    /// of ρ²/(1 − ρ²). That is 1/v for small v, but nothing at v = 2, where 1/v still gives bits.
    fn additive(&self, sigma: f64) -> f64 {
        let gaussian = 0.5 * (std::f64::consts::TAU * std::f64::consts::E).ln();
        // By entropy and not by variance, which a few outliers can decide.
        let power = (2.0 * (self.entropy(sigma) - gaussian)).exp().min(1.9);
        sigma * (1.0 - power / 4.0).sqrt() / (1.0 - power / 2.0)
    }

    /// The mean differential entropy of an error at level `sigma`, in nats.
    pub(super) fn entropy(&self, sigma: f64) -> f64 {
        let log_mean = |scales: &[f64]| mean(&Vec::from_iter(scales.iter().map(|s| s.ln())));
        self.mixture.entropy()
            + sigma.ln()
            + log_mean(&self.node_scales)
            + log_mean(&self.value_scales)
    }
}

/// The item with the largest `size`, of a list that is not empty.
pub(crate) fn largest<T>(items: &[T], size: impl Fn(&T) -> f64) -> &T {
    let sized = items.iter().map(|item| (size(item), item));
    let most = sized.max_by(|a, b| a.0.total_cmp(&b.0));
    most.expect("the list is not empty").1
}

/// Each node's mean magnitude over `rows`.
fn mean_sizes(table: &Table, rows: std::ops::Range<usize>) -> Vec<f64> {
    let mut sizes = vec![0.0; table.width()];
    for row in rows.clone() {
        for (size, value) in sizes.iter_mut().zip(table.row(row)) {
            *size += value.abs() / rows.len() as f64;
        }
    }
    sizes
}

/// Factors for nodes that are noisier than others on every device.
fn node_scales(errors: &Errors<'_>, places: &[usize]) -> Vec<f64> {
    let devices = errors.by_device();
    let devices = Vec::from_iter(devices.map(|(_, rows)| mean_sizes(&errors.values, rows)));
    // Outliers belong to the mixture; one of them must not mark its node on all devices.
    let limit = 16.0 * crate::numerics::statistics::median(&devices.concat());
    if limit <= 0.0 {
        return Vec::new();
    }
    let size = |node: usize, device: usize| devices[device][node].min(limit);
    let sizes = Table::from_fn(places.len(), devices.len(), size);
    let level = |node: &[f64]| mean(node).max(1e-3 * limit);
    let logs = Vec::from_iter(sizes.rows().map(|node| level(node).ln()));
    let scatter = sizes
        .rows()
        .map(|node| variance(node) / level(node).powi(2));
    let noise = match devices.len() >= crate::fit::MIN_DEVICES {
        true => mean(&Vec::from_iter(scatter)) / devices.len() as f64,
        false => f64::INFINITY,
    };
    let logs = Pattern::fit(&logs, places, noise).values;
    if variance(&logs) < WORTH_STORING.powi(2) {
        return Vec::new();
    }
    let (low, high) = (*largest(&logs, |log| -log), *largest(&logs, |&log| log));
    let step = ((high - low) / (MAX_CLASSES - 1) as f64).max(2.0 * WORTH_STORING);
    let class = |log: &f64| (((log - low) / step).round() * step).exp();
    unit_power(logs.iter().map(class).collect())
}

fn unit_power(scales: Vec<f64>) -> Vec<f64> {
    let size = mean_square(&scales).sqrt();
    scales.iter().map(|s| (s / size).max(0.011)).collect()
}
