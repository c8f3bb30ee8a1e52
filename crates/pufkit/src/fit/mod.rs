//! Designing a profile from measurements.
//!
//! [`design`] finds the transform and pairing, removes what all devices share, fits the source and
//! the noise with how it varies between devices and readouts, and charges what is not secret against
//! the profile's secure bits. `docs/method/secure-bits.md` gives the method and its assumptions.

// Three rooms answer a question each: `conditioning` how nodes are made, `noise` how much noise there
// is, and `entropy` what is secret. `fitted` holds all three answers for one candidate, `search`
// chooses among candidates, `sizing` among parts of the readout, and `bits` is the fit of one-bit cells.
mod advice;
pub(crate) mod batch;
pub(crate) mod bits;
mod choice;
pub(crate) mod conditioning;
mod copies;
pub(crate) mod enrolment;
pub(crate) mod entropy;
mod error;
mod explanation;
pub(crate) mod fingerprints;
pub(crate) mod fitted;
mod hardware;
pub(crate) mod noise;
mod options;
mod pattern;
pub(crate) mod sample;
mod search;
pub(crate) mod sizing;

use pufkit_core::host::MIN_SECURE_BITS;
use pufkit_data::Dataset;
use pufkit_data::Opt::{BITS, KEY_BITS};

pub use conditioning::challenges::Challenges;
pub use entropy::Charge;
pub use options::FitOptions;
pub use pufkit_core::host::Transform;

use crate::{Design, DesignOptions, Error, ErrorKind};
use batch::Batch;
pub use choice::Choice;
pub(crate) use error::FitError;
use fitted::Fitted;
use noise::replay::Retreat;
use sample::Sample;
use search::{Scope, Search};

/// The fewest devices from which uniqueness is judged. Even these hardly exclude that each node
/// repeats another, so the confidence limit on dependence takes most of their bits.
pub const MIN_DEVICES: usize = 8;
/// From this many devices on, that limit costs sound nodes about a fifth of a bit each, or less.
pub(crate) const ENOUGH_DEVICES: usize = 20;

/// A design from measurements. The profile's [notes](crate::Profile::notes) say why it is as it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeasuredDesign {
    /// The profile, and what falls short.
    pub design: Design,
    /// The message bits that are not secure, by cause.
    pub charge: Charge,
    /// What the fit did with the data, a sentence each. These name devices and conditions, which
    /// the public profile does not.
    pub remarks: Vec<String>,
    /// How the way of making analog nodes was chosen.
    pub(crate) choice: Option<Choice>,
}

/// Designs a profile from the readouts of a batch of devices.
///
/// Devices are enrolled under the first condition, or under [`FitOptions::enrol_conditions`].
/// Identical devices are refused, and so are fewer than [`MIN_DEVICES`] unless [`FitOptions::assume_independent`] is set.
///
/// With [`DesignOptions::key_bits`] it takes the fewest raw values that give so many secure bits, from the start of
/// each readout, and spends what is left over on less helper data.
///
/// Data of only zeros and ones is taken as one-bit cells, such as those of SRAM. [`DesignOptions::bits`]
/// then asks for the fewest bytes that give this many secure bits.
///
/// ```
/// use pufkit::data::{Condition, Dataset};
/// use pufkit::fit::{self, FitOptions};
/// use rand::{RngExt, SeedableRng};
///
/// // 24 simulated devices with 128 counters, each read twice.
/// let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
/// let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
/// let mut counts = Vec::new();
/// for _ in 0..24 {
///     let device: Vec<f64> = (0..128).map(|_| 5e4 + 100.0 * normal()).collect();
///     counts.extend(device.repeat(2).iter().map(|count| count + 2.0 * normal()));
/// }
/// let data = Dataset::new(vec![Condition::from_array("25 C", counts, [24, 2, 128])?])?;
///
/// let found = fit::design(&data, &FitOptions::default(), &Default::default())?;
/// assert!(found.design.profile.secure_bits() >= 256);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn design(
    data: &Dataset,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<MeasuredDesign, Error> {
    if options.key_bits.is_some() {
        options.check()?;
        if options.tight {
            let problem = format!("measurements take either it or {KEY_BITS}");
            return Err(Error::parameter("tight", problem));
        }
    }
    if options.hardware {
        hardware::check_counts(data)?;
    }
    let mut found = if bits::batch::is_one_bit(data) {
        let mut fit = fit.clone();
        fit.dump_address = fit.dump_address.or(data.dump_address());
        bits::design(data, &fit, options)?
    } else if let Some(key_bits) = options.key_bits {
        sizing::smallest(data, fit, options, key_bits)?
    } else {
        let batch = Batch::new(data, fit)?;
        design_sample(&batch, &batch.sample(), fit, options)?.0
    };
    let profile = &mut found.design.profile;
    let first_byte =
        (profile.dump_bytes()).map_or(0, |own| own.start - fit.dump_offset.unwrap_or(0));
    *profile = fingerprints::recorded(profile, data, 8 * first_byte)?;
    Ok(found)
}

/// [`design`], and the fit that it came from.
pub(crate) fn design_sample<'a>(
    batch: &Batch<'_>,
    sample: &Sample<'a>,
    fit: &FitOptions,
    options: &DesignOptions,
) -> Result<(MeasuredDesign, Fitted<'a>), Error> {
    options.check()?;
    let scope = fit.scope(sample, options)?;
    let devices = sample.references.len();
    if devices < MIN_DEVICES && !fit.assume_independent {
        return Err(FitError::TooFewDevices(devices).into());
    }
    if sample.later.is_empty() {
        return Err(FitError::NoRepeats.into());
    }
    let outcome = search_and_design(batch, sample, scope, options);
    let has_no_key = match &outcome {
        Ok((found, _)) => found.design.profile.secure_bits() < MIN_SECURE_BITS,
        Err(error) => error.kind() == ErrorKind::Refused,
    };
    if has_no_key && fit.assume_independent && (MIN_DEVICES..ENOUGH_DEVICES).contains(&devices) {
        let mut assumed = sample.clone();
        assumed.assumed = true;
        return search_and_design(batch, &assumed, scope, options);
    }
    outcome
}

fn search_and_design<'a>(
    batch: &Batch<'_>,
    sample: &Sample<'a>,
    scope: Scope,
    options: &DesignOptions,
) -> Result<(MeasuredDesign, Fitted<'a>), Error> {
    let search = Search::run(sample, scope).map_err(|error| advice::suited(error, batch.data()))?;
    let mut remarks = explanation::coverage(batch, sample, &search);
    let Search {
        tried,
        finalists,
        sample,
    } = search;

    let notes = |fitted: &Fitted<'_>| explanation::notes(fitted, &sample, &tried, scope.margin_db);
    // Simulation is too slow to spend on a design that is then dropped.
    let mut quick = options.clone();
    if options.tight {
        // The bound may miss a failure rate that the simulation then meets.
        quick.failure = options.failure.filter(|_| options.bits.is_none());
        quick.tight = false;
    }
    let mut designs = Vec::new();
    let scores = tried.iter().filter_map(|tried| tried.1.as_ref().ok());
    let devices_for_a_key = scores.filter_map(|score| score.devices_for_a_key).min();
    for mut fitted in finalists {
        fitted.devices_for_a_key = devices_for_a_key;
        crate::monitor::report("checking the model", None)?;
        fitted
            .check_on_left_out(&sample)
            .map_err(|error| advice::suited(error, batch.data()))?;
        let model = || Ok(fitted.model(&sample, scope.margin_db, notes(&fitted))?);
        designs.push((Retreat::find(&fitted, &model, &quick), fitted));
    }
    let worth = |(found, _): &(Design, Retreat)| {
        let profile = &found.profile;
        (profile.failure() <= options.target(), profile.secure_bits())
    };
    let (best, fitted) = designs
        .into_iter()
        .max_by_key(|(found, _)| found.as_ref().ok().map(worth))
        .expect("a search that succeeds has a finalist");
    let (mut best, mut retreat) = best?;
    let model = || Ok(fitted.model(&sample, scope.margin_db, notes(&fitted))?);
    if options.tight {
        best = retreat.design(&fitted, &model, options)?;
    }
    if let Some(key_bits) = options.key_bits {
        let design = |options: &_| Retreat::find(&fitted, &model, options);
        let fewest_cells = fitted.source.shape().fewest_cells();
        (best, retreat) =
            sizing::leanest((best, retreat), (key_bits, fewest_cells), options, &design)?;
    }

    let profile = &best.profile;
    if options.hardware {
        hardware::check_nodes(profile, &sample, scope.margin_db)?;
    }
    let cells = profile.regions() * profile.subregions();
    let charge = fitted.entropy.charge(cells);
    if profile.secure_bits() == 0 && options.bits.is_none() {
        let cause = format!(
            "none of the {} bits that these devices can reproduce is secret. {}",
            profile.message_bits(),
            explanation::charge(&fitted, cells),
        );
        return Err(retreat.explained(explanation::refusal(&fitted, Error::Refused(cause))));
    }
    remarks.extend(explanation::findings(&fitted, cells));
    remarks.push(explanation::VERSION.into());
    let warnings = explanation::warnings(&fitted, &sample, profile, scope.margin_db);
    best.warnings.extend(retreat.warning());
    if let Some(bits) = (options.bits).filter(|_| profile.secure_bits() < MIN_SECURE_BITS) {
        best.warnings.push(format!(
            "{BITS} is the length of the message, and {:.0} bits of any message are not secret here; for a key from the fewest raw values, give {}",
            charge.total().ceil(),
            KEY_BITS.with(bits.max(MIN_SECURE_BITS)),
        ));
    }
    best.warnings.extend(warnings);
    let found = MeasuredDesign {
        design: best,
        charge,
        remarks,
        choice: Some(Choice::of(&fitted, &tried, scope.margin_db)),
    };
    Ok((found, fitted))
}
