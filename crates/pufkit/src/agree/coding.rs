//! Choosing the code of an offer.
//!
//! With a stated SNR the code carries as many bits as that allows. Without one the offerer cannot
//! know how well the other end hears, so it asks for as little as a 256-bit key needs.
//!
//! An offer has no subregions, and no level with so few bits that they could be guessed. Either would
//! tell a forger where in its region each node lies, and the accepting side cannot tell her offer
//! from an honest one over a poor link.
//!
//! A design runs for every offer, and not once for a product. So regions and SNR are chosen by
//! closed forms, and density evolution runs once, on the mean of the noise classes.

use pufkit_core::enrolment::MIN_SECURE_BITS;
use pufkit_core::fit_test::Threshold;
use pufkit_core::noise::MAX_CLASSES;
use pufkit_core::polar::list::MAX_LIST;

use super::entropy::{Assessment, Charges};
use super::error::Error;
use super::planning::Reciprocity;
use crate::design::{Model, Ranking};
use crate::gaussian::{cdf, quantile};
use crate::profile::{Assurance, Coding, Spec};
use crate::{FailureMethod, HelperScheme, Profile, Snr};

/// The SNR that a recipe is chosen for if none is stated, and the most that a code then asks for.
pub(super) const TYPICAL_SNR_DB: f64 = 10.0;
/// The least that a code asks for if no SNR is stated. A code for less would open to an
/// eavesdropper who is only loosely correlated.
const POOR_SNR_DB: f64 = 3.0;
/// The most cells of an offer, which bounds the work of assessing it.
pub(super) const MAX_CELLS: usize = 256;
/// The SNRs of a node, as the decoder takes them, lie between these.
pub(super) const NODE_SNR_DB: [f64; 2] = [-12.0, 30.0];
/// SNRs are rounded to this, so that they tell little of the trace.
const STEP_DB: f64 = 0.25;
/// What the nodes lose because each end fits its own filter and ranks.
const MISMATCH_DB: f64 = 0.5;
/// The union bound for SC decoding. The list of 128 fails far more rarely.
const SC_FAILURE: f64 = 0.1;
/// The secure bits that a code aims for if no SNR is stated.
const KEY_BITS: usize = 256;

/// A code for the nodes of one trace.
pub(super) struct Code {
    /// Its profile, without the recipe.
    pub profile: Profile,
    /// The SNR at each end that it is built for.
    pub snr_db: f64,
    /// What was taken off its message bits.
    pub charges: Charges,
}

/// What a code is chosen from.
pub(super) struct Designer<'a> {
    /// How predictable the nodes are.
    pub assessment: &'a Assessment<'a>,
    /// How well they agree with the other end's.
    pub reciprocity: &'a Reciprocity,
    /// The component of each node.
    pub components: Vec<usize>,
    /// The correlation between the nodes with ties broken and without. The other end cannot know
    /// that randomness, so it counts as noise and the helper data pays for it.
    pub ties: f64,
    /// The share of the probes that the other end is expected to lack.
    pub loss: f64,
}

/// Regions, with what they are charged.
struct Cells {
    regions: usize,
    charges: Charges,
}

impl Designer<'_> {
    /// The code for a `stated` SNR, or for none.
    pub fn choose(&self, stated: Option<f64>) -> Result<Code, Error> {
        let fullest = |snr_db| self.build(snr_db, &self.best_cells(snr_db), |most| most);
        let Some(snr_db) = stated else {
            let snrs = (0..).map(|step| POOR_SNR_DB + STEP_DB * f64::from(step));
            let snrs = snrs.take_while(|&snr_db| snr_db <= TYPICAL_SNR_DB);
            return self.modest(snrs).unwrap_or_else(|| fullest(TYPICAL_SNR_DB));
        };
        match fullest(snr_db) {
            Ok(code) if code.profile.secure_bits() >= KEY_BITS => Ok(code),
            short => self.modest([snr_db].into_iter()).unwrap_or(short),
        }
    }

    /// The code on signs that just leaves a full key, for the first of `snrs` that carries it. It
    /// spends some of the list's gain.
    fn modest(&self, mut snrs: impl Iterator<Item = f64>) -> Option<Result<Code, Error>> {
        let signs = self.cells(2);
        let needed = KEY_BITS + signs.charges.total();
        let snr_db = snrs.find(|&snr_db| self.sign_bits(snr_db) >= needed as f64)?;
        let spare = |most: usize| if snr_db == POOR_SNR_DB { most } else { 0 };
        Some(self.build(snr_db, &signs, |most| needed.max(spare(most))))
    }

    fn cells(&self, regions: usize) -> Cells {
        Cells {
            regions,
            charges: self.assessment.charges(regions),
        }
    }

    /// The SNR of each component's nodes, in dB, at `snr_db` at each end.
    fn node_snrs(&self, snr_db: f64) -> Vec<f64> {
        let node_db = |correlation: f64| {
            let squared = (correlation * self.ties * (1.0 - self.loss)).powi(2);
            (10.0 * (squared / (1.0 - squared).max(0.0)).log10() - MISMATCH_DB)
                .clamp(NODE_SNR_DB[0], NODE_SNR_DB[1])
        };
        self.reciprocity.correlations(snr_db).map(node_db).collect()
    }

    /// About how many bits a polar code carries on the signs of the nodes.
    fn sign_bits(&self, snr_db: f64) -> f64 {
        let (snrs, nodes) = (self.node_snrs(snr_db), self.components.len() as f64);
        let capacity = snrs.iter().map(|&db| sign_capacity(db)).sum::<f64>() / snrs.len() as f64;
        // The gap to capacity shrinks with the polar codes' scaling exponent of about 4. The
        // factor asks for a little less than SC needs, which the list makes up for.
        nodes * capacity - 1.3 * (capacity * (1.0 - capacity)).sqrt() * nodes.powf(0.75)
    }

    /// Up to one level more than the best nodes carry, in as many regions as pay for their charge.
    fn best_cells(&self, snr_db: f64) -> Cells {
        let snrs: Vec<_> = self
            .node_snrs(snr_db)
            .iter()
            .map(|db| 10f64.powf(0.1 * db))
            .collect();
        let best = 0.5
            * snrs
                .iter()
                .fold(0.0, |best: f64, &snr| best.max(snr))
                .ln_1p()
            / std::f64::consts::LN_2;
        // The upper levels of a finer code have no redundancy to fill in a lost probe.
        let regions = if self.loss > 0.0 {
            2
        } else {
            1 << (best + 1.0).round() as u32
        };
        let worth = |cells: &Cells| {
            // The variance of a node within its cell, among this many equally likely ones.
            let within = (cells.regions as f64).powf(-1.4);
            let bits = |snr: &f64| {
                (0.5 * ((1.0 + snr) / (1.0 + snr * within)).log2())
                    .min(f64::from(cells.regions.ilog2()))
            };
            let mean = snrs.iter().map(bits).sum::<f64>() / snrs.len() as f64;
            // A code reaches only part of the information, but pays the whole charge.
            0.75 * mean * self.components.len() as f64 - cells.charges.total() as f64
        };
        let mut chosen = self.cells(regions);
        // Where the size of a node is predictable and its sign is not, even these are too fine.
        while chosen.regions > 2 {
            let coarser = self.cells(chosen.regions / 2);
            if worth(&coarser) <= worth(&chosen) {
                break;
            }
            chosen = coarser;
        }
        chosen
    }

    /// The code for `snr_db`. `pick` chooses its message length, given the most that are reliable.
    fn build(
        &self,
        snr_db: f64,
        cells: &Cells,
        pick: impl Fn(usize) -> usize,
    ) -> Result<Code, Error> {
        let unsound = |_| Error::TooFewSecureBits(0);
        let model = self.model(snr_db).map_err(unsound)?;
        let channel = model.channel(cells.regions, 1).map_err(unsound)?;
        let ranking = Ranking::shuffled(&channel, self.components.len());
        let bits = pick(ranking.most_bits(SC_FAILURE)).min(ranking.most_bits(f64::INFINITY));
        let frozen = ranking.frozen(bits);
        let lowest = frozen[0].code(self.components.len());
        if cells.regions > 2 && lowest.is_none_or(|code| code.dimension() < MIN_SECURE_BITS) {
            return self.build(snr_db, &self.cells(cells.regions / 2), pick);
        }
        let secure_bits = bits.saturating_sub(cells.charges.total());
        if secure_bits < MIN_SECURE_BITS {
            return Err(Error::TooFewSecureBits(secure_bits));
        }
        let spec = Spec {
            secure_bits,
            assurance: Assurance {
                failure: ranking.bound(bits).min(1.0),
                failure_method: FailureMethod::Estimate,
                notes: Vec::new(),
            },
            list: MAX_LIST,
            fit_bits: Threshold::decodable(bits).0,
            coding: Coding::Multilevel {
                helper_scheme: HelperScheme::Syndrome,
                frozen,
            },
            screening: model.screening,
            channel,
            conditioning: model.conditioning,
        };
        Ok(Code {
            profile: Profile::new(spec).map_err(unsound)?,
            snr_db,
            charges: cells.charges,
        })
    }

    /// Gaussian nodes with the noise that `snr_db` at each end comes to.
    fn model(&self, snr_db: f64) -> Result<Model<'static>, crate::Error> {
        let snrs = self.node_snrs(snr_db);
        let (low, high) = snrs.iter().fold((f64::MAX, f64::MIN), |(low, high), &db| {
            (low.min(db), high.max(db))
        });
        let rounded = |db: f64| (db / STEP_DB).floor() * STEP_DB;
        let mean = rounded(snrs.iter().sum::<f64>() / snrs.len() as f64);
        let mut model = Model::gaussian(Snr::from_db(mean)?, self.components.len());
        if high - low > 4.0 * STEP_DB {
            let width = (high - low) / MAX_CLASSES as f64;
            let class = |db: f64| (((db - low) / width) as usize).min(MAX_CLASSES - 1);
            let scale = |&db: &f64| {
                let members = || snrs.iter().filter(|&&other| class(other) == class(db));
                let class_db = members().sum::<f64>() / members().count() as f64;
                10f32.powf(0.05 * (mean - rounded(class_db)) as f32)
            };
            let scales: Vec<_> = snrs.iter().map(scale).collect();
            model.noise.node_scales = self
                .components
                .iter()
                .map(|&component| scales[component])
                .collect();
        }
        // The assessment tests the nodes far more closely, and lost ones all read 0.
        model.screening.max_tied = self.components.len();
        model.screening.max_divergence = 1.0;
        Ok(model)
    }
}

/// The information that a reading at `snr_db` has on the sign of a node, in bits.
fn sign_capacity(snr_db: f64) -> f64 {
    const POINTS: usize = 64;
    let doubt = |point: usize| {
        let reading = quantile(0.5 * (point as f64 + 0.5) / POINTS as f64);
        let wrong = cdf(reading * 10f64.powf(0.05 * snr_db)).max(f64::MIN_POSITIVE);
        -wrong * wrong.log2() - (1.0 - wrong) * (1.0 - wrong).log2()
    };
    1.0 - (0..POINTS).map(doubt).sum::<f64>() / POINTS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sign_capacity_has_its_known_values() {
        // At 0 dB the chance of a wrong sign is uniform, and the mean of its entropy is 1/(2 ln 2).
        assert!((sign_capacity(0.0) - (1.0 - 0.5 * std::f64::consts::LOG2_E)).abs() < 1e-3);
        // At low SNR it is 2/π of the Gaussian capacity.
        assert!(
            (sign_capacity(-30.0) / (1e-3 * std::f64::consts::LOG2_E / std::f64::consts::PI) - 1.0)
                .abs()
                < 0.02
        );
    }
}
