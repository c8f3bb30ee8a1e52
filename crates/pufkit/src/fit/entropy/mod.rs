//! What is secret?
//!
//! This file sums the charge, which is the message bits that are not. Its modules measure the terms,
//! refuse the sources that no charge covers, and set the limits that each device is held to.
//!
//! Let Q be the profile's source, with independent nodes, and P the truth. Under Q the labels are
//! uniform whatever the subregions are. Wherever `P ≤ 2^c · Q`, a guess at the labels is right at
//! most `2^c` times as often as under Q, so the helper data leaves `message_bits − c` of
//! min-entropy. For the flaws that one device shows, admission enforces such a c: its limit.
//!
//! The other flaws are estimated from the batch. The mass by which P exceeds `2^c · Q` is at most ε for
//! `c = D(1 + t) + log2(κ/ε) / t`, with D the Rényi divergence of P from Q and any t > 0. That is
//! Markov's inequality, where `κ = t^t / (1 + t)^(1 + t)` is the largest value of `(1 − 1/x) / x^t`.
//! For t ≤ 1, bias enters with at most its `D(2)`. Correlation that costs K bits of Shannon entropy enters
//! with `(1 + t) · K`, which holds only while it is spread thinly. Strong factors are left to admission.
//!
//! Cosine components look Gaussian and unrelated whatever the values are like. The divergence is
//! the same on both sides of an orthonormal transform, so it is measured on both, and each term is
//! charged as the worse side shows it.

pub(super) mod admission;
pub(crate) mod bias;
pub(super) mod clusters;
pub(crate) mod dependence;
pub(super) mod folding;
pub(super) mod gains;
pub(super) mod limits;
mod patterns;
pub(crate) mod source;

use pufkit_core::host::Scaling;
use serde::Serialize;

use crate::fit::FitError;
use crate::fit::conditioning::cosines;
use crate::fit::conditioning::recipe::{MOST_DEVICES, Selection, Standardised, grid};
use crate::fit::sample::{Sample, enrolled};
use crate::numerics::Table;
use crate::numerics::statistics::CONFIDENCE;
use crate::profile::{Basis, EntropyBasis};
use admission::Limit;
use bias::Bias;
use dependence::{Context, Dependence, Grid, NoiseSamples, gain_on_left_out};
use source::Source;

/// The smoothing is 2 to the minus this.
const SMOOTHING_BITS: f64 = 32.0;
const FOLDS: usize = 4;
/// Offset and gain count a value up to this many deviations.
const WINSORISED: f64 = 3.0;
/// The levels of grain at 8 and at 32 cells.
const COARSE: usize = 2;
const FINE: usize = 4;
/// Values that lose more bits than this at 32 cells get no cosine transform. The components that it
/// leaves out blur their clusters, so the true loss may be much larger.
const NEARLY_GAUSSIAN: f64 = 0.08;

/// What Markov's inequality adds to a Rényi divergence of the order 1 + `t`, which is log2(κ/ε) / t.
pub(super) fn smoothing_bits(t: f64) -> f64 {
    (SMOOTHING_BITS - (1.0 + t) * (1.0 + t).log2()) / t + t.log2()
}

/// What a design from a batch rests on. It `is_measured` unless the batch has too few devices.
pub(super) fn basis(is_measured: bool, enrol_conditions: usize) -> Basis {
    Basis {
        entropy_basis: match is_measured {
            true => EntropyBasis::Measured,
            false => EntropyBasis::Assumed,
        },
        smoothing: libm::exp2(-SMOOTHING_BITS),
        enrol_conditions,
        admission: None,
    }
}

/// The message bits that are not counted as secure, by cause.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Charge {
    /// Single nodes prefer some cells.
    pub bias: f64,
    /// A device's values cluster, from saturation or coarse counts.
    pub grain: f64,
    /// Nodes predict one another. This includes what the devices' gains show beyond chance.
    pub correlation: f64,
    /// The way from these three estimates to their upper 99 % confidence limit.
    pub sample: f64,
    /// Removing offset and gain fixes two nodes. Each pattern of drift fixes one more, and so does
    /// each skipped value under a cosine transform.
    pub normalisation: f64,
    /// The way from an average device to the limit of admission, and to a smoothing of 2⁻³².
    pub smoothing: f64,
    /// What devices left out of the fit lost beyond the first four terms. Normally 0.
    pub left_out: f64,
}

impl Charge {
    /// The sum of the terms.
    pub fn total(&self) -> f64 {
        self.terms().iter().map(|term| term.1).sum()
    }

    /// Each term with its name.
    pub fn terms(&self) -> [(&'static str, f64); 7] {
        [
            ("bias", self.bias),
            ("grain", self.grain),
            ("correlation", self.correlation),
            ("small sample", self.sample),
            ("offset and gain", self.normalisation),
            ("smoothing", self.smoothing),
            ("left-out devices", self.left_out),
        ]
    }
}

/// The measured departures from the profile's source.
#[derive(Debug, Clone)]
pub(crate) struct Entropy {
    nodes: usize,
    /// Whether the user assumes that there is nothing but what too few devices show.
    assumed: bool,
    source: Source,
    bias: Bias,
    /// For 2, 4, 8, … cells.
    grain: Vec<Bias>,
    pub(crate) dependence: Dependence,
    /// The nodes that conditioning makes follow from the others, besides offset and gain.
    determined: usize,
    /// Whether the gain is fixed. The elements may still be known only up to a common offset.
    fixed: bool,
    /// The same measures before a cosine transform.
    undone: Option<Box<Self>>,
    left_out: Option<(Bias, Vec<f64>)>,
    /// The patterns that admission is to look for, and its limit.
    pub(super) patterns: Vec<Vec<i16>>,
    pub(super) limit: Limit,
}

impl Entropy {
    /// Measures `nodes`, which `standardised` gave and `source` was fitted to. `spiked` are those
    /// that enrolment on one readout gives, if there are spikes.
    pub(super) fn measure(
        selection: &Selection,
        standardised: &Standardised,
        (nodes, spiked): (&Table, Option<&Table>),
        source: &Source,
        sample: &Sample<'_>,
        reach: usize,
    ) -> Result<Self, FitError> {
        let recipe = &standardised.recipe;
        let share = if reach == usize::MAX { 1.0 } else { 0.125 };
        let (patterns, limit) = gains::measure(
            (sample, &scores(nodes, source)),
            standardised,
            source,
            share,
        )?;
        let side = |values: &Table, source: &Source, grid: &Grid, noise: &NoiseSamples| {
            let context = Context {
                grid,
                reach,
                centred: standardised.centred,
                evened: standardised.evened,
            };
            Self {
                nodes: values.width(),
                assumed: sample.assumed,
                source: source.clone(),
                bias: bias(values, source, sample.assumed, standardised.parameters),
                grain: Bias::of_devices(values, source),
                dependence: Dependence::measure(&scores(values, source), noise, &context),
                determined: selection.determined,
                fixed: matches!(recipe.scaling, Scaling::Fixed { .. }),
                undone: None,
                left_out: None,
                patterns: patterns.clone(),
                limit,
            }
        };
        let noise = NoiseSamples::of(sample, recipe, nodes)?;
        let mut this = side(nodes, source, &grid(recipe), &noise);
        if recipe.mixing.width > 0 {
            let values = cosines::undone(recipe, &scores(nodes, source), 1.0);
            let (grid, noise) = (
                Grid::full(values.width()),
                NoiseSamples::none(values.width()),
            );
            this.undone = Some(side(&values, &Source::gaussian(), &grid, &noise).into());
        }
        let own_grain = |values: &Table| Bias::of_devices(values, &Source::fit(values.values()));
        // Subtracting the common part smears clusters in a histogram, but not for an attacker,
        // who can add it back. Where it dominates, though, that histogram shows only the layout.
        if standardised.common_share < 0.5 {
            this.raise_grain(own_grain(&selection.values).iter().map(|own| own.excess));
        }
        // So do the steps before it. What those take out shows in wide cells, and is no loss.
        if let Some(grain) = selection.unsmeared.as_ref().map(own_grain) {
            let wide = 1.0 + grain[COARSE].excess.max(0.0);
            this.raise_grain(grain.iter().map(|own| (1.0 + own.excess) / wide - 1.0));
        }
        if let Some(spiked) = spiked {
            this.raise_grain(
                Bias::of_devices(spiked, source)
                    .iter()
                    .map(|own| own.excess),
            );
        }
        Ok(this)
    }

    fn raise_grain(&mut self, excesses: impl Iterator<Item = f64>) {
        for (grain, excess) in self.grain.iter_mut().zip(excesses) {
            grain.excess = grain.excess.max(excess);
        }
    }

    /// Refuses nodes whose entropy has no bound.
    pub(super) fn check(&self) -> Result<(), FitError> {
        let sides = || [self].into_iter().chain(self.undone.as_deref());
        if let Some(excess) = sides().find_map(|side| side.dependence.unbounded) {
            return Err(FitError::Unexplained(excess));
        }
        let is_grainy = sides().any(|side| side.grain[FINE].bits() > NEARLY_GAUSSIAN);
        match self.undone.is_some() && is_grainy {
            true => Err(FitError::NotGaussian),
            false => Ok(()),
        }
    }

    /// The bits that clustered values cost a node, in cells as wide as this `noise`.
    pub(super) fn grain_bits(&self, noise: f64) -> f64 {
        self.grain_at((4.0 / noise).log2()).bits()
    }

    fn grain_at(&self, bits: f64) -> Bias {
        self.grain[(bits.ceil() as usize).clamp(1, self.grain.len()) - 1]
    }

    /// Fits again without a quarter of the devices, and measures the loss on those.
    pub(super) fn check_on_left_out(
        &mut self,
        sample: &Sample<'_>,
        selection: &Selection,
        nodes: &Table,
        source: &Source,
    ) -> Result<(), FitError> {
        let devices = nodes.height();
        if sample.assumed {
            return Ok(());
        }
        let mut folds = Vec::new();
        for (out, trained) in splits(devices) {
            let recipe = Standardised::fit(&selection.recipe, &selection.values.select(&trained));
            let all = enrolled(&recipe.recipe, &sample.references)?;
            folds.push((all.select(&out), Source::fit(all.select(&trained).values())));
        }
        let groups = Vec::from_iter(folds.iter().map(|(values, source)| (values, source)));
        let gains = gain_on_left_out(&scores(nodes, source), &grid(&selection.recipe));
        self.left_out = Some((Bias::of_nodes(&groups), gains));
        Ok(())
    }

    /// What a batch of so many `devices` is likely to measure, where this one had so many `measured`.
    pub(super) fn with_devices(&self, measured: usize, devices: usize) -> Self {
        let (mut this, share) = (self.clone(), measured as f64 / devices as f64);
        // Among few devices, bias is mostly the error of what the profile stores of each node.
        this.bias.excess *= share;
        this.bias.error *= share;
        this.dependence.with_devices(devices);
        this.undone = (self.undone.as_ref()).map(|own| own.with_devices(measured, devices).into());
        this.left_out = None;
        this
    }

    /// The bits that bias and correlation cost on the left-out devices, with this many cells.
    pub(crate) fn lost_on_left_out(&self, cells: usize) -> Option<f64> {
        let (bias, gains) = self.left_out.as_ref()?;
        let cap = (cells as f64).log2();
        Some(self.nodes as f64 * bias.bits().min(cap) + capped_sum(gains, 1.0, cap))
    }

    /// The charge with this many cells, regions times subregions.
    pub(crate) fn charge(&self, cells: usize) -> Charge {
        // A node that is known outright costs no more than its cell.
        let cap = (cells as f64).log2();
        let left_out = self.lost_on_left_out(cells).unwrap_or(0.0);
        // Offset and gain fix two sums over the nodes. The cells give a sum away as far as they
        // resolve it, and the wide outer ones blur it most, if there are nodes enough to fill them.
        let normalisation = match self.nodes >= cells {
            true => (-self.source.share_within(cells, WINSORISED).log2()).min(2.0 * cap),
            false => 2.0 * cap,
        };
        let at_order = |t: f64| {
            let mut losses = self.losses(cap, t);
            if let Some(undone) = &self.undone {
                let others = undone.losses(cap, t);
                losses = std::array::from_fn(|term| losses[term].max(others[term]));
            }
            let [bias, grain, correlation, sample] = losses;
            // What the gains show is not charged twice.
            let shown = self.limit.shown;
            let correlation = shown + (correlation - (1.0 + t) * shown).max(0.0);
            let to_the_limit = self.limit.bits as f64 - self.limit.shown;
            Charge {
                bias,
                grain,
                correlation,
                sample,
                normalisation: normalisation / (1.0 + f64::from(self.fixed))
                    + cap * self.determined as f64,
                smoothing: to_the_limit + smoothing_bits(t),
                left_out: (left_out - bias - correlation - sample).max(0.0),
            }
        };
        (1..=20)
            .map(|step| at_order(f64::from(step) / 20.0))
            .min_by(|a, b| a.total().total_cmp(&b.total()))
            .expect("the range is not empty")
    }

    /// Bias, grain, correlation and the doubt about them, at the order 1 + `t`.
    fn losses(&self, cap: f64, t: f64) -> [f64; 4] {
        let nodes = self.nodes as f64;
        let grain = self.grain_at(cap);
        let (shown, unseen) = self.dependence.remainder(1.0 + t, cap);
        let unseen = if self.assumed { 0.0 } else { unseen };
        let doubts = [self.bias.allowance(), grain.allowance(), unseen];
        [
            nodes * self.bias.bits().min(cap),
            nodes * grain.bits().min(cap),
            capped_sum(&self.dependence.found, 1.0 + t, cap) + nodes * shown,
            nodes * doubts.iter().map(|d| d * d).sum::<f64>().sqrt(),
        ]
    }
}

/// For each fold, which of so many `devices` are left out, and which are trained on.
fn splits(devices: usize) -> impl Iterator<Item = (Vec<usize>, Vec<usize>)> {
    (0..FOLDS).map(move |fold| (0..devices).partition(|device| device % FOLDS == fold))
}

/// The bias of single nodes, to each of which this many `parameters` were fitted.
fn bias(nodes: &Table, source: &Source, assumed: bool, parameters: f64) -> Bias {
    let mut bias = Bias::of_nodes(&[(nodes, source)]);
    if assumed {
        // The user assumes that there is no bias but what these few devices prove.
        let proven = bias.excess > CONFIDENCE * bias.error;
        bias = Bias {
            excess: if proven { bias.excess } else { 0.0 },
            error: 0.0,
        };
    }
    // A parameter for each node hides 1/devices of χ² in the devices that it came from, and
    // adds as much in all others.
    let hidden = parameters / nodes.height() as f64;
    bias.excess = (bias.excess + 2.0 * hidden).max(hidden);
    bias
}

fn scores(nodes: &Table, source: &Source) -> Table {
    let judged = Vec::from_iter(0..nodes.height().min(MOST_DEVICES));
    nodes.select(&judged).map(|value| source.score(value))
}

/// Single losses may be negative by chance, and must stay so to cancel those that are too high.
fn capped_sum(losses: &[f64], factor: f64, cap: f64) -> f64 {
    let sum: f64 = losses.iter().map(|loss| (factor * loss).min(cap)).sum();
    sum.max(0.0)
}
