//! Simulated radios that are carried through a fading field which itself stands still.
//!
//! The field is Gaussian with a flat spectrum, and lengths are counted in its independent samples.
//! Two ends share at most I(A; B) ≤ H(route) + I(A; B | route). The route is made of choices from
//! finite lists, whose bits are added up. Given the route, the field has d modes whose SNRs s sum to
//! the SNR of all readings. Each is worth log2(1 + s) − ½·log2(1 + 2s), which is concave above
//! s = 2, so equal shares give the most. Rounding to levels can only lower that.

use std::f64::consts::TAU;

use pufkit_data::Trace;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Where a walk goes.
#[derive(Clone, Copy)]
pub enum Route {
    /// Along a path that never returns.
    Onward,
    /// To and fro along a path of this length.
    Shuttle(usize),
    /// Round a loop of this length.
    Loop(usize),
    /// Out and back along one of so many paths of this length, which is chosen anew each time.
    Star(usize, usize),
    /// Along a path of this length, turning round at any quarter of it with even chances.
    Wander(usize),
}

/// What a radio reports of a probe.
#[derive(Clone, Copy)]
pub enum Reading {
    /// So many real values, each from a field of its own.
    Values(usize),
    /// The power of a complex field, in whole dB.
    Level,
}

#[derive(Clone, Copy)]
pub struct Walk {
    pub route: Route,
    pub reading: Reading,
    pub probes: usize,
    pub snr_db: f64,
    /// The mean length of a step,
    pub pace: f64,
    /// the share by which it varies to either side,
    pub swing: f64,
    /// and the probes over which it moves from one choice to the next.
    pub spell: usize,
    /// Whether the radio rests during a quarter of the spells.
    pub pauses: bool,
}

impl Walk {
    pub const fn along(route: Route) -> Self {
        Self {
            route,
            reading: Reading::Values(1),
            probes: 4000,
            snr_db: 20.0,
            pace: 0.6,
            swing: 0.3,
            spell: 200,
            pauses: false,
        }
    }

    /// The place of each probe on a ring, the length of that ring, and the bits that chose them.
    fn places(&self, random: &mut Xoshiro256PlusPlus) -> (Vec<f64>, usize, f64) {
        let mut bits = 0.0;
        let mut choose = |count: usize| {
            bits += (count as f64).log2();
            random.random_range(0..count)
        };
        let spells = self.probes.div_ceil(self.spell);
        let pace = |choice: usize| self.pace * (1.0 + self.swing * (choice as f64 / 7.5 - 1.0));
        let paces = Vec::from_iter((0..=spells).map(|_| pace(choose(16))));
        let rests = Vec::from_iter((0..spells).map(|_| self.pauses && choose(4) == 0));
        let mut walked = 0.0;
        let distances = Vec::from_iter((0..self.probes).map(|probe| {
            let (spell, within) = (probe / self.spell, probe % self.spell);
            let change = (paces[spell + 1] - paces[spell]) * within as f64 / self.spell as f64;
            walked += f64::from(!rests[spell]) * (paces[spell] + change);
            walked
        }));
        // A route is a list of legs of one length, each with its start and its direction.
        let (ring, leg) = match self.route {
            Route::Onward => (walked as usize + 2, walked + 2.0),
            Route::Shuttle(length) | Route::Loop(length) => (length, length as f64),
            Route::Star(paths, length) => (paths * length, length as f64),
            Route::Wander(length) => (length, length as f64 / 4.0),
        };
        let mut legs = vec![(0.0, 1.0)];
        while legs.len() as f64 * leg <= walked {
            let (start, heading) = legs[legs.len() - 1];
            let end = start + heading * leg;
            legs.push(match self.route {
                Route::Onward | Route::Loop(_) => (end, heading),
                Route::Star(paths, _) if heading < 0.0 => (choose(paths) as f64 * leg, 1.0),
                Route::Wander(_) if (1.0..ring as f64).contains(&end) && choose(2) == 0 => {
                    (end, heading)
                }
                _ => (end, -heading),
            });
        }
        let places = distances.iter().map(|distance| {
            let (start, heading) = legs[(distance / leg) as usize];
            start + heading * (distance % leg)
        });
        (places.collect(), ring, bits)
    }

    /// The two ends' traces, and an upper bound on the bits that they share.
    pub fn simulate(&self, seed: u64) -> ([Trace; 2], f64) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (places, ring, route_bits) = self.places(&mut random);
        let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
        let (width, waves) = match self.reading {
            Reading::Values(width) => (width, ring / 2),
            Reading::Level => (2, ring / 2),
        };
        let fields = Vec::from_iter((0..width * waves).map(|_| (normal(), normal())));
        let mut channel = Vec::new();
        for place in places {
            let (sin, cos) = (TAU * place / ring as f64).sin_cos();
            // Horner's rule in the complex plane.
            let add = |(re, im): (f64, f64), (a, b): &(f64, f64)| {
                (re * cos - im * sin + a, re * sin + im * cos + b)
            };
            let value = |field: &[_]| add(field.iter().fold((0.0, 0.0), add), &(0.0, 0.0)).0;
            channel.extend(fields.chunks(waves).map(value));
        }
        let (scale, sigma) = ((waves as f64).sqrt(), 10f64.powf(-0.05 * self.snr_db));
        let ends = [(); 2].map(|()| {
            let seen = Vec::from_iter(channel.iter().map(|value| value / scale + sigma * normal()));
            let level = |parts: &[f64]| (20.0 * parts[0].hypot(parts[1]).log10() - 70.0).round();
            match self.reading {
                Reading::Values(_) => Trace::new(seen, width, false),
                Reading::Level => Trace::new(seen.chunks(2).map(level).collect(), 1, false),
            }
            .unwrap()
        });
        let snr = self.probes as f64 / (sigma * sigma * 2.0 * waves as f64);
        assert!(snr > 2.0);
        let mode_bits = (1.0 + snr).log2() - 0.5 * (1.0 + 2.0 * snr).log2();
        (ends, route_bits + (2 * waves * width) as f64 * mode_bits)
    }
}
