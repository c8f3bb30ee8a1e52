//! The limits of screening and of the fit test, and the scale of the margin.

use std::f64::consts::LN_2;

use libm::{exp10f, sqrt, sqrtf};
use pufkit_core::host::{
    NOISIER, Room, SKEW, Scaling, Threshold, UNLUCKY, can_hide_a_crowd, crowd_evidence,
    crowd_window, finest_bins, lags, model_node, shrink,
};
use pufkit_device::analog::fields::{CROWD_PLACES, EVIDENCE_PLACES, KNOT_PLACES};
use pufkit_device::analog::{LOWEST_MARGIN, MARGIN_STEP};

use super::{Builder, Part, Probe, fixed};

const ROOMS: [Room; 3] = [Room::ENROLMENT, Room::UNAVERAGED, Room::REPRODUCTION];
/// At the profile's own SNR, the threshold lies at least this many deviations and nats below the mean.
const NEVER: (f32, f32) = (7.0, 12.0);
/// The knots of the margin's scale.
const KNOTS: i32 = 31;

impl Builder<'_> {
    /// A gain of 1 makes this many `levels`.
    pub(super) fn add_screening(&mut self, levels: f64) {
        let (recipe, channel) = (&self.profile.conditioning, &self.profile.channel);
        let (screening, regions, nodes) =
            (self.profile.screening, &channel.regions, recipe.nodes());
        if can_hide_a_crowd(recipe) {
            let window = fixed(crowd_window(recipe, channel), CROWD_PLACES);
            self.fields.window = window.clamp(1, 16_000).into();
        }
        for room in ROOMS {
            let (factor, allowance) = (f64::from(room.0), screening.allowance(nodes, room));
            let gains = match recipe.scaling {
                Scaling::Fixed { .. } => [0.0; 2],
                Scaling::PerReadout { min_gain, max_gain } => {
                    [min_gain / factor, max_gain * factor]
                }
            };
            self.push(Part::Rooms, gains.map(|gain| fixed(gain * levels, 0)));
            let tolerated =
                |&crowd: &usize| crowd_evidence(crowd as f32, nodes as f32) <= allowance;
            let crowd = (0..=nodes).take_while(tolerated).count() - 1;
            let mut tied = screening.max_tied as f64;
            if !recipe.mixing.is_none() {
                // The ties among a sample of the raw values scatter more.
                let expected = tied * nodes as f64 / recipe.used().count() as f64;
                tied = tied.min(expected + 4.0 * sqrt(expected) + 8.0);
            }
            let tied = (factor * tied).min(1e6);
            self.push(
                Part::Rooms,
                [
                    tied as i32,
                    crowd as i32,
                    fixed(f64::from(allowance) / LN_2, EVIDENCE_PLACES),
                ],
            );
        }
        for lag in lags(nodes, Room::ENROLMENT) {
            let limit = |room| match lags(nodes, room).any(|other| other == lag) {
                true => fixed(screening.most_correlation(nodes - lag, room), 16),
                false => 1 << 16,
            };
            self.push(Part::Lags, [lag as i32]);
            self.push(
                Part::Lags,
                ROOMS.map(|room| ((i64::from(limit(room)).pow(2) + 0xffff) >> 16) as i32),
            );
        }

        let (bins, sigma) = (finest_bins(channel, nodes), channel.noise.sigma);
        let shift = 15 - regions.cells().next_power_of_two().ilog2() as i32;
        self.fields.cell_shift = shift.into();
        let spreads = [1.0, sqrtf(1.0 + sigma * sigma)];
        let limits = spreads
            .iter()
            .flat_map(|spread| (1..bins).map(move |bin| (spread, bin as f32 / bins as f32)));
        let unit = self.unit;
        let value = |(spread, rank): (&f32, f32)| spread * regions.value_at(rank);
        self.push(
            Part::Bins,
            limits
                .clone()
                .map(|limit| fixed(f64::from(value(limit)) * unit, 0)),
        );
        let place = |limit: (&f32, f32)| {
            let cell = regions.cell_of(value(limit));
            let (low, high) = regions.ends(cell);
            let [low, high] = [low, high].map(|end| regions.rank(end / limit.0));
            fixed(
                cell as f32 + ((limit.1 - low) / (high - low)).clamp(0.0, 1.0),
                shift,
            )
        };
        self.push(Part::Bins, limits.map(place));
    }

    /// Sets the threshold as [`Threshold::honest`] does. It is at least [`Threshold::decodable`]
    /// once the `slack` is taken off, by which the terms can exceed an information density, unless
    /// that would turn honest devices down.
    pub(super) fn add_judgement(&mut self, probe: &Probe<'_>, slack: f64) {
        let (recipe, channel) = (&self.profile.conditioning, &self.profile.channel);
        let nodes = recipe.nodes() as f64;
        // The means of a node's term, its square and its noise, under this factor on the variance.
        let means = |noisier: f32, samples: usize| {
            let (mut sums, shrink) = ([0.0; 3], shrink(recipe, channel, noisier, 0.0));
            for index in 0..samples {
                let (seen, label) = model_node(channel, recipe.nodes(), [noisier, 0.0], index);
                let reading = probe.reading(seen.value / shrink);
                let (term, noise) = probe.judge(seen.node, seen.subregion, reading, label);
                for (sum, value) in sums.iter_mut().zip([term, term * term, noise]) {
                    *sum += f64::from(value) / samples as f64;
                }
            }
            sums
        };
        let reached = |noisier: f32, (deviations, nats): (f32, f32)| {
            let [mean, square, _] = means(noisier, 1 << 14);
            let unlucky = f64::from(deviations) * sqrt(nodes * (square - mean * mean).max(0.0));
            nodes * mean - unlucky - 64.0 * f64::from(nats)
        };
        let decodable = Threshold::decodable(self.profile.message_bits).0 as f64 * LN_2;
        let wanted = reached(NOISIER, (UNLUCKY, SKEW)).max(64.0 * (decodable + slack));
        self.fields.threshold = (wanted.min(reached(1.0, NEVER)) as i32).into();

        let noise_at = |knot: i32| {
            let margin = (LOWEST_MARGIN + knot * MARGIN_STEP) as f32;
            fixed(nodes * means(exp10f(-margin / 1000.0), 1 << 12)[2], 0)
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
}
