//! The limits of screening.

use std::f64::consts::LN_2;

use libm::{sqrt, sqrtf};
use pufkit_core::host::{
    Room, Scaling, can_hide_a_crowd, crowd_evidence, crowd_window, finest_bins, lags,
};
use pufkit_device::analog::fields::{CROWD_PLACES, EVIDENCE_PLACES};

use super::{Builder, Part, fixed};

const ROOMS: [Room; 3] = [Room::ENROLMENT, Room::UNAVERAGED, Room::REPRODUCTION];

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
}
