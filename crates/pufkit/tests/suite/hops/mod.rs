//! Simulated radios that hop over channels in a public order.
//!
//! The fading is Gaussian with the covariance K, and each end adds white noise of variance N. Given
//! the order and the channels' levels, the two ends then share exactly
//! I(A; B) = log2 det(K + N) − ½·log2 det(K + N/2) − (n/2)·log2 2N.

use std::f64::consts::{PI, TAU};

use pufkit_data::Trace;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// How a channel changes. Times are counted in probes.
#[derive(Clone, Copy)]
pub enum Motion {
    /// The correlation falls by a factor of e in this time.
    Rough(f64),
    /// The spectrum is flat, with one independent fade in this time.
    Smooth(f64),
    /// The room is still, but changes once, halfway.
    Door,
    /// Something turns, with this period.
    Fan(f64),
    /// To and fro along a path of so many fades, at a wavering pace, with one fade in this time.
    Shuttle(f64, f64),
}

/// How alike the channels are.
#[derive(Clone, Copy)]
pub enum Spectrum {
    /// Each fades on its own.
    Apart,
    /// All fade together.
    Together,
    /// The correlation is a half at a distance of so many channels.
    Bandwidth(f64),
    /// It is the mean of so many cosines, one for each echo.
    Echoes(usize),
}

#[derive(Clone, Copy)]
pub struct Hopping {
    pub motion: Motion,
    pub spectrum: Spectrum,
    pub channels: usize,
    /// Whether the radio steps through the channels in rounds, and not at random.
    pub rounds: bool,
    pub probes: usize,
    /// The variance of the fading over that of the noise. The levels vary as much as the fading.
    pub snr_db: f64,
}

/// An order of hops with its covariance, from which traces are drawn.
pub struct Link {
    order: Vec<usize>,
    levels: Vec<f64>,
    noise: f64,
    /// The Cholesky factor of K + N/2, which is the covariance of the mean of the two ends.
    factor: Vec<Vec<f64>>,
    /// The SNR to state, which counts the levels.
    pub snr_db: f64,
    /// I(A; B).
    pub shared_bits: f64,
}

impl Hopping {
    pub const fn of(motion: Motion, spectrum: Spectrum) -> Self {
        Self {
            motion,
            spectrum,
            channels: 37,
            rounds: false,
            probes: 2000,
            snr_db: 20.0,
        }
    }

    fn in_time(&self, [first, second]: [f64; 2]) -> f64 {
        let sinc = |x: f64| match x == 0.0 {
            true => 1.0,
            false => (PI * x).sin() / (PI * x),
        };
        let (lag, half) = (first - second, 0.5 * self.probes as f64);
        match self.motion {
            Motion::Rough(time) => (-(lag.abs() / time).min(50.0)).exp(),
            Motion::Smooth(time) => sinc(lag / time),
            Motion::Door => f64::from((first < half) == (second < half)),
            Motion::Fan(period) => (TAU * lag / period).cos(),
            Motion::Shuttle(length, time) => {
                let walked = |probe: f64| (probe + 50.0 * (probe / 170.0).sin()) / time;
                let place = |probe: f64| (walked(probe) % (2.0 * length) - length).abs();
                sinc(place(first) - place(second))
            }
        }
    }

    fn across(&self, apart: f64) -> f64 {
        match self.spectrum {
            Spectrum::Apart => f64::from(apart == 0.0),
            Spectrum::Together => 1.0,
            Spectrum::Bandwidth(channels) => 1.0 / (1.0 + (apart / channels).powi(2)),
            Spectrum::Echoes(count) => {
                let echoes = (1..=count).map(|echo| (0.7 * echo as f64 * apart).cos());
                echoes.sum::<f64>() / count as f64
            }
        }
    }

    pub fn link(&self) -> Link {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let order = Vec::from_iter((0..self.probes).map(|probe| match self.rounds {
            true => 7 * probe % self.channels,
            false => random.random_range(0..self.channels),
        }));
        let levels = Vec::from_iter((0..self.channels).map(|_| normal(&mut random)));
        let covariance = Vec::from_iter((0..self.probes).map(|row| {
            let between = |column: usize| {
                self.in_time([row as f64, column as f64])
                    * self.across(order[row].abs_diff(order[column]) as f64)
            };
            Vec::from_iter((0..=row).map(between))
        }));
        let noise = 10f64.powf(-0.1 * self.snr_db);
        let [one_end, factor] = [noise, 0.5 * noise].map(|noise| cholesky(&covariance, noise));
        let log_det = |factor: &[Vec<f64>]| {
            let diagonal = factor.iter().map(|row| row[row.len() - 1]);
            diagonal.map(|entry| 2.0 * entry.log2()).sum::<f64>()
        };
        let mean = levels.iter().sum::<f64>() / self.channels as f64;
        let spread: f64 = levels.iter().map(|level| (level - mean).powi(2)).sum();
        Link {
            snr_db: self.snr_db + 10.0 * (1.0 + spread / self.channels as f64).log10(),
            shared_bits: log_det(&one_end)
                - 0.5 * log_det(&factor)
                - 0.5 * self.probes as f64 * (2.0 * noise).log2(),
            order,
            levels,
            noise,
            factor,
        }
    }
}

impl Link {
    /// The traces of the two ends.
    pub fn simulate(&self, seed: u64) -> [Trace; 2] {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let [shared, own] =
            [(); 2].map(|()| Vec::from_iter(self.order.iter().map(|_| normal(random))));
        [1.0, -1.0].map(|sign| {
            let value = |(probe, &channel): (usize, &usize)| {
                let difference = sign * (0.5 * self.noise).sqrt() * own[probe];
                self.levels[channel] + dot(&self.factor[probe], &shared) + difference
            };
            let trace = Trace::new(self.order.iter().enumerate().map(value).collect(), 1, false);
            let channels = self.order.iter().map(|&channel| channel as f64);
            trace.unwrap().with_channels(channels.collect()).unwrap()
        })
    }
}

fn normal(random: &mut Xoshiro256PlusPlus) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

/// Over the length of `short`, in eight sums that need not wait for each other.
fn dot(short: &[f64], long: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (short.as_chunks::<8>(), long[..short.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    rest.chain(sums).sum()
}

/// The factor of the matrix with this `lower` triangle and `noise` added to its diagonal.
fn cholesky(lower: &[Vec<f64>], noise: f64) -> Vec<Vec<f64>> {
    let mut factor = Vec::<Vec<f64>>::new();
    for entries in lower {
        let mut row = Vec::with_capacity(entries.len());
        for (entry, above) in entries.iter().zip(&factor) {
            row.push((entry - dot(&row, above)) / above[row.len()]);
        }
        row.push((entries[row.len()] + noise - dot(&row, &row)).sqrt());
        factor.push(row);
    }
    factor
}
