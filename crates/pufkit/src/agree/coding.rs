//! Choosing the code of an offer.
//!
//! With a stated SNR the code carries as many bits as that allows. Without one the offerer cannot
//! know how well the other end hears, so it asks for as little as a 256-bit key needs.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use pufkit_core::enrolment::MIN_SECURE_BITS;
use pufkit_core::noise::MAX_CLASSES;
use pufkit_core::polar::list::MAX_LIST;

use super::entropy::{Assessment, Charges};
use super::error::Error;
use super::planning::Reciprocity;
use crate::design::{Model, design_model};
use crate::{DesignOptions, Profile, Snr};

/// The SNR that a recipe is chosen for if none is stated, and the most that a code then asks for.
pub(super) const TYPICAL_SNR_DB: f64 = 10.0;
/// The least that a code asks for if no SNR is stated. A code for less would open to an
/// eavesdropper who is only loosely correlated.
const POOR_SNR_DB: f64 = 3.0;
/// The SNRs between those two that are tried lie this far apart.
const SNR_STEP_DB: f64 = 0.5;
/// The most cells of an offer, which bounds the work of assessing it.
pub(super) const MAX_CELLS: usize = 256;
/// The SNRs of a node, as the decoder takes them, lie between these.
pub(super) const NODE_SNR_DB: [f64; 2] = [-12.0, 30.0];
/// Noise levels are rounded to this, so that they tell little of the trace.
const NOISE_STEP_DB: f64 = 0.25;
/// The union bound for SC decoding. The list of 128 fails far more rarely.
const SC_FAILURE: f64 = 0.1;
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
    assessment: &'a Assessment<'a>,
    reciprocity: &'a Reciprocity,
    /// The component of each node.
    components: Vec<usize>,
    /// The correlation between the nodes with ties broken and without.
    ties: f64,
    /// The share of the probes that the other end is expected to lack.
    loss: f64,
    /// By the number of cells, since the search asks for each several times.
    charges: Mutex<HashMap<usize, Charges>>,
}

impl<'a> Designer<'a> {
    /// A designer for nodes of these `components`, which keep the correlation `ties` when ties are
    /// broken, and of which the other end lacks the share `loss`.
    pub fn new(
        assessment: &'a Assessment<'a>,
        reciprocity: &'a Reciprocity,
        components: Vec<usize>,
        ties: f64,
        loss: f64,
    ) -> Self {
        Self {
            assessment,
            reciprocity,
            components,
            ties,
            loss,
            charges: Mutex::default(),
        }
    }

    /// The code for a `stated` SNR, or for none.
    pub fn choose(&self, stated: Option<f64>) -> Result<Code, Error> {
        let code = match stated {
            Some(snr_db) => self.design(snr_db, false, None),
            None => self
                .modest()
                .or_else(|| self.design(TYPICAL_SNR_DB, false, None)),
        };
        let secure_bits = code.as_ref().map_or(0, |code| code.profile.secure_bits());
        code.filter(|_| secure_bits >= MIN_SECURE_BITS)
            .ok_or(Error::TooFewSecureBits(secure_bits))
    }

    /// The code on two regions that gives a full key at the lowest SNR, if a typical one will do.
    fn modest(&self) -> Option<Code> {
        let at = |snr_db| {
            self.design(snr_db, true, None)
                .filter(|code| code.profile.secure_bits() >= KEY_BITS)
        };
        at(POOR_SNR_DB).or_else(|| {
            let steps = ((TYPICAL_SNR_DB - POOR_SNR_DB) / SNR_STEP_DB) as usize;
            let snrs: Vec<_> = (1..=steps)
                .map(|step| POOR_SNR_DB + SNR_STEP_DB * step as f64)
                .collect();
            let lowest = snrs.get(snrs.partition_point(|&snr_db| at(snr_db).is_none()))?;
            self.design(*lowest, true, Some(KEY_BITS + self.charges(2).total()))
        })
    }

    fn charges(&self, cells: usize) -> Charges {
        let mut known = self.charges.lock().unwrap_or_else(PoisonError::into_inner);
        *known
            .entry(cells)
            .or_insert_with(|| self.assessment.charges(cells))
    }

    /// The code for `snr_db` with this many message `bits`, or with the most. `None` if the nodes
    /// carry none.
    fn design(&self, snr_db: f64, signs_only: bool, bits: Option<usize>) -> Option<Code> {
        let mut model = self.model(snr_db)?;
        model.charge = Box::new(|regions, subregions| match regions * subregions {
            cells @ ..=MAX_CELLS => self.charges(cells).total() as f64,
            // More than any message, and rising, so that the search turns back.
            cells => (cells * self.components.len()) as f64,
        });
        let options = DesignOptions {
            bits,
            failure: Some(SC_FAILURE),
            list: Some(MAX_LIST),
            // The upper levels of a finer code have no redundancy to fill in a lost probe.
            regions: (signs_only || self.loss > 0.0).then_some(2),
            subregions: signs_only.then_some(1),
            ..DesignOptions::default()
        };
        let profile = design_model(model, &options).ok()?.profile;
        let cells = profile.spec().channel.regions.cells();
        (cells <= MAX_CELLS).then(|| Code {
            charges: self.charges(cells),
            profile,
            snr_db,
        })
    }

    /// Gaussian nodes with the noise that `snr_db` at each end comes to.
    fn model(&self, snr_db: f64) -> Option<Model<'_>> {
        let node_db = |correlation: f64| {
            let squared = (correlation * self.ties * (1.0 - self.loss)).powi(2);
            (10.0 * (squared / (1.0 - squared)).log10()).clamp(NODE_SNR_DB[0], NODE_SNR_DB[1])
        };
        let levels: Vec<_> = self.reciprocity.correlations(snr_db).map(node_db).collect();
        let (low, high) = levels
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &db| {
                (low.min(db), high.max(db))
            });
        let rounded = |db: f64| (db / NOISE_STEP_DB).floor() * NOISE_STEP_DB;
        let mean = rounded(levels.iter().sum::<f64>() / levels.len() as f64);
        let mut model = Model::gaussian(Snr::from_db(mean).ok()?, self.components.len());
        if high - low > 4.0 * NOISE_STEP_DB {
            let width = (high - low) / MAX_CLASSES as f64;
            let scale = |&component: &usize| {
                let class = ((levels[component] - low) / width)
                    .floor()
                    .min(MAX_CLASSES as f64 - 1.0);
                10f32.powf(0.05 * (mean - rounded(low + width * (class + 0.5))) as f32)
            };
            model.noise.node_scales = self.components.iter().map(scale).collect();
        }
        // The assessment tests the nodes far more closely, and lost ones all read 0.
        model.screening.max_tied = self.components.len();
        model.screening.max_divergence = 1.0;
        Some(model)
    }
}
