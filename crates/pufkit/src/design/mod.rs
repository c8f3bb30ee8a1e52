//! Designing a profile: regions, subregions and frozen sets for a model of the nodes.

mod construction;
mod device;
pub(crate) mod fleet;
mod inverse;
mod limit;
mod model;
pub(crate) mod one_bit;
mod options;
mod own;
mod permutation;
pub(crate) mod preset;
mod search;
mod tight;

use pufkit_core::host::{MAX_NODES, MIN_NODES, MIN_SECURE_BITS, Threshold};

pub(crate) use construction::Ranking;
pub use inverse::{fewest_nodes, lowest_snr};
pub use limit::Limit;
pub(crate) use model::Model;
pub use one_bit::design_one_bit;
pub use options::DesignOptions;
pub use own::design_own;

use crate::numerics::search::{Start, least_integer};
use crate::profile::{self, Spec};
use crate::reliability::bound::Information;
use crate::scheme::{Coding, Frozen};
use crate::source::Shape;
use crate::{Error, FailureMethod, HelperScheme, Profile, Snr};
use device::Decoders;
use search::{Candidate, search};
use tight::tighten;

/// A profile, with what its designer should know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The result.
    pub profile: Profile,
    /// Its distance from the finite-length limit, at the failure rate that was asked for.
    pub limit: Limit,
    /// What falls short, a sentence each.
    pub warnings: Vec<String>,
}

impl Design {
    /// Judges a finished `spec` against `options`. `snr_db` is that of the Gaussian channel which
    /// the limit is taken for.
    pub(crate) fn new(spec: Spec, snr_db: f64, options: &DesignOptions) -> Result<Self, Error> {
        let profile = Profile::new(spec)?;
        if options.hardware {
            crate::hardware::Core::new(&profile)?;
        }
        let (bits, target) = (profile.message_bits(), options.target());
        let (source, mut warnings) = (profile.spec().channel.regions.source, Vec::new());
        if profile.failure() > target {
            let miss = format!(
                "with {bits} bits the failure {} is {:.1e}, above {target:.1e}",
                profile.failure_method(),
                profile.failure(),
            );
            if options.failure.is_some() {
                return Err(Error::Refused(format!(
                    "{miss}; ask for fewer bits, or allow more failures"
                )));
            }
            warnings.push(miss);
        }
        if profile.secure_bits() < MIN_SECURE_BITS {
            warnings.push(format!(
                "{} secure bits are fewer than {MIN_SECURE_BITS}: the profile can be simulated, but enrolment refuses it",
                profile.secure_bits(),
            ));
        } else {
            warnings.extend(profile.pin_warning());
        }
        warnings.extend(device::shortfall(&profile));
        Ok(Self {
            limit: Limit::new(source, profile.nodes(), snr_db, bits, target),
            profile,
            warnings,
        })
    }
}

/// Designs a profile for 16 to 65,536 independent Gaussian nodes of mean 0 and variance 1.
///
/// ```
/// use pufkit::{DesignOptions, Snr};
///
/// let mut options = DesignOptions::default();
/// options.failure = Some(1e-9);
/// let profile = pufkit::design(Snr::from_db(20.0)?, 100, &options)?.profile;
/// assert!(profile.secure_bits() >= 180 && profile.failure() <= 1e-9);
/// # Ok::<(), pufkit::Error>(())
/// ```
pub fn design(snr: Snr, nodes: usize, options: &DesignOptions) -> Result<Design, Error> {
    options.refuse_key_bits("the nodes are given")?;
    design_model(Model::gaussian(snr, check_nodes(nodes)?), options)
}

fn check_nodes(nodes: usize) -> Result<usize, Error> {
    Error::unless_in("nodes", nodes, MIN_NODES..=MAX_NODES)
}

/// Designs a profile for `model`. Fixing regions and subregions in `options` skips the search.
pub(crate) fn design_model(model: Model<'_>, options: &DesignOptions) -> Result<Design, Error> {
    options.check()?;
    model.source.check()?;
    options.check_list_for(model.nodes())?;
    let candidate = search(&model, options, Decoders::Host)?;
    let plan = Plan::new(model, candidate, options);
    let target = options.target();
    if let Some(bits) = options.bits {
        // Whoever names a list wants to know what it achieves where the bound for SC falls short.
        let simulate = options.tight || options.list.is_some() && options.has_list_gain();
        let plan = plan.for_devices()?;
        let bound = plan.bound(bits)?;
        let estimate = (simulate && bound > target)
            .then(|| plan.estimate(bits, 0))
            .transpose()?;
        return plan.finish(bits, estimate.filter(|&estimate| estimate < bound));
    }
    if options.tight {
        let bits = plan.most_bits()?;
        let most = (plan.candidate.host.most_bits(HOPELESS)).saturating_sub(bits);
        if let Some((more, failure)) = tighten(most, target, |more| Ok(Some((&plan, bits + more))))?
        {
            return plan.finish(bits + more, Some(failure));
        }
    }
    let plan = plan.for_devices()?;
    let bits = plan.most_bits()?;
    if bits == 0 {
        let snr = Snr::of_sigma(plan.model.noise.sigma);
        let noise = match plan.model.source {
            profile::Source::Cells(_) => format!("{:.1} % bit errors", 100.0 * snr.bit_error()),
            profile::Source::Analog(_) => format!("{:.1} dB", snr.db()),
        };
        return Err(Error::Refused(format!(
            "at {noise}, {} nodes carry no bit at failure {target:.1e}; use more nodes, or average more readouts",
            plan.model.nodes(),
        )));
    }
    plan.finish(bits, None)
}

/// A union bound for SC from which no list recovers.
const HOPELESS: f64 = 2.0;

/// The share of the failure rate that a raised threshold of the fit test may take.
const FIT_TEST_SHARE: f64 = 1e-3;

/// A stated bound is raised by this factor, so that it holds in whatever order its terms are added.
const ROUNDING: f64 = 1.0 + 1e-9;

/// A model with its regions chosen: all of a design but the length of the message.
struct Plan<'a> {
    model: Model<'a>,
    candidate: Candidate,
    information: Information,
    /// The threshold that an honest device leaves room for.
    honest: Threshold,
    options: &'a DesignOptions,
}

impl<'a> Plan<'a> {
    fn new(model: Model<'a>, candidate: Candidate, options: &'a DesignOptions) -> Self {
        let channel = &candidate.channel;
        let information = Information::new(channel, model.nodes(), channel.noise.sigma);
        let honest = match &model.source {
            // The same rule: all but one readout in ten million pass, 2 dB below the SNR.
            profile::Source::Cells(_) => {
                Information::new(channel, model.nodes(), 1.259 * channel.noise.sigma)
                    .threshold_at(1e-7)
            }
            profile::Source::Analog(analog) => {
                Threshold::honest(&analog.conditioning, channel, 0.0)
            }
        };
        let honest = honest.min(information.threshold_at(FIT_TEST_SHARE * options.target()));
        Self {
            model,
            candidate,
            information,
            honest,
            options,
        }
    }

    /// The threshold to store. It lies above the decodable one, so that a device takes it as it is.
    fn threshold(&self, bits: usize) -> Threshold {
        self.honest.max(Threshold(Threshold::decodable(bits).0 + 1))
    }

    /// A bound on the probability that a guard of the floating-point path refuses a sound device.
    fn host_rejection(&self, bits: usize) -> f64 {
        self.information.rejection_bound(self.threshold(bits))
    }

    /// The failure bound of the floating-point path alone.
    fn host_bound(&self, bits: usize) -> f64 {
        self.candidate.host.bound(bits) + self.host_rejection(bits)
    }

    /// The failure bound with `bits` message bits, under each decoder that the plan counts.
    fn bound(&self, bits: usize) -> Result<f64, Error> {
        let (ranking, mut rejection) = (self.candidate.ranking(), self.host_rejection(bits));
        if let Some(device) = &self.candidate.device {
            let profile = Profile::new(self.spec_with(ranking.frozen(bits), bits)?)?;
            rejection = rejection.max(device.rejection(&profile));
        }
        Ok((ROUNDING * (ranking.bound(bits) + rejection)).min(1.0))
    }

    /// The longest message whose bound meets the target. It is 0 if none does.
    fn most_bits(&self) -> Result<usize, Error> {
        let target = self.options.target();
        // The guards seldom cost a bit.
        let most = self.candidate.ranking().most_bits(target);
        let start = Start::Near {
            guess: 0,
            stride: 1,
        };
        let meeting = |fewer| Ok::<_, Error>((self.bound(most - fewer)? <= target).then_some(()));
        Ok(least_integer(0..most, start, meeting)?.map_or(0, |(fewer, ())| most - fewer))
    }

    /// The multilevel profile with `bits` message bits, and its failure bound.
    fn spec(&self, bits: usize) -> Result<Spec, Error> {
        let spec = self.spec_with(self.candidate.ranking().frozen(bits), bits)?;
        Ok(spec.stating(self.bound(bits)?, FailureMethod::Bound))
    }

    /// The profile whose failure rate is to be estimated with its list, and so need not suit SC.
    fn spec_for_list(&self, bits: usize) -> Result<Spec, Error> {
        let frozen = match self.options.has_long_list() {
            true => self.candidate.host.frozen_for_long_list(bits),
            false => self.candidate.host.frozen(bits),
        };
        self.spec_with(frozen, bits)
    }

    fn spec_with(&self, frozen: Vec<Frozen>, bits: usize) -> Result<Spec, Error> {
        let Candidate {
            channel, charge, ..
        } = &self.candidate;
        let helper_scheme = match self.options.helper_scheme {
            _ if self.model.source.is_weighted() => HelperScheme::Weighted,
            None | Some(HelperScheme::Syndrome) => HelperScheme::Syndrome,
            Some(_) => HelperScheme::Conversion,
        };
        let coding = Coding::Multilevel {
            helper_scheme,
            frozen,
        };
        let mut spec =
            (self.model).spec(channel.clone(), coding, *charge, self.options.list_size())?;
        spec.fit_bits = self.threshold(bits).0;
        Ok(spec)
    }

    /// The design with `bits` message bits, whose failure rate is the `estimate` if there is one.
    fn finish(&self, bits: usize, estimate: Option<f64>) -> Result<Design, Error> {
        let spec = match (self.options.helper_scheme, estimate) {
            (Some(HelperScheme::Permutation), _) => self.permuted(bits)?,
            (_, Some(failure)) => self
                .spec_for_list(bits)?
                .stating(failure, FailureMethod::Estimate),
            (_, None) => self.spec(bits)?,
        };
        Design::new(spec, self.equivalent_snr_db(), self.options)
    }

    /// The SNR of the Gaussian channel that carries as much as this one.
    fn equivalent_snr_db(&self) -> f64 {
        let noise = &self.model.noise;
        let plain = [&noise.part_scales, &noise.node_scales, &noise.region_scales]
            .iter()
            .all(|scales| scales.is_empty());
        if plain && !matches!(self.model.shape, Shape::Fitted(_)) {
            return Snr::of_sigma(noise.sigma).db();
        }
        10.0 * (2.0 * self.information.mean / self.model.nodes() as f64)
            .exp_m1()
            .log10()
    }
}
