//! What a user can ask of a fit.

use pufkit_data::Opt::{CHALLENGES, PAIR_STRIDE};

use super::sample::Sample;
use super::search::Scope;
use super::{Challenges, Transform};
use crate::{DesignOptions, Error};

/// The choices of a fit. Whatever is `None` is chosen from the data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// The function of the raw values in which noise is additive.
    pub transform: Option<Transform>,
    /// A node is value i less value i + stride, in blocks of twice the stride. 0 means no pairs.
    /// Giving either keeps the search from a cosine transform and from removing drift.
    pub pair_stride: Option<usize>,
    /// How far below the worst SNR to design, from 0 to 40 dB. The default is 3 dB if only one
    /// condition was measured, else 0.
    pub margin_db: Option<f64>,
    /// The readouts that enrolment will average. The default is half of those measured, from 1 to
    /// 10. Whatever it is, the failure rate also holds for enrolment on one, with less margin.
    /// For one-bit cells the default is 1, or 3 with key bits, and enrolment takes no fewer than this. Weighted pairs take 3 at most.
    pub enrol_readouts: Option<usize>,
    /// Accepts fewer than [`MIN_DEVICES`](super::MIN_DEVICES) devices, by assuming that devices
    /// share nothing that these few do not show. Under 20 devices, the assumption is also made if
    /// there is no key without it. The profile records it.
    pub assume_independent: bool,
    /// If one-bit data is a chosen part of longer dumps, the byte of the dumps at which it starts.
    /// The profile records it. Without it, a design takes at most 4,096 bytes unless its key needs more.
    pub dump_offset: Option<usize>,
    /// The address in the device of the first byte of one-bit data. The profile records that of its cells.
    /// The default is the one that the [dumps state](pufkit_data::Dataset::dump_address).
    pub dump_address: Option<u32>,
    /// For one-bit cells, the share from 0 to 0.25 that may turn for good after an enrolment or a renewal.
    pub ageing: Option<f64>,
    /// The hidden elements that each raw value is made of. The nodes are then their estimates.
    pub challenges: Option<Challenges>,
    /// The conditions whose readouts enrolment will average, each by its label, a part of that, or
    /// a whole number that a measure in it rounds to. The default is the first condition alone.
    pub enrol_conditions: Vec<String>,
}

pufkit_data::builders!(FitOptions {
    transform: Transform,
    pair_stride: usize,
    margin_db: f64,
    enrol_readouts: usize,
    assume_independent: bool,
    dump_offset: usize,
    dump_address: u32,
    ageing: f64,
    challenges: Challenges,
    enrol_conditions: Vec<String>
});

impl FitOptions {
    /// Sets [`dump_address`](field@Self::dump_address), once the offset is set. The dumps may have `stated`
    /// it, and the user may have given the address of their `first` byte.
    #[doc(hidden)]
    pub fn locate(&mut self, stated: Option<u32>, first: Option<u32>) -> Result<(), Error> {
        let offset = self.dump_offset.unwrap_or(0) as u64;
        let given = first.map(|first| u32::try_from(u64::from(first) + offset));
        let given = (given.transpose())
            .map_err(|_| Error::parameter("address", "the cells would lie beyond 32 bits"))?;
        if let Some(stated) = stated.filter(|&own| given.is_some_and(|given| given != own)) {
            let start = u64::from(stated).saturating_sub(offset);
            let problem = format!("the dumps state that they start at {start:#x}; leave it out");
            return Err(Error::parameter("address", problem));
        }
        self.dump_address = stated.or(given);
        Ok(())
    }

    pub(super) fn scope(
        &self,
        sample: &Sample<'_>,
        options: &DesignOptions,
    ) -> Result<Scope, Error> {
        let usual = if sample.conditions == 1 { 3.0 } else { 0.0 };
        if self.ageing.is_some() {
            let problem = "it is for one-bit cells; for analog nodes, give a wider margin";
            return Err(Error::parameter("ageing", problem));
        }
        if self.dump_address.is_some() {
            return Err(Error::parameter("address", "it is for one-bit cells"));
        }
        if let Some(stride) = self.pair_stride {
            Error::unless_in("pair", stride, 0..=sample.raw_values - 1)?;
            if stride > 0 && self.challenges.is_some() {
                let problem = format!(
                    "hidden elements are not paired; leave out {PAIR_STRIDE} or {CHALLENGES}"
                );
                return Err(Error::parameter("pair", problem));
            }
        }
        Ok(Scope {
            transform: self.transform,
            stride: self.pair_stride,
            failure: options.target(),
            hardware: options.hardware,
            margin_db: Error::unless_in("margin", self.margin_db.unwrap_or(usual), 0.0..=40.0)?,
        })
    }
}
