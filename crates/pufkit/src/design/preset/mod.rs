//! Profiles for the paper's presets, with their secure bits and failure rates.

pub mod asymptotic;
mod construction;
mod interleaver;
mod lowest;
mod options;
pub mod rates;
mod setting;
#[cfg(test)]
mod tests;

use pufkit_coding::channel::Metric;
use pufkit_core::host::{MIN_SECURE_BITS, Threshold};

use super::Model;
use super::permutation::settle_preset;
use crate::reliability::bound;
use crate::scheme::leakage::{SMOOTHING_BITS, conversion_loss};
use crate::scheme::{self, Codec, Helper, Modulation, Scheme};
use crate::{Design, DesignOptions, Error, HelperScheme, Labelling, Profile, Regions, Snr};
pub use options::{Coding, Preset, PresetOptions, RateRule};
use setting::Setting;
pub use setting::{FEWEST_NODES, NODES};

/// Designs one of the paper's schemes, for independent Gaussian nodes of mean 0 and variance 1.
///
/// What `options` leaves open is as in the paper: 1.5 bits a node, conversion helper data, one
/// subregion, and SC decoding.
///
/// ```
/// use pufkit::paper::{self, Preset, PresetOptions};
///
/// let (choices, options) = (PresetOptions::default(), pufkit::DesignOptions::default());
/// let profile = paper::design(Preset::EightShaped, &choices, &options)?.profile;
/// assert_eq!(profile.level_bits(), [100, 924, 512]);
/// // Conversion helper data does not hide shaped labels well.
/// assert_eq!(profile.secure_bits(), 761);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn design(
    preset: Preset,
    choices: &PresetOptions,
    options: &DesignOptions,
) -> Result<Design, Error> {
    let mut spec = draft(preset, choices, options)?.spec().clone();
    if options.helper_scheme == Some(HelperScheme::Permutation) {
        spec = settle_preset(spec, choices.snr.is_some(), options)?;
    }

    let snr_db = Snr::of_sigma(spec.channel.noise.sigma).db();
    let mut design = Design::new(spec, snr_db, options)?;
    if design.profile.is_for_devices() {
        design.warnings.push(
            "a preset states the failure rate of the floating-point decoder; that of a device's integer path may be higher, and exporting the tables states it".into(),
        );
    }
    Ok(design)
}

/// The preset's profile, with the failure rate that conversion helper data would have.
pub fn draft(
    preset: Preset,
    choices: &PresetOptions,
    options: &DesignOptions,
) -> Result<Profile, Error> {
    options.check()?;
    options.refuse_key_bits("a preset has its own nodes")?;
    let setting = Setting::new(preset, choices)?;
    let (signalling, nodes) = (setting.signalling, setting.nodes);
    if options.tight
        || options
            .regions
            .is_some_and(|regions| regions != signalling.regions)
    {
        let problem =
            "it fixes the regions and the code; leave out regions and tight, or design for an SNR";
        return Err(Error::parameter("preset", problem));
    }
    let bits = options.bits.unwrap_or(nodes * 3 / 2);
    let helper_scheme = options.helper_scheme.unwrap_or(HelperScheme::Conversion);
    let level_offset = match signalling.width {
        Some(_) => nodes / signalling.levels(),
        None => 0,
    };
    let scheme = Scheme {
        modulation: setting.modulation(bits)?,
        helper: match helper_scheme {
            HelperScheme::Permutation => Helper::Permutation { by_cell: false },
            _ => Helper::Conversion { level_offset },
        },
    };

    // Real codes of this length need about 5 dB more than capacity does.
    let guess_db = 5.0 + 10.0 * (4f64.powf(bits as f64 / nodes as f64) - 1.0).log10();
    let guess = Snr::from_db(guess_db.max(0.0))?;
    let mut model = Model::gaussian(guess, nodes);
    let probabilities = &signalling.probabilities();
    let loss = match signalling.width.is_some() && helper_scheme == HelperScheme::Conversion {
        true => charge_conversion(&mut model, probabilities),
        false => 0,
    };
    let regions = Regions::new(signalling, options.subregions.unwrap_or(1))?;
    let mut channel = regions.channel(guess);
    if choices.coding != Coding::Multilevel {
        channel.regions.labelling = Labelling::Gray;
    }
    if choices.centroids {
        channel.metric = Metric::Centroid;
    }
    let list = options.list.unwrap_or(1);
    let mut spec = model.spec(channel, coding(scheme, helper_scheme)?, loss, list)?;
    let codec = spec.coding.codec(&spec.channel.regions, nodes)?;
    spec.fit_bits = fit_threshold(&codec, probabilities);

    let at = |snr: Snr| {
        let mut spec = spec.clone();
        spec.channel.noise.sigma = snr.sigma() as f32;
        spec
    };
    // What does not make a profile at one SNR makes none at any, and is refused in the end.
    let union = |snr| Profile::new(at(snr)).map_or(1.0, |profile| bound::union(&profile, snr));
    let (snr, failure) = match choices.snr {
        Some(snr) => (snr, union(snr)),
        None => lowest::required_snr(guess.db(), options.target(), union),
    };
    Profile::new(at(snr).stating(failure, bound::method(&codec)))
}

/// The bits that conversion helper data leaks of labels with these `probabilities`. The `model` records them.
pub(super) fn charge_conversion(model: &mut Model<'_>, probabilities: &[f64]) -> usize {
    let loss = conversion_loss(probabilities, model.nodes(), SMOOTHING_BITS).ceil();
    model.basis.smoothing = libm::exp2(-SMOOTHING_BITS);
    model.notes.push(format!(
        "Conversion helper data does not hide shaped labels: up to {loss} bits leak, and more with probability 2^-{SMOOTHING_BITS}."
    ));
    loss as usize
}

/// The threshold of the fit test. A word that decodes has about as much information as its labels
/// have entropy beyond the parity, and with very unequal regions that is less than the message.
pub(super) fn fit_threshold(codec: &Codec, probabilities: &[f64]) -> usize {
    let entropy: f64 = probabilities.iter().map(|p| -p * p.log2()).sum();
    let dimensions: usize = codec.codes().map(|code| code.dimension()).sum();
    let parity = codec.nodes * codec.labels.coded_levels() - dimensions;
    let information = ((entropy * codec.nodes as f64).round() as usize).saturating_sub(parity);
    let bits = information.max(MIN_SECURE_BITS).min(codec.message_bits());
    Threshold::decodable(bits).0
}

/// The scheme as core runs it where core can, so that it also works on a device.
fn coding(scheme: Scheme, helper_scheme: HelperScheme) -> Result<scheme::Coding, Error> {
    match (&scheme.modulation, helper_scheme) {
        (_, HelperScheme::Permutation) => Ok(scheme::Coding::Paper(scheme)),
        (_, HelperScheme::Weighted) => Err(Error::parameter(
            "helper scheme",
            "weighted pairs are for measured one-bit cells, and not for a preset",
        )),
        (
            Modulation::Multilevel {
                frozen,
                shaping: None,
            },
            _,
        ) => Ok(scheme::Coding::Multilevel {
            helper_scheme,
            frozen: frozen.clone(),
        }),
        (_, HelperScheme::Conversion) => Ok(scheme::Coding::Paper(scheme)),
        (_, HelperScheme::Syndrome) => Err(Error::parameter(
            "helper scheme",
            "syndrome goes with uniform regions and mlc only; use conversion or permutation",
        )),
    }
}
