//! Designing a profile from memory dumps, or other one-bit cells. `docs/method/sram.md` gives the method.

pub(crate) mod batch;
mod entropy;
pub(super) mod labels;
mod pairs;
mod window;
pub(crate) mod written;

use std::ops::Range;

use pufkit_core::host::{MAX_NODES, MIN_NODES, MIN_SECURE_BITS};
use pufkit_data::Dataset;
use pufkit_data::Opt::{
    BITS, BYTES, CHALLENGES, CONDITIONS, DEVICES, ENROL_CONDITIONS, HELPER_SCHEME, PAIR_STRIDE,
    READOUTS, TRANSFORM,
};
use pufkit_device::cells::weights::MAX_WEIGHT;
use pufkit_device::cells::{MAX_BOOTS, MAX_CELLS};

use super::{FitError, FitOptions, MIN_DEVICES, MeasuredDesign};
use crate::numerics::search::{Start, least_integer};
use crate::{DesignOptions, Error, ErrorKind, HelperScheme};
use batch::Batch;
use written::Stretch;

/// Of a longer dump this many bytes are used, unless the user asks for more.
const USUAL_BYTES: usize = 4096;
/// Lists cost a device nothing, since it runs none on one-bit cells.
const USUAL_LIST: usize = 32;
/// The search for the fewest bytes goes in steps of this many.
const BYTE_STEP: usize = 8;

/// The dumps of a batch, sorted out.
pub(crate) struct Dumps<'a> {
    pub(crate) batch: Batch<'a>,
    pub(crate) written: Vec<Stretch>,
    /// The longest run of bytes that nothing has written.
    pub(crate) unwritten: Range<usize>,
    /// The boots that enrolment takes.
    pub(crate) boots: usize,
    /// A warning about each boot that was left out as none of its device's.
    pub(crate) strays: Vec<String>,
    fit: &'a FitOptions,
    /// Whether the pairs are to be weighted, or else chosen.
    is_weighted: bool,
}

/// The design from one-bit `data`. Unless the `options` name a helper scheme, memory that gives a key only by
/// chosen pairs gets those, with a warning.
pub(super) fn design(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<MeasuredDesign, Error> {
    let with = |options| Dumps::new(data, fit, options)?.design(options);
    let has_a_key = |own: &MeasuredDesign| own.design.profile.secure_bits() >= MIN_SECURE_BITS;
    let weighted = with(options);
    let falls_short = match &weighted {
        Ok(found) => !has_a_key(found),
        Err(error) => error.kind() == ErrorKind::Refused,
    };
    if falls_short
        && options.helper_scheme.is_none()
        && let Ok(mut chosen) = with(&options.clone().helper_scheme(HelperScheme::Syndrome))
        && has_a_key(&chosen)
    {
        chosen.design.warnings.push(format!(
            "weighted pairs give no such key from these cells, so the profile has the other kind of helper data, chosen pairs: a second enrolment of a device gives its key away, and there is no renewal. To see why, give {}",
            HELPER_SCHEME.with("weighted"),
        ));
        return Ok(chosen);
    }
    weighted
}

impl<'a> Dumps<'a> {
    pub(crate) fn new(
        data: &'a Dataset,
        fit: &'a FitOptions,
        options: &DesignOptions,
    ) -> Result<Self, Error> {
        if data.nodes() < 2 * MIN_NODES {
            let problem = format!("{} one-bit cells are too few for any code", data.nodes());
            return Err(Error::parameter("measurements", problem));
        }
        if fit.transform.is_some() || fit.pair_stride.is_some_and(|stride| stride != 1) {
            let problem = format!(
                "one-bit cells are always paired with their neighbours, and have no transform; leave out {PAIR_STRIDE} and {TRANSFORM}"
            );
            return Err(Error::parameter("measurements", problem));
        }
        if fit.challenges.is_some() || !fit.enrol_conditions.is_empty() {
            let problem = format!(
                "one-bit cells are enrolled under the first condition, which {CONDITIONS} chooses, and one-bit responses do not tell their elements; leave out {ENROL_CONDITIONS} and {CHALLENGES}"
            );
            return Err(Error::parameter("measurements", problem));
        }
        let mut batch = Batch::new(data, 0..data.nodes() / 8 * 8)?;
        let strays = batch.drop_strays()?;
        let written = written::stretches(&batch);
        let unwritten = written::longest_gap(&written, batch.len());
        batch.drop_bad_first_boots(&unwritten);
        let counts = batch.chips.iter().map(|chip| chip.enrolment().len());
        let is_weighted = options.helper_scheme != Some(HelperScheme::Syndrome);
        // A key from the fewest bytes takes three boots, as far as the dumps have them and one more to compare.
        let spare = |chip: &batch::Chip<'_>| {
            chip.enrolment()
                .len()
                .min(chip.boots.len().saturating_sub(1))
        };
        let usual = options.key_bits.map_or(1, |_| MAX_WEIGHT);
        let usual = batch.chips.iter().map(spare).fold(usual, usize::min).max(1);
        let (boots, most) = (
            fit.enrol_readouts.unwrap_or(usual),
            counts.fold(MAX_BOOTS, usize::min),
        );
        if !(1..=most).contains(&boots) {
            let problem = format!(
                "{boots} is out of range; give 1 to {most}, the different and sound boots that every device has under the first condition"
            );
            return Err(Error::parameter("enrol readouts", problem));
        }
        Ok(Self {
            batch,
            written,
            unwritten,
            boots: if is_weighted {
                boots.min(MAX_WEIGHT)
            } else {
                boots
            },
            strays,
            fit,
            is_weighted,
        })
    }

    /// The first `most` of the unwritten bytes.
    fn first(&self, most: usize) -> Range<usize> {
        let most = if self.is_weighted {
            most.min(MAX_NODES / 4)
        } else {
            most
        };
        self.unwritten.start..self.unwritten.start + self.unwritten.len().min(most)
    }

    /// The bytes that a design takes if no key length is given.
    pub(crate) fn usual_bytes(&self) -> Range<usize> {
        self.first(self.fit.dump_offset.map_or(USUAL_BYTES, |_| MAX_CELLS / 8))
    }

    /// Where these `bytes` of the data lie in the dumps.
    pub(crate) fn in_dump(&self, bytes: &Range<usize>) -> Range<usize> {
        let offset = self.fit.dump_offset.unwrap_or(0);
        offset.saturating_add(bytes.start)..offset.saturating_add(bytes.end)
    }

    /// What was left out of the dumps, a sentence each.
    pub(crate) fn findings(&self) -> Vec<String> {
        const MOST_NAMED: usize = 8;
        let named = self.written.iter().take(MOST_NAMED).map(|stretch| {
            let Range { start, end } = self.in_dump(&stretch.bytes);
            format!(
                "Bytes {start} to {} were written before the dump, as by start-up code, or border on such bytes, and are left out: they begin {}.",
                end - 1,
                stretch.sign,
            )
        });
        let more = self.written.len().saturating_sub(MOST_NAMED);
        let more = (more > 0).then(|| format!("So were {more} more stretches."));
        named
            .chain(more)
            .chain(self.batch.findings.clone())
            .collect()
    }

    pub(crate) fn design(&self, options: &DesignOptions) -> Result<MeasuredDesign, Error> {
        options.check()?;
        let options = &options.clone().list(options.list.unwrap_or(USUAL_LIST));
        if written::is_sparse(&self.batch) {
            return Err(FitError::Sparse.into());
        }
        self.batch.refuse_retention(&self.unwritten)?;
        let devices = self.batch.chips.len();
        let found = match options.bits.or(options.key_bits) {
            _ if devices < MIN_DEVICES && !self.fit.assume_independent => {
                return Err(FitError::TooFewDevices(devices).into());
            }
            None => self.design_on(self.usual_bytes(), options),
            Some(bits) => self.fewest_bytes(bits, options),
        };
        let mut found = found.map_err(|error| match (error, self.findings().first()) {
            (Error::Refused(cause), Some(finding)) if !self.written.is_empty() => {
                Error::Refused(format!("{cause}. {finding} If only that boot or device is so, leave it out with {READOUTS} or {DEVICES}."))
            }
            (error, _) => error,
        })?;
        if self.is_weighted {
            self.check_enrolment(&found.design.profile)?;
        }
        found.remarks.splice(..0, self.findings());
        if self.fit.enrol_readouts.is_some_and(|own| own > self.boots) {
            let boots = self.boots;
            let remark =
                format!("Helper data records at most {boots} boots, so enrolment needs no more.");
            found.remarks.push(remark);
        }
        found.design.warnings.extend_from_slice(&self.strays);
        Ok(found)
    }

    /// The design with `bits` secure bits that takes the fewest bytes.
    fn fewest_bytes(&self, bits: usize, options: &DesignOptions) -> Result<MeasuredDesign, Error> {
        let mut most_bits = options.clone();
        (most_bits.bits, most_bits.tight) = (None, false);
        if options.tight {
            let problem = format!("for memory dumps, give it with {BYTES} in the place of {BITS}");
            return Err(Error::parameter("tight", problem));
        }
        let last = self.first(MAX_CELLS / 8).len().div_ceil(BYTE_STEP);
        let enough = |steps: usize| match self.design_on(self.first(BYTE_STEP * steps), &most_bits)
        {
            Ok(found) if found.design.profile.secure_bits() >= bits => Ok(Some(found)),
            Ok(found) if steps == last => Err(Error::Refused(format!(
                "all {} usable bytes give only {} secure bits; {more}, enrol on more boots, or dump more boots of each device to rule out noisy ones",
                self.first(BYTE_STEP * last).len(),
                found.design.profile.secure_bits(),
                more = self.batch.more_cells(),
            ))),
            Err(error) if steps == last || error.kind() != ErrorKind::Refused => Err(error),
            _ => Ok(None),
        };
        // A byte has four pairs, and half of them at most are usable.
        let first = (bits / 2 / BYTE_STEP + 1).min(last);
        let start = Start::Near {
            guess: (2 * first).saturating_sub(1),
            stride: 2 * first,
        };
        let found = least_integer(first..last + 1, start, enough)?;
        Ok(found.expect("the last step succeeds, or is an error").1)
    }
}
