//! The threshold of the fit test, and the scale of the margin.
//!
//! The threshold follows the rule of [`Threshold::honest`], which takes the sum over the nodes to be
//! Gaussian. Under spikes, wide cells or few nodes its lower tail is far longer. So the threshold is
//! also held to where Chernoff's bound refuses a sound device no more often than it does for the
//! profile's own threshold, which the profile's failure rate counts.

use std::f64::consts::LN_2;

use libm::{exp10f, floor, round, sqrt, sqrtf};
use pufkit_coding::channel::Seen;
use pufkit_core::host::{NOISIER, SKEW, Threshold, UNLUCKY, floored, model_node, shrink};
use pufkit_device::analog::demapper::LEAST_TERM;
use pufkit_device::analog::fields::KNOT_PLACES;
use pufkit_device::analog::{LOWEST_MARGIN, MARGIN_STEP};

use super::readings::{Class, Point};
use super::{Builder, Part, Probe, fixed};
use crate::numerics::chernoff::LowerTail;

/// The units of a term to a nat.
const UNITS: f64 = 64.0;
/// No term counts for more nats in a bound, which can only raise the bound.
const HIGHEST_TERM: f64 = 32.0;
/// Far below the lowest failure rate that a design can ask for.
const NEGLIGIBLE: f64 = 1e-18;
/// The points of the model readout that the threshold is measured on.
const THRESHOLD_POINTS: usize = 1 << 14;
/// The same for each knot of the margin's scale.
const MARGIN_POINTS: usize = 1 << 12;
/// The knots of the margin's scale.
const KNOTS: i32 = 31;

/// The sum over a sound device's nodes. `term` gives the nats that a node adds, from its class, its
/// cell and its reading.
fn sum_of(classes: &[Class], term: impl Fn(&Class, usize, &Point) -> f64) -> LowerTail {
    let lowest = f64::from(LEAST_TERM.units()) / UNITS;
    let bin = |nats: f64| round((nats.clamp(lowest, HIGHEST_TERM) - lowest) * UNITS) as usize;
    let mut sum = LowerTail::default();
    for class in classes {
        let mut histogram = vec![0.0; bin(HIGHEST_TERM) + 1];
        for (cell, grid) in class.cells.iter().enumerate() {
            for point in grid {
                histogram[bin(term(class, cell, point))] += point.probability();
            }
        }
        sum.add_histogram(class.nodes, &histogram, lowest, 1.0 / UNITS);
    }
    sum
}

/// A point of the model readout.
struct ModelNode {
    /// The node without noise.
    enrolled: Seen,
    label: u8,
    /// Its noise at the profile's SNR.
    error: f32,
}

/// The means over some nodes of the model readout, in the units of a term.
#[derive(Default)]
struct Means {
    term: f64,
    squared_term: f64,
    noise: f64,
}

impl Builder<'_> {
    /// Adds what is measured on the demapper that `probe` looks into. The terms of the fit test can
    /// exceed an information density by `slack` nats in all.
    pub(super) fn add_judgement(&mut self, probe: &Probe<'_>, classes: &[Class], slack: f64) {
        let (channel, nodes) = (&self.profile.channel, self.profile.conditioning.nodes());
        let point = |index: usize| {
            let (enrolled, label) = model_node(channel, nodes, [0.0, 0.0], index);
            let (read, _) = model_node(channel, nodes, [1.0, 0.0], index);
            ModelNode {
                enrolled,
                label,
                error: read.value - enrolled.value,
            }
        };
        let model = Vec::from_iter((0..THRESHOLD_POINTS).map(point));

        // A forger must reach what an honest device does, and what every decodable word does.
        let decodable = Threshold::decodable(self.profile.message_bits).0 as f64 * LN_2;
        let wanted = self.honest_nats(probe, &model).max(decodable + slack);
        let nats = wanted.min(self.most_nats(probe, classes));
        self.fields.threshold = (floor(UNITS * nats) as i32).into();
        self.add_margins(probe, &model[..MARGIN_POINTS]);
    }

    /// What an honest device still reaches with 2 dB more noise, as in [`Threshold::honest`].
    fn honest_nats(&self, probe: &Probe<'_>, model: &[ModelNode]) -> f64 {
        let nodes = self.profile.conditioning.nodes() as f64;
        let means = self.means(probe, model, NOISIER);
        let variance = (means.squared_term - means.term * means.term).max(0.0);
        let unlucky = f64::from(UNLUCKY) * sqrt(nodes * variance);
        (nodes * means.term - unlucky) / UNITS - f64::from(SKEW)
    }

    /// The highest threshold that refuses a sound device no more often than the profile's does.
    fn most_nats(&self, probe: &Probe<'_>, classes: &[Class]) -> f64 {
        let (profile, channel) = (self.profile, &self.profile.channel);
        let regions = &channel.regions;
        let priors = Vec::from_iter((0..regions.cells()).map(|cell| channel.ln_prior(cell)));
        let exact = sum_of(classes, |class, cell, point| {
            let value = point.value as f32;
            if regions.confine(value) != value {
                return 0.0;
            }
            let ln_marginal = channel.ln_marginal(class.sigma, value);
            floored(point.ln_density as f32 - priors[cell] - ln_marginal).into()
        });
        let integer = sum_of(classes, |class, cell, point| {
            let (label, subregion) = regions.split(cell);
            let reading = probe.reading(point.value as f32);
            let (term, _) = probe.judge(class.example, subregion, reading, label);
            f64::from(term) / UNITS
        });
        let honest = || Threshold::honest(&profile.conditioning, channel, 0.0);
        let in_force = Threshold(profile.fit_bits).in_force(profile.message_bits, honest);
        let refusal = exact.bound(in_force.0 as f64 * LN_2);
        integer.threshold_at(refusal.max(NEGLIGIBLE))
    }

    /// Adds the noise that is expected at each knot, and the slope to the next.
    fn add_margins(&mut self, probe: &Probe<'_>, model: &[ModelNode]) {
        let nodes = self.profile.conditioning.nodes() as f64;
        let noise_at = |knot: i32| {
            let centi_db = (LOWEST_MARGIN + knot * MARGIN_STEP) as f32;
            let noisier = exp10f(-centi_db / 1000.0);
            fixed(nodes * self.means(probe, model, noisier).noise, 0)
        };
        let noises = Vec::from_iter((0..KNOTS).map(noise_at));
        let mut expected = noises[0];
        for &next in &noises[1..] {
            let fall = (expected - next).max(1);
            self.push(
                Part::Margins,
                [expected, (MARGIN_STEP << KNOT_PLACES) / fall + 1],
            );
            expected -= fall;
        }
    }

    /// The means over the `model`, under noise of `noisier` times the profile's variance.
    fn means(&self, probe: &Probe<'_>, model: &[ModelNode], noisier: f32) -> Means {
        let (recipe, channel) = (&self.profile.conditioning, &self.profile.channel);
        let (factor, shrink) = (sqrtf(noisier), shrink(recipe, channel, noisier, 0.0));
        let (mut means, share) = (Means::default(), 1.0 / model.len() as f64);
        for point in model {
            let Seen {
                node,
                value,
                subregion,
            } = point.enrolled;
            let reading = probe.reading((value + factor * point.error) / shrink);
            let (term, noise) = probe.judge(node, subregion, reading, point.label);
            means.term += share * f64::from(term);
            means.squared_term += share * f64::from(term * term);
            means.noise += share * f64::from(noise);
        }
        means
    }
}
