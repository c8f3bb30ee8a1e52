//! Holding a design to its failure rate on a device too.
//!
//! A device decodes analog nodes in integers, with fitted LLRs and a fit test of its own. That mostly
//! loses a hundredth of a decibel, but can lose much more under unusual noise. So a design compiles
//! its tables, runs density evolution on them, and states the larger of the two bounds. One-bit cells
//! have the same LLRs on every path.

use super::search::{Candidate, search};
use super::{DesignOptions, Model, Plan, Ranking};
use crate::hardware::Core;
use crate::profile::Source;
use crate::reliability::bound::{IntegerPath, hardware_levels, probing};
use crate::scheme::Coding;
use crate::{Error, FailureMethod, HelperScheme, Profile};

/// The regions are chosen again if a device loses more than this share of the message on them,
const MOST_LOST_SHARE: f64 = 0.02;
/// and more than these bits.
const MOST_LOST_BITS: usize = 2;

/// The decoders that a code must suit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Decoders {
    /// That in floating point.
    Host,
    /// That, and the one in integers.
    HostAndDevice,
}

/// A choice of regions under the integer decoder.
pub(super) struct Device {
    /// Its bounds hold for the host too, and for the core in logic if the design is for that.
    pub(super) ranking: Ranking,
    path: IntegerPath,
}

impl Device {
    /// `None` if the model has no tables, which [`shortfall`] tells.
    pub(super) fn new(
        model: &Model<'_>,
        candidate: &Candidate,
        options: &DesignOptions,
    ) -> Result<Option<Self>, Error> {
        // The demapper is the same for any code.
        let any = Ranking::of(&vec![vec![0.0; model.nodes()]; candidate.levels()]);
        let coding = Coding::Multilevel {
            helper_scheme: HelperScheme::Syndrome,
            frozen: any.frozen(1),
        };
        let draft = Profile::new(model.spec(candidate.channel.clone(), coding, 0, 1)?)?;
        let path = probing(&draft, |probe| {
            IntegerPath::new(&draft, probe, candidate.length, draft.snr())
        });
        let core = options.hardware.then(|| Core::new(&draft)).transpose()?;
        let in_logic = core.map(|core| hardware_levels(&core, candidate.length, draft.snr()));
        if in_logic.is_some() {
            // The host enrols by the integer path, so a core's profile has tables.
            draft.integer_tables()?;
        }
        Ok(path.map(|path| {
            let others = [Some(&path.levels[..]), in_logic.as_deref()];
            Self {
                ranking: (candidate.host)
                    .shared_with(&Vec::from_iter(others.into_iter().flatten())),
                path,
            }
        }))
    }

    /// A bound on the probability that the guards in the tables of `profile` refuse a sound device.
    /// Without tables it gets no key at all.
    pub(super) fn rejection(&self, profile: &Profile) -> f64 {
        probing(profile, |probe| self.path.rejection_bound(probe)).unwrap_or(1.0)
    }
}

impl Plan<'_> {
    /// The plan whose bounds hold on a device too. It keeps its regions, unless a device does so
    /// much worse on them that others may suit it better.
    pub(super) fn for_devices(mut self) -> Result<Self, Error> {
        if !self.has_integer_decoder() {
            return Ok(self);
        }
        self.candidate.add_device(&self.model, self.options)?;
        let target = self.options.target();
        let (host, both) = (&self.candidate.host, self.candidate.ranking());
        let is_much_worse = match self.options.bits {
            Some(bits) => self.host_bound(bits) <= target && self.bound(bits)? > target,
            None => {
                let most = host.most_bits(target);
                let lost = most.saturating_sub(both.most_bits(target));
                lost > MOST_LOST_BITS && lost as f64 > MOST_LOST_SHARE * most as f64
            }
        };
        if !is_much_worse {
            return Ok(self);
        }
        let candidate = search(&self.model, self.options, Decoders::HostAndDevice)?;
        Ok(Self::new(self.model, candidate, self.options))
    }

    /// Whether a device runs the scheme with LLRs of its own.
    pub(super) fn has_integer_decoder(&self) -> bool {
        matches!(self.model.source, Source::Analog(_))
            && self.options.helper_scheme != Some(HelperScheme::Permutation)
    }
}

/// The warning for a `profile` whose failure rate does not hold on a device's integer path.
pub(super) fn shortfall(profile: &Profile) -> Option<String> {
    if !profile.is_for_devices() {
        return Some("only a host runs this scheme: a device has no integer tables for it".into());
    }
    if let Err(error) = profile.integer_tables() {
        return Some(format!(
            "a device cannot run this profile in constant time, since it has no integer tables: {error}"
        ));
    }
    (profile.failure_method() == FailureMethod::Estimate).then(|| {
        format!(
            "the failure rate counts on a list of {}, which a device's integer path does not have: it fails more often there, and exporting the tables states how often",
            profile.list(),
        )
    })
}

#[cfg(test)]
mod tests;
