//! The failure rate of the permutation scheme, by counting.
//!
//! Its mismatch between nodes and codeword is shared by the whole word, which density evolution
//! cannot follow. So its profiles state the upper 95 % limit of a seeded count.

use std::ops::ControlFlow;

use pufkit_core::channel::Channel;
use pufkit_core::fit_test::Threshold;
use pufkit_core::regions::Source;

use super::scheme::{Helper, Modulation, Scheme};
use crate::design::Ranking;
use crate::profile::{Coding, Frozen, Spec};
use crate::simulate::{Job, JobOptions, Point, Simulator, Tally};
use crate::{DesignOptions, Error, FailureMethod, Profile, Snr, interrupt};

/// The failure rate that a design shows unless it is asked for one: about a second of counting.
const QUICKLY_SHOWN: f64 = 1e-4;
/// The same on the plain chain, which fitted sources need.
const SLOWLY_SHOWN: f64 = 1e-3;
/// No design counts for longer than it takes to show this share of those rates.
const PATIENCE: f64 = 1e-3;
/// What the mismatch costs the presets against conversion, at low failure rates.
const USUAL_LOSS_DB: f64 = 2.0;

/// A fitted source is only as fine as its cells, so merged regions keep up to this many.
const MOST_SUBREGIONS: usize = 32;

/// Counts the failures of `profile` at `snr`, until there are this many `words` or `errors`.
pub(super) fn count(
    profile: &Profile,
    simulator: &Simulator,
    snr: Snr,
    (words, errors): (u64, u64),
) -> Result<Point, Error> {
    let options = JobOptions {
        words: Some(words),
        errors: Some(errors),
        ..JobOptions::default()
    };
    let mut tally = Tally::new(Job::new(profile, snr, &options)?);
    simulator.run(&mut tally, None, |_| match interrupt::check() {
        Ok(()) => ControlFlow::Continue(()),
        Err(_) => ControlFlow::Break(()),
    })?;
    Ok(tally.point())
}

/// The words that show the failure rate of `options`, or else `default`, if none of them fails.
fn words_to_show(options: &DesignOptions, default: f64) -> Result<u64, Error> {
    let target = options.failure.unwrap_or(default);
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
fn first_flawless(mut candidates: impl Iterator<Item = Spec>, words: u64) -> Result<Spec, Error> {
    let mut next = candidates.next();
    while let Some(mut spec) = next.take() {
        next = candidates.next();
        let profile = Profile::new(spec.clone())?;
        let errors = if next.is_some() { 1 } else { 100 };
        let point = count(
            &profile,
            &Simulator::new(&profile)?,
            profile.snr(),
            (words, errors),
        )?;
        if point.errors == 0 || next.is_none() {
            spec.assurance.failure = point.ci95[1];
            spec.assurance.failure_method = FailureMethod::Estimate;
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
        spec
    });
    first_flawless(raised, words_to_show(options, QUICKLY_SHOWN)?)
}

/// What this many dB more noise do to its deviation.
fn factor(db: f64) -> f32 {
    libm::pow(10.0, db / 20.0) as f32
}

/// Turns a designed multilevel profile into one with the permutation helper scheme. Unless
/// `options` fix the bits, its code is built for ever more noise until it counts no error.
pub(crate) fn permuted(spec: Spec, options: &DesignOptions) -> Result<Spec, Error> {
    let Coding::Multilevel { frozen, .. } = spec.coding.clone() else {
        return Ok(spec);
    };
    let charge = spec.level_bits().iter().sum::<usize>() - spec.secure_bits;
    // A measured source is charged for what its cells give away. Ranks that depend on the cells
    // alone cannot give away more, but finer ones could.
    let by_cell = charge > 0 || spec.channel.regions.source != Source::Gaussian;
    let with_code = |channel: Channel<Vec<f32>>, frozen: Vec<Frozen>| {
        let mut spec = Spec {
            channel,
            ..spec.clone()
        };
        spec.coding = Coding::Paper(Scheme {
            modulation: Modulation::Multilevel {
                frozen,
                shaping: None,
            },
            helper: Helper::Permutation { by_cell },
        });
        let bits: usize = spec.level_bits().iter().sum();
        spec.secure_bits = bits.saturating_sub(charge);
        spec.fit_bits = Threshold::decodable(bits).0;
        spec
    };
    let words = words_to_show(options, if by_cell { SLOWLY_SHOWN } else { QUICKLY_SHOWN })?;
    if options.bits.is_some() {
        return first_flawless(
            std::iter::once(with_code(spec.channel.clone(), frozen)),
            words,
        );
    }
    let (mut channel, nodes) = (spec.channel.clone(), spec.nodes());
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
