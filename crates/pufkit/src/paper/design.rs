//! Profiles for the paper's presets, with their secure bits and failure rates.

use pufkit_core::channel::Metric;
use pufkit_core::enrolment::MIN_SECURE_BITS;
use pufkit_core::fit_test::Threshold;

use super::codec::Codec;
use super::counting::settle_preset;
use super::leakage::{SMOOTHING_BITS, conversion_loss};
use super::preset::Setting;
use super::scheme::{Helper, Modulation, Scheme};
use super::{Preset, PresetOptions, failure};
use crate::design::Model;
use crate::profile::{Assurance, Coding, LEAK_NOTE, Spec};
use crate::signalling::Signalling;
use crate::{Design, DesignOptions, Error, HelperScheme, Regions, Snr};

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
/// assert!(profile.secure_bits() <= 1093);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn design(
    preset: Preset,
    choices: &PresetOptions,
    options: &DesignOptions,
) -> Result<Design, Error> {
    let (_, mut spec) = draft(preset, choices, options)?;
    if options.helper_scheme == Some(HelperScheme::Permutation) {
        spec = settle_preset(spec, choices.snr.is_some(), options)?;
    }

    let snr_db = Snr::of_sigma(spec.channel.noise.sigma).db();
    Design::new(spec, snr_db, options)
}

/// The scheme's codec and profile, with the failure rate that conversion helper data would have.
pub(super) fn draft(
    preset: Preset,
    choices: &PresetOptions,
    options: &DesignOptions,
) -> Result<(Codec, Spec), Error> {
    options.check()?;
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
    let codec = Codec::new(&scheme, nodes, signalling.levels())
        .map_err(|rule| Error::parameter("preset", rule))?;

    // Real codes of this length need about 5 dB more than capacity does.
    let guess_db = 5.0 + 10.0 * (4f64.powf(bits as f64 / nodes as f64) - 1.0).log10();
    let guess = Snr::from_db(guess_db.max(0.0))?;
    let mut model = Model::gaussian(guess, nodes);
    let mut secure_bits = bits;
    if codec.is_shaped() && helper_scheme == HelperScheme::Conversion {
        let loss = conversion_loss(&signalling.probabilities(), nodes, SMOOTHING_BITS).ceil();
        secure_bits = bits.saturating_sub(loss as usize);
        model.notes.push(format!(
            "Conversion helper data does not hide shaped labels: up to {loss} {LEAK_NOTE}{SMOOTHING_BITS}."
        ));
    }
    let regions = Regions::new(signalling, options.subregions.unwrap_or(1))?;
    let mut channel = regions
        .with_labelling(codec.labels.labelling)
        .channel(guess);
    if choices.centroids {
        channel.metric = Metric::Centroid;
    }
    let spec = Spec {
        secure_bits,
        assurance: Assurance {
            failure: 1.0,
            failure_method: failure::method(&codec),
            notes: model.notes,
        },
        list: options.list.unwrap_or(1),
        fit_bits: fit_threshold(&codec, signalling),
        coding: coding(scheme, helper_scheme)?,
        screening: model.screening,
        channel,
        conditioning: model.conditioning,
    };

    let at = |snr: Snr| {
        let mut spec = spec.clone();
        spec.channel.noise.sigma = snr.sigma() as f32;
        spec
    };
    let union = |snr: Snr| failure::union(&codec, &at(snr), snr);
    let (snr, failure) = match choices.snr {
        Some(snr) => (snr, union(snr)),
        None => failure::required_snr(guess.db(), options.target(), union),
    };
    let mut spec = at(snr);
    spec.assurance.failure = failure.min(1.0);
    Ok((codec, spec))
}

/// The threshold of the fit test. A word that decodes has about as much information as its labels
/// have entropy beyond the parity, and with very unequal regions that is less than the message.
fn fit_threshold(codec: &Codec, signalling: Signalling) -> usize {
    let dimensions: usize = codec
        .stages
        .iter()
        .map(|stage| stage.code().dimension())
        .sum();
    let parity = codec.nodes * codec.labels.coded_levels() - dimensions;
    let information =
        ((signalling.entropy() * codec.nodes as f64).round() as usize).saturating_sub(parity);
    let bits = information.max(MIN_SECURE_BITS).min(codec.message_bits());
    Threshold::decodable(bits).0
}

/// The scheme as core runs it where core can, so that it also works on a device.
fn coding(scheme: Scheme, helper_scheme: HelperScheme) -> Result<Coding, Error> {
    match (&scheme.modulation, helper_scheme) {
        (_, HelperScheme::Permutation) => Ok(Coding::Paper(scheme)),
        (
            Modulation::Multilevel {
                frozen,
                shaping: None,
            },
            _,
        ) => Ok(Coding::Multilevel {
            helper_scheme,
            frozen: frozen.clone(),
        }),
        (_, HelperScheme::Conversion) => Ok(Coding::Paper(scheme)),
        (_, HelperScheme::Syndrome) => Err(Error::parameter(
            "helper scheme",
            "syndrome goes with uniform regions and mlc only; use conversion or permutation",
        )),
    }
}
