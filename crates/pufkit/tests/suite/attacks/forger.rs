//! A forger who has read the genuine helper data, and chooses every cell of her own.

use pufkit::Profile;
use pufkit_coding::channel::{Channel, Metric};
use pufkit_coding::normal::centroid;
use pufkit_coding::polar::transform;
use pufkit_core::host::{Description, floored};
use rand::RngExt;

use super::Generator;
use super::victim::Victim;

/// She is told the lowest levels outright as long as they hold this many message bits in all. That
/// stands for as many doublings of her tries.
const TOLD_BITS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strategy {
    /// The cell just above or below the median, whatever she knows. Its rival at the top level is
    /// the outermost cell, so most readings favour it.
    Steer,
    /// A random word of the genuine coset, with the genuine subregions.
    Guess,
    /// The cell that fits best on average, found among all, under this many doublings of the noise.
    BestFit(i32),
    /// The nodes in the order of their expected values, spread over a source narrower by this
    /// factor. The wider it is, the better it passes the test against the source.
    Ranked(f32),
}

impl Strategy {
    /// All that she tries on one device.
    pub const ALL: [Self; 12] = [
        Self::Steer,
        Self::Guess,
        Self::BestFit(-2),
        Self::BestFit(0),
        Self::BestFit(2),
        Self::BestFit(4),
        Self::Ranked(0.5),
        Self::Ranked(0.6),
        Self::Ranked(0.7),
        Self::Ranked(0.8),
        Self::Ranked(0.9),
        Self::Ranked(1.0),
    ];
}

/// What she knows of one device.
pub struct Knowledge {
    /// Each node's cell, modulo the forger's period.
    residues: Vec<usize>,
    offsets: Vec<u8>,
}

pub struct Forger<'a> {
    description: Description<'a, Vec<f32>>,
    /// The levels that she knows.
    told: usize,
    /// The message bits in them.
    told_bits: usize,
}

impl<'a> Forger<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        let bits = profile.level_bits();
        let below = |levels: usize| bits[..levels].iter().sum::<usize>();
        let told = (0..bits.len()).rfind(|&levels| below(levels) <= TOLD_BITS);
        Self {
            description: Description::parse(profile.as_bytes()).unwrap().0,
            told: told.unwrap(),
            told_bits: below(told.unwrap()),
        }
    }

    /// The base-2 logarithm of the tries that an attack with every strategy stands for.
    pub fn work_bits(&self) -> f64 {
        self.told_bits as f64 + (Strategy::ALL.len() as f64).log2()
    }

    fn channel(&self) -> &Channel<Vec<f32>> {
        &self.description.channel
    }

    fn period(&self) -> usize {
        self.channel().regions.subregions << self.told
    }

    pub(super) fn knowledge(&self, victim: &Victim<'_>, genuine: &[u8]) -> Knowledge {
        Knowledge {
            residues: Vec::from_iter(victim.cells.iter().map(|cell| cell % self.period())),
            offsets: victim.offsets(genuine),
        }
    }

    /// The centroids of the cells that `residue` leaves.
    fn places(&self, residue: usize) -> Vec<f32> {
        let regions = &self.channel().regions;
        let cells = (residue..regions.cells()).step_by(self.period());
        let ends = cells.map(|cell| regions.ends(cell));
        ends.map(|(low, high)| centroid(low, high)).collect()
    }

    fn best_fit(&self, residue: usize, step: i32) -> usize {
        let (channel, places) = (self.channel(), self.places(residue));
        let sigma = channel.noise.sigma * (0.5 * step as f32).exp2();
        let fit = |cell: usize| {
            let ratio = |&value: &f32| {
                let joint = channel.ln_joint(Metric::Exact, sigma, value, cell);
                floored(joint - channel.ln_marginal(sigma, value) - channel.ln_prior(cell))
            };
            (places.iter().map(ratio).sum::<f32>(), cell)
        };
        let fits = (0..channel.regions.cells()).map(fit);
        fits.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    }

    pub(super) fn cells(
        &self,
        strategy: Strategy,
        known: &Knowledge,
        rng: &mut Generator,
    ) -> Vec<usize> {
        let (regions, nodes) = (&self.channel().regions, known.residues.len());
        let by_residue = |choose: &dyn Fn(usize) -> usize| {
            let chosen = Vec::from_iter((0..self.period()).map(choose));
            Vec::from_iter(known.residues.iter().map(|&residue| chosen[residue]))
        };
        match strategy {
            Strategy::Steer => {
                Vec::from_iter((0..nodes).map(|_| regions.cells() / 2 - rng.random_range(0..2)))
            }
            Strategy::BestFit(step) => by_residue(&|residue| self.best_fit(residue, step)),
            Strategy::Guess => {
                let mut word = vec![0; nodes];
                for (level, polar) in self.description.code().unwrap().levels().enumerate() {
                    for index in polar.message_positions() {
                        word[index] |= u8::from(rng.random::<bool>()) << level;
                    }
                }
                transform(&mut word);
                let cell = |node: usize| {
                    let guessed = regions.cell(word[node] ^ known.offsets[node], 0);
                    guessed / self.period() * self.period() + known.residues[node]
                };
                (0..nodes).map(cell).collect()
            }
            Strategy::Ranked(width) => {
                // A node's expected value rises with its residue.
                let ranked = |&residue: &usize| {
                    let rank =
                        (residue as f32 + rng.random_range(1e-4..0.9999)) / self.period() as f32;
                    regions.cell_of(width * regions.value_at(rank))
                };
                known.residues.iter().map(ranked).collect()
            }
        }
    }
}
