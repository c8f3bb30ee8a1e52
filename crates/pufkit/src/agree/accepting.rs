//! Opening an offer, which may be forged.
//!
//! Nothing that an offer claims is believed. Its scheme must be the one for which the bounds hold,
//! the entropy that it leaves is counted again on this end's trace, and the decoded labels must fit
//! that trace by [this end's own test](super::fit_test).

use pufkit_coding::channel::Metric;
use pufkit_coding::regions::Labelling;
use pufkit_coding::source::Source;
use pufkit_core::host::{
    Conditioning, Description, Guard, Judge, MIN_SECURE_BITS, Scheme, Threshold, reproduce_guarded,
};
use pufkit_core::{Profile, Readout, Reproduction, Secret};
use pufkit_data::Trace;

use super::alignment::Numbering;
use super::coding::{MAX_CELLS, NODE_SNR_DB};
use super::conditioning::Conditioned;
use super::entropy::{Assessment, Charges, check_eve_correlation};
use super::fit_test::information_bits;
use super::format::{FORGERY_BITS, Offer};
use super::projection::Excerpt;
use super::recipe::mask;
use super::screening::refuse_degenerate;
use crate::error::agreement::Error;
use crate::numerics::gaussian::quantile;
use crate::numerics::regression::series;

/// What the accepting side demands of an offer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// The fewest secure bits, both as the offer claims them and as this end counts them on its
    /// own trace. The default, and the least, is 128.
    pub min_secure_bits: usize,
    /// The highest correlation that an eavesdropper's nodes are taken to have with this end's,
    /// from 0 to 0.99. What she would learn is charged in this end's count.
    pub eve_correlation: f64,
}

pufkit_data::builders!(Policy {
    min_secure_bits: usize,
    eve_correlation: f64
});

impl Default for Policy {
    fn default() -> Self {
        Self {
            min_secure_bits: MIN_SECURE_BITS,
            eve_correlation: 0.0,
        }
    }
}

/// An opened offer.
#[derive(Debug)]
#[non_exhaustive]
pub struct Accepted {
    /// The offerer's secret; see [`Key::derive`](crate::Key::derive).
    pub secret: Secret,
    /// The secure bits by this end's count, on its own trace.
    pub own_secure_bits: usize,
    /// The probes of the offer that this end lacks.
    pub lost_probes: usize,
    /// How much better the two ends' nodes agree than the code is built for, in dB.
    pub margin_db: f64,
}

/// Opens `offer` with this end's `trace`. It never gives another secret than the offerer's, and
/// gives the same result for the same input. The [module's page](super) has an example.
///
/// Anyone who shares a channel with this end can make an offer that opens: this authenticates
/// nobody. The time taken depends on the trace.
///
/// # Errors
/// [`Error::NoKey`] if the trace does not open the offer. Others if the trace does not go with the
/// offer or is degenerate, or if the offer falls short of `policy`.
pub fn accept(trace: &Trace, offer: &Offer, policy: &Policy) -> Result<Accepted, Error> {
    check_eve_correlation(policy.eve_correlation)?;
    if policy.min_secure_bits < MIN_SECURE_BITS {
        return Err(Error::Option(
            "a policy must ask for at least 128 secure bits",
        ));
    }
    check_scheme(offer)?;
    let (recipe, terms) = (offer.recipe(), offer.terms());
    let excerpt = Excerpt::of(trace, &Numbering::of(trace), recipe)?;
    let (found, expected) = (excerpt.count(), terms.probes);
    // Without sequence numbers nothing tells which probes a shorter log has lost.
    if 2 * found < expected || (found < expected && !recipe.span.numbered) {
        return Err(Error::Missing { found, expected });
    }
    refuse_degenerate(&excerpt.project(recipe).thinned(1), &excerpt)?;
    let own = Conditioned::repeatable(&excerpt, recipe);
    let held = own.held.iter().filter(|&&held| held).count();
    if 2 * held < terms.nodes {
        return Err(Error::Missing { found, expected });
    }

    let (assessment, cells) = (
        Assessment::new(&own, policy.eve_correlation, None),
        terms.regions * terms.subregions,
    );
    let own_secure_bits = count_again(offer, assessment.charges(cells), held, policy)?;
    let threshold = (FORGERY_BITS + assessment.forgers_advantage(cells))
        .max(Threshold::decodable(terms.message_bits).0);
    let places = recipe.places();
    let opened = decode(offer, &own, &|nodes| {
        let cells_of = nodes.map(|(seen, label)| {
            let cell = usize::from(label) * terms.subregions + seen.subregion;
            (places[seen.node], cell)
        });
        information_bits(&own, cells, cells_of) >= threshold as f64
    })?;
    Ok(Accepted {
        secret: opened.secret,
        own_secure_bits,
        lost_probes: expected - found,
        margin_db: opened.health.margin_db.into(),
    })
}

/// Refuses an offer unless it has the scheme for which the entropy count and the fit test hold:
/// the nodes as they are, in equally likely cells, under plain Gaussian noise.
fn check_scheme(offer: &Offer) -> Result<(), Error> {
    let (description, _) = Description::<Vec<f32>>::parse(offer.parts().0)?;
    let (regions, noise, nodes) = (
        &description.channel.regions,
        &description.channel.noise,
        offer.terms().nodes,
    );
    let even = |(index, &limit): (usize, &f32)| {
        (f64::from(limit) - quantile((index + 1) as f64 / regions.cells() as f64)).abs() < 1e-5
    };
    let plausible = |node: usize| {
        let db = -20.0 * f64::from(noise.node_sigma(node)).log10();
        (NODE_SNR_DB[0] - 1.0..=NODE_SNR_DB[1] + 1.0).contains(&db)
    };
    let rules = [
        (
            description.conditioning == Conditioning::identity(nodes),
            "it shifts, scales or pairs the nodes",
        ),
        (
            description.scheme == Scheme::Syndrome && regions.labelling == Labelling::Natural,
            "it does not use syndrome helper data on natural labels",
        ),
        (
            regions.cells() <= MAX_CELLS && regions.cells().is_power_of_two(),
            "its cells are not a power of two up to 256",
        ),
        (
            regions.source == Source::Gaussian && regions.limits.iter().enumerate().all(even),
            "its cells are not equally likely",
        ),
        (
            description.channel.metric == Metric::Exact
                && noise.part_weights.is_empty()
                && noise.region_scales.is_empty()
                && (0..nodes).all(plausible),
            "its noise is not Gaussian, from -13 to 31 dB",
        ),
    ];
    rules
        .iter()
        .find(|rule| !rule.0)
        .map_or(Ok(()), |rule| Err(Error::Policy(rule.1)))
}

/// The secure bits by this end's `charges`, which it found on the `held` nodes that it has.
///
/// The count takes off no reserve, and must reach the policy's minimum. The offerer's count is on
/// the very labels and this one on a noisy copy of them, so its claim is called false only if it is
/// higher by more than a reserve and the chance variation of a likelihood ratio.
fn count_again(
    offer: &Offer,
    charges: Charges,
    held: usize,
    policy: &Policy,
) -> Result<usize, Error> {
    let terms = offer.terms();
    let for_all = |bits: usize| (bits * terms.nodes).div_ceil(held);
    let charged = for_all(charges.memory) + charges.fitting + for_all(charges.eavesdropper);
    let found = terms.message_bits.saturating_sub(charged);
    if found.min(terms.secure_bits) < policy.min_secure_bits {
        return Err(Error::Weak {
            found: found.min(terms.secure_bits),
            needed: policy.min_secure_bits,
        });
    }
    let chance = for_all(charges.reserve) + 6 * for_all(charges.memory).isqrt();
    if found + for_all(charges.eavesdropper) + chance < terms.secure_bits {
        return Err(Error::Weak {
            found,
            needed: terms.secure_bits,
        });
    }
    Ok(found)
}

/// Reproduces the secret from the nodes `own`, if `judge` takes their labels. The offer's noise model
/// serves the decoder alone.
pub(super) fn decode(
    offer: &Offer,
    own: &Conditioned,
    judge: Judge<'_>,
) -> Result<Reproduction, Error> {
    let ((profile, helper), places) = (offer.parts(), offer.recipe().places());
    let profile = Profile::parse(profile)?;
    let noise = &profile.description().channel.noise;
    // The decoder expects the offerer's node plus noise, which has the variance 1 + σ².
    let values = series(places.len(), |node| {
        own.nodes[places[node]] * f64::from(noise.node_sigma(node)).hypot(1.0)
    });
    let erased = mask(
        &places
            .iter()
            .map(|&place| !own.held[place])
            .collect::<Vec<_>>(),
    );
    let guard = Guard::Receiver {
        erased: &erased,
        judge,
    };
    let mut workspace = vec![0; profile.workspace_len()];
    Ok(reproduce_guarded(
        &profile,
        helper,
        &Readout::new(&values),
        guard,
        &mut workspace,
    )?)
}

#[cfg(test)]
mod tests;
