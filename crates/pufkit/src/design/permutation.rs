//! The failure rate of the permutation scheme, by counting.
//!
//! Its mismatch between nodes and codeword is shared by the whole word, which density evolution
//! cannot follow. So its profiles state the upper 95 % limit of a seeded count.

use pufkit_coding::channel::Channel;
use pufkit_coding::source::Source;

use super::{Plan, Ranking};
use crate::profile::Spec;
use crate::reliability::Simulator;
use crate::scheme::{Coding, Frozen, Helper, Modulation, Scheme};
use crate::{DesignOptions, Error, FailureMethod, Profile};

/// The failure rate that a search for a code shows unless it is asked for one: about a second of
/// counting.
const QUICKLY_SHOWN: f64 = 1e-4;
/// The same on the plain chain, which fitted sources need.
const SLOWLY_SHOWN: f64 = 1e-3;
/// No design counts for longer than it takes to show this share of those rates.
const PATIENCE: f64 = 1e-3;
/// What the mismatch costs the presets against conversion, at low failure rates.
const USUAL_LOSS_DB: f64 = 2.0;

/// A fitted source is only as fine as its cells, so merged regions keep up to this many.
const MOST_SUBREGIONS: usize = 32;

/// The words that show the failure rate `target` if none of them fails, on a chain that shows
/// `default` in a second.
fn words_to_show(target: f64, default: f64) -> Result<u64, Error> {
    if target < 0.999 * PATIENCE * default {
        return Err(Error::Refused(format!(
            "the permutation scheme has no bound, and counting cannot show a failure rate below {:.0e}; use conversion or syndrome",
            PATIENCE * default,
        )));
    }
    Ok((4.0 / target).ceil() as u64)
}

/// The first of the `candidates` without a failure in `words` words, or else the last one, with
/// its count as its failure rate.
fn first_flawless(
    mut candidates: impl Iterator<Item = Result<Spec, Error>>,
    words: u64,
) -> Result<Spec, Error> {
    let mut next = candidates.next();
    while let Some(spec) = next.take().transpose()? {
        next = candidates.next();
        let profile = Profile::new(spec.clone())?;
        let errors = if next.is_some() { 1 } else { 100 };
        let point = Simulator::new(&profile)?.count(&profile, profile.snr(), words, errors)?;
        if point.errors == 0 || next.is_none() {
            let mut spec = spec.stating(point.ci95[1], FailureMethod::Estimate);
            spec.assurance.notes.push(format!(
                "The permutation scheme has no failure bound. Its rate is the upper 95 % limit for {} errors in {} simulated words.",
                point.errors, point.words,
            ));
            return Ok(spec);
        }
    }
    Err(Error::Refused(
        "the permutation scheme carries no bit here; use conversion or syndrome, or more nodes"
            .into(),
    ))
}

/// Settles a preset whose `spec` was made for conversion: at its SNR if that `is_fixed`, or else
/// at the first higher one that counts no error.
pub(super) fn settle_preset(
    spec: Spec,
    is_fixed: bool,
    options: &DesignOptions,
) -> Result<Spec, Error> {
    let (first, steps) = if is_fixed {
        (0.0, 1)
    } else {
        (USUAL_LOSS_DB, 12)
    };
    let raised = (0..steps).map(|step| {
        let mut spec = spec.clone();
        spec.channel.noise.sigma *= factor(-first - f64::from(step));
        Ok(spec)
    });
    first_flawless(raised, words_to_show(options.target(), QUICKLY_SHOWN)?)
}

/// What this many dB more noise do to its deviation.
fn factor(db: f64) -> f32 {
    libm::pow(10.0, db / 20.0) as f32
}

impl Plan<'_> {
    /// The profile with the permutation helper scheme. Unless the options fix its `bits`, its code is
    /// built for ever more noise until it counts no error.
    pub(super) fn permuted(&self, bits: usize) -> Result<Spec, Error> {
        let (options, nodes) = (self.options, self.model.nodes());
        let (mut channel, charge) = (
            self.candidate.channel.clone(),
            self.candidate.charge.min(bits),
        );
        // A measured source is charged for what its cells give away. Ranks that depend on the cells
        // alone cannot give away more, but finer ones could.
        let by_cell = charge > 0 || channel.regions.source != Source::Gaussian;
        let with_code = |channel: Channel<Vec<f32>>, frozen: Vec<Frozen>| {
            let coding = Coding::Paper(Scheme {
                modulation: Modulation::Multilevel {
                    frozen,
                    shaping: None,
                },
                helper: Helper::Permutation { by_cell },
            });
            (self.model).spec(channel, coding, charge, options.list_size())
        };
        let usual = if by_cell { SLOWLY_SHOWN } else { QUICKLY_SHOWN };
        let words = words_to_show(options.failure.unwrap_or(usual), usual)?;
        if options.bits.is_some() {
            let only = with_code(channel, self.candidate.host.frozen(bits));
            return first_flawless(std::iter::once(only), words);
        }
        let weaker = (1..=30).map_while(|step| {
            loop {
                let mut noisier = channel.clone();
                noisier.noise.sigma *= factor(USUAL_LOSS_DB * f64::from(step));
                let ranking = Ranking::new(&noisier, nodes);
                let bits = ranking.most_bits(options.target());
                let frozen = ranking.frozen(bits);
                // A level with hardly any bits is far from random, so its codewords ask for regions
                // in other proportions than a readout has.
                let is_thin = frozen[0].code(nodes)?.dimension() < nodes / 16;
                if !is_thin || frozen.len() == 1 || options.regions.is_some() {
                    return (bits > 0).then(|| with_code(channel.clone(), frozen));
                }
                halve_regions(&mut channel, options.subregions.unwrap_or(MOST_SUBREGIONS));
            }
        });
        first_flawless(weaker, words)
    }
}

/// Merges pairs of regions. The cells stay as they are while `most_subregions` allows.
fn halve_regions(channel: &mut Channel<Vec<f32>>, most_subregions: usize) {
    let regions = &mut channel.regions;
    regions.count /= 2;
    if 2 * regions.subregions <= most_subregions {
        regions.subregions *= 2;
    } else {
        regions.limits = regions.limits.iter().skip(1).step_by(2).copied().collect();
    }
    let merged = |pair: &[f32]| (0.5 * (pair[0] * pair[0] + pair[1] * pair[1])).sqrt();
    channel.noise.region_scales = channel.noise.region_scales.chunks(2).map(merged).collect();
}
