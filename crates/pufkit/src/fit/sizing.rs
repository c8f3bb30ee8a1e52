//! The fewest raw values that give a key, and the least helper data for them.
//!
//! A size is judged by the design that the first so many values of each readout get, as if no more had
//! been measured. So the search adds nothing to the model, and only chooses which sizes to try.

use std::collections::BTreeMap;

use pufkit_core::host::MIN_NODES;
use pufkit_data::Dataset;
use pufkit_data::Opt::{ENROL_CONDITIONS, KEY_BITS};

use super::batch::Batch;
use super::noise::replay::Retreat;
use super::{FitOptions, MeasuredDesign, design_sample};
use crate::{Design, DesignOptions, EntropyBasis, Error, Profile};

/// From one size to the next there are at most this share more values. Nearer sizes count as equal: the charge
/// of a batch differs by as much between them.
const STEP: usize = 16;
/// After so many sizes that were chosen by their expected bits, the search halves its interval.
const MOST_GUESSES: usize = 4;
/// No size is foretold beyond this many times the values that were measured.
const MOST_GROWTH: usize = 16;

/// What the design for one size gives.
#[derive(Clone, Copy)]
pub(crate) struct Yield {
    pub(crate) raw_values: usize,
    pub(crate) nodes: usize,
    secure_bits: usize,
    /// The part of the charge that hardly depends on the size.
    overhead: f64,
    /// The message less the rest of the charge.
    growing: f64,
}

impl Yield {
    fn of(found: &MeasuredDesign) -> Self {
        let (profile, charge) = (&found.design.profile, &found.charge);
        let overhead = charge.smoothing + charge.normalisation;
        Self {
            raw_values: profile.raw_values(),
            nodes: profile.nodes(),
            secure_bits: profile.secure_bits(),
            overhead,
            growing: profile.message_bits() as f64 - charge.total() + overhead,
        }
    }

    /// The raw values for a key, if each brings as much as these do.
    fn values_for(&self, key_bits: usize) -> usize {
        let share = (key_bits as f64 + self.overhead) / self.growing.max(1.0);
        (share * self.raw_values as f64).ceil() as usize
    }
}

/// The least size from `values` on. Sizes are round, which suits pairs and the rows of a cosine transform.
fn round_up(values: usize) -> usize {
    let step = 1 << (values / STEP).max(2).ilog2();
    values.max(MIN_NODES).next_multiple_of(step)
}

/// The sizes of one batch, with those that have been tried.
pub(crate) struct Sizes<'a> {
    data: &'a Dataset,
    fit: &'a FitOptions,
    /// They ask for the most bits.
    options: DesignOptions,
    whole: Yield,
    /// No part may rest on an assumption that the whole does without.
    is_measured: bool,
    /// `None` where there is no design.
    tried: BTreeMap<usize, Option<Yield>>,
}

impl<'a> Sizes<'a> {
    /// `whole` is the design from all of the `data`.
    pub(crate) fn new(
        data: &'a Dataset,
        fit: &'a FitOptions,
        options: &DesignOptions,
        whole: &MeasuredDesign,
    ) -> Self {
        let mut options = options.clone();
        (options.bits, options.key_bits, options.tight) = (None, None, false);
        Self {
            data,
            fit,
            options,
            whole: Yield::of(whole),
            is_measured: whole.design.profile.entropy_basis() == EntropyBasis::Measured,
            tried: BTreeMap::new(),
        }
    }

    /// The design from the first `values` of each readout.
    fn design(&self, values: usize, options: &DesignOptions) -> Result<MeasuredDesign, Error> {
        let (data, mut fit) = (self.data.first_values(values)?, self.fit.clone());
        if let Some(table) = &mut fit.challenges {
            table.entries.truncate(values * table.elements);
        }
        let batch = Batch::new(&data, &fit)?;
        Ok(design_sample(&batch, &batch.sample(), &fit, options)?.0)
    }

    fn attempt(&mut self, values: usize) -> Result<Option<Yield>, Error> {
        if let Some(&known) = self.tried.get(&values) {
            return Ok(known);
        }
        let is_sound = |profile: &Profile| {
            profile.failure() <= self.options.target()
                && (profile.entropy_basis() == EntropyBasis::Measured || !self.is_measured)
        };
        let found = match self.design(values, &self.options) {
            Ok(found) => is_sound(&found.design.profile).then(|| Yield::of(&found)),
            // The whole has a design under these options, so the part is too small for them.
            Err(Error::Refused(_) | Error::Parameter { .. }) => None,
            Err(other) => return Err(other),
        };
        self.tried.insert(values, found);
        Ok(found)
    }

    /// A size that gives `key_bits`, where the size before it does not. `None` if the whole does not either.
    pub(crate) fn fewest(&mut self, key_bits: usize) -> Result<Option<Yield>, Error> {
        if self.whole.secure_bits < key_bits {
            return Ok(None);
        }
        let (mut too_few, mut enough, mut guess) = (0, self.whole, self.whole.values_for(key_bits));
        for turn in 0.. {
            let after = |&size: &usize| Some(round_up(size + 1));
            let open = std::iter::successors(after(&too_few), after);
            let open = Vec::from_iter(open.take_while(|&size| size < enough.raw_values));
            let Some(last) = open.len().checked_sub(1) else {
                break;
            };
            let size = match turn < MOST_GUESSES {
                true => open[open.partition_point(|&size| size < guess).min(last)],
                false => open[last / 2],
            };
            let found = self.attempt(size)?;
            guess = found.map_or(2 * size, |own| own.values_for(key_bits));
            match found.filter(|own| own.secure_bits >= key_bits) {
                Some(own) => enough = own,
                None => too_few = size,
            }
        }
        Ok(Some(enough))
    }

    /// Roughly the raw values and nodes of a larger PUF that would give `key_bits`.
    pub(crate) fn foretold(&self, key_bits: usize) -> Option<(usize, usize)> {
        let (whole, values) = (&self.whole, self.whole.values_for(key_bits));
        (values <= MOST_GROWTH * whole.raw_values).then(|| {
            let values = round_up(values.max(whole.raw_values + 1));
            (values, values * whole.nodes / whole.raw_values)
        })
    }

    fn remark(&self) -> String {
        let tried = self.tried.iter().map(|(values, found)| match found {
            Some(own) => format!("{} from {values}, ", own.secure_bits),
            None => format!("none from {values}, "),
        });
        format!(
            "Shorter readouts were tried. The most secure bits are {}{} from all {} raw values.",
            String::from_iter(tried),
            self.whole.secure_bits,
            self.whole.raw_values,
        )
    }
}

/// The design with `key_bits` secure bits from the fewest of the analog values in `data`.
pub(super) fn smallest(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
    key_bits: usize,
) -> Result<MeasuredDesign, Error> {
    // Whatever all values show against the devices also counts against a part that is too small to show it.
    let mut most_bits = options.clone();
    most_bits.key_bits = None;
    most_bits.hardware &= data.nodes() <= crate::hardware::MOST_VALUES;
    let whole = super::design(data, fit, &most_bits)?;
    let mut sizes = Sizes::new(data, fit, options, &whole);
    let Some(Yield { raw_values, .. }) = sizes.fewest(key_bits)? else {
        let more = sizes.foretold(key_bits);
        let more = more.map_or("far more".into(), |own| format!("about {}", own.0));
        return Err(Error::Refused(format!(
            "all {} raw values give only {} secure bits, and {} would take {more}; measure more values or more devices, or narrow the noise, as {ENROL_CONDITIONS} can",
            data.nodes(),
            sizes.whole.secure_bits,
            KEY_BITS.with(key_bits),
        )));
    };
    let mut found = sizes.design(raw_values, options)?;
    found.remarks.insert(0, sizes.remark());
    if raw_values < data.nodes() {
        let mut spec = found.design.profile.spec().clone();
        spec.whole_values = Some(data.nodes());
        found.design.profile = Profile::new(spec)?;
    }
    Ok(found)
}

/// A design, and how far it has stepped back from the fitted model.
type Checked = (Design, Retreat);

/// Spends the bits that `best` has beyond `key_bits` on less helper data, a bit a node at a time. `design` makes
/// the one with the most bits under its options, for a source that takes `fewest_cells`.
pub(super) fn leanest(
    mut best: Checked,
    (key_bits, fewest_cells): (usize, usize),
    options: &DesignOptions,
    design: &dyn Fn(&DesignOptions) -> Result<Checked, Error>,
) -> Result<Checked, Error> {
    loop {
        let (regions, subregions) = (best.0.profile.regions(), best.0.profile.subregions());
        if regions * subregions < 2 * fewest_cells {
            return Ok(best);
        }
        let coarser = [
            (options.regions.is_none() && regions > 2).then_some((regions / 2, subregions)),
            (options.subregions.is_none() && subregions > 1).then_some((regions, subregions / 2)),
        ];
        let mut sufficient = Vec::new();
        for (regions, subregions) in coarser.into_iter().flatten() {
            match design(&options.clone().regions(regions).subregions(subregions)) {
                Ok(own) => sufficient.push(own),
                Err(Error::Refused(_)) => {}
                Err(other) => return Err(other),
            }
        }
        sufficient.retain(|(Design { profile, .. }, _)| {
            profile.secure_bits() >= key_bits
                && profile.failure() <= options.target()
                && profile.helper_bits() < best.0.profile.helper_bits()
        });
        match (sufficient.into_iter()).min_by_key(|own| own.0.profile.helper_bits()) {
            Some(leaner) => best = leaner,
            None => return Ok(best),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_round_and_at_most_a_sixteenth_apart() {
        assert_eq!(
            [0, 17, 121, 129, 257].map(round_up),
            [16, 18, 124, 136, 272]
        );
        for values in 32..5000 {
            let size = round_up(values);
            assert!(values <= size && size < values + values / STEP, "{values}");
            assert_eq!(round_up(size), size);
        }
    }
}
