//! A researcher's own multilevel scheme, as a profile like any other.

use pufkit_core::host::Threshold;

use super::preset::{charge_conversion, fit_threshold};
use super::{Design, DesignOptions, FIT_TEST_SHARE, Model, ROUNDING, Ranking, check_nodes};
use crate::numerics::parallel;
use crate::reliability::bound::{self, Information, Inputs, integer_sum, probing};
use crate::scheme::{Coding, Frozen, Helper, Modulation, Scheme};
use crate::{Error, FailureMethod, HelperScheme, Profile, Regions, Snr};

/// Regions whose probabilities differ by less than this share count as equally likely. That is the
/// rounding of limits in single precision.
const ROUNDED: f64 = 1e-4;

/// The profile for multilevel coding on your own `regions`, with their limits, labels and source.
///
/// `frozen` has a mask for each level, which is true where an input is frozen. Without it, the best bit
/// channels carry the message. The profile has a failure bound, and can be simulated and enrolled with.
/// What the helper data leaks of regions that are not equally likely is taken off its secure bits.
/// Only equally likely regions with natural labels run on a device, or take syndrome helper data.
///
/// ```
/// use pufkit::{Regions, Snr};
///
/// let (snr, options) = (Snr::from_db(22.0)?, Default::default());
/// let regions = Regions::between(&[-0.9, 0.0, 0.9], 2)?.with_labels(&[0, 1, 3, 2])?;
/// let first = pufkit::design_own(snr, 256, &regions, None, &options)?.profile;
/// assert!(first.secure_bits() < first.message_bits());
///
/// let mut frozen = first.frozen().unwrap();
/// frozen[0][255] = true;
/// let second = pufkit::design_own(snr, 256, &regions, Some(&frozen), &options)?.profile;
/// assert_eq!(second.message_bits(), first.message_bits() - 1);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn design_own(
    snr: Snr,
    nodes: usize,
    regions: &Regions,
    frozen: Option<&[Vec<bool>]>,
    options: &DesignOptions,
) -> Result<Design, Error> {
    options.check()?;
    options.refuse_key_bits("the nodes are given")?;
    options.check_list_for(check_nodes(nodes)?)?;
    if options.tight || options.regions.or(options.subregions).is_some() {
        let problem = "its regions have their subregions, and its failure rate is a bound; give neither subregions nor tight";
        return Err(Error::parameter("own scheme", problem));
    }
    let own = Own {
        snr,
        nodes,
        regions,
        options,
    };
    let frozen = match frozen {
        Some(masks) => own.checked(masks)?,
        None => own.best_frozen()?,
    };
    let profile = own.profile(frozen)?;
    let on_device = probing(&profile, |probe| integer_sum(&profile, probe, snr));
    let bound = bound::union(&profile, snr).max(on_device.unwrap_or(0.0));
    let spec = (profile.spec().clone()).stating(ROUNDING * bound, FailureMethod::Bound);
    Design::new(spec, snr.db(), options)
}

struct Own<'a> {
    snr: Snr,
    nodes: usize,
    regions: &'a Regions,
    options: &'a DesignOptions,
}

impl Own<'_> {
    fn checked(&self, masks: &[Vec<bool>]) -> Result<Vec<Frozen>, Error> {
        let (levels, nodes) = (self.regions.cells.levels(), self.nodes);
        let free = masks.iter().flatten().filter(|&&own| !own).count();
        let problem = if masks.len() != levels || masks.iter().any(|own| own.len() != nodes) {
            format!(
                "it must have a row for each of the {levels} levels, and {nodes} inputs in each"
            )
        } else if !(1..levels * nodes).contains(&free) {
            "at least one input must be frozen, and one must carry the message".into()
        } else if self.options.bits.is_some_and(|bits| bits != free) {
            format!("it leaves {free} bits for the message; leave out bits")
        } else {
            let set = |mask: &Vec<bool>| Frozen::all_but(nodes, (0..nodes).filter(|&at| !mask[at]));
            return Ok(masks.iter().map(set).collect());
        };
        Err(Error::parameter("frozen", problem))
    }

    /// The frozen sets for the message that was asked for, or else for the longest that meets the failure rate.
    fn best_frozen(&self) -> Result<Vec<Frozen>, Error> {
        /// The share of the failure rate that is kept for the guards, and for the integer decoder.
        const RESERVE: f64 = 0.2;
        let (levels, target) = (self.regions.cells.levels(), self.options.target());
        let any = self.profile(vec![Frozen::all_but(self.nodes, [0]); levels])?;
        let inputs = bound::levels(&any, self.snr.sigma() as f32);
        let ranking = Ranking::of(&parallel::map(&inputs, Inputs::bit_channels));
        match self
            .options
            .bits
            .unwrap_or(ranking.most_bits((1.0 - RESERVE) * target))
        {
            0 => Err(Error::Refused(format!(
                "these regions carry no bit at failure {target:.1e}; use more nodes or a higher SNR"
            ))),
            bits => {
                Ok(ranking.frozen(Error::unless_in("bits", bits, 1..=levels * self.nodes - 1)?))
            }
        }
    }

    /// The profile with these `frozen` sets, which states no failure rate yet.
    fn profile(&self, frozen: Vec<Frozen>) -> Result<Profile, Error> {
        let Regions {
            cells,
            labels,
            probabilities,
        } = self.regions;
        let is_even = |share: &f64| (share * cells.count as f64 - 1.0).abs() < ROUNDED;
        let is_uniform = probabilities.iter().all(is_even);
        let is_plain = is_uniform && labels.is_sorted();
        let coding = match self.options.helper_scheme {
            None | Some(HelperScheme::Syndrome | HelperScheme::Conversion) if is_plain => {
                Coding::Multilevel {
                    helper_scheme: self.options.helper_scheme.unwrap_or(HelperScheme::Syndrome),
                    frozen,
                }
            }
            None | Some(HelperScheme::Conversion) => Coding::Paper(Scheme {
                modulation: Modulation::Labelled {
                    frozen,
                    labels: labels.clone(),
                },
                helper: Helper::Conversion { level_offset: 0 },
            }),
            Some(other) => {
                let problem = format!("{other} does not go with these regions; use conversion");
                return Err(Error::parameter("helper scheme", problem));
            }
        };
        let mut model = Model::gaussian(self.snr, self.nodes);
        if cells.source != pufkit_coding::source::Source::Gaussian {
            model.notes = vec![
                "Assumed, not measured: independent nodes from the given source, flat within each subregion, under independent Gaussian noise.".into(),
            ];
        }
        let charge = match is_uniform {
            true => 0,
            false => charge_conversion(&mut model, probabilities),
        };
        let channel = self.regions.channel(self.snr);
        let mut spec = model.spec(channel, coding, charge, self.options.list_size())?;
        spec.fit_bits = fit_threshold(&spec.coding.codec(cells, self.nodes)?, probabilities);
        let profile = Profile::new(spec.clone())?;
        // As in any design, the fit test gets only its share of the failure rate. A reader would raise
        // a threshold again unless it lies above the decodable one.
        let information = Information::new(&spec.channel, self.nodes, spec.channel.noise.sigma);
        let allowed = information.threshold_at(FIT_TEST_SHARE * self.options.target());
        let least = Threshold(Threshold::decodable(profile.message_bits()).0 + 1);
        spec.fit_bits = match profile.threshold() > least {
            true => profile.threshold().min(allowed).max(least).0,
            false => spec.fit_bits,
        };
        Profile::new(spec)
    }
}
