//! Making an offer.

use std::convert::Infallible;
use std::sync::Arc;

use pufkit_core::host::Description;
use pufkit_core::{Profile, RandomSource, Readout, Secret};
use pufkit_data::Trace;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use zeroize::Zeroizing;

use super::alignment::{MAX_PROBES, Numbering};
use super::coding::{Designer, Rankings, TYPICAL_SNR_DB};
use super::conditioning::Conditioned;
use super::entropy::{Assessment, Charges, check_eve_correlation};
use super::format::{Offer, profile_with};
use super::planning::Plan;
use super::recipe::Recipe;
use super::screening::screen;
use crate::error::agreement::Error;
use crate::numerics::regression::{correlation, series};

/// What the offerer knows beyond its own trace.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OfferOptions {
    /// The reciprocity: the variance of the channel over that of the noise at each end, from −10
    /// to 60 dB. The code then carries the most bits that this allows. Without it, the code is the
    /// most tolerant one that leaves a 256-bit key. If the radio hops, the variance is that of the
    /// trace as logged, with the levels of the channels.
    pub snr_db: Option<f64>,
    /// The highest correlation that an eavesdropper's nodes are taken to have with this end's,
    /// from 0 to 0.99. What she would learn is charged.
    pub eve_correlation: f64,
    /// The sequence numbers of the probes that the other end has, if it told them. Only those are
    /// used, so that none is lost to it.
    pub peer_sequence: Option<Vec<u64>>,
}

pufkit_data::builders!(OfferOptions { snr_db: f64, eve_correlation: f64, peer_sequence: Vec<u64> });

impl OfferOptions {
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.snr_db.is_some_and(|db| !(-10.0..=60.0).contains(&db)) {
            return Err(Error::Option("the SNR must be from -10 to 60 dB"));
        }
        check_eve_correlation(self.eve_correlation)
    }
}

/// An offer, and the secret that it hides.
#[derive(Debug)]
#[non_exhaustive]
pub struct Offered {
    /// What to send.
    pub offer: Offer,
    /// The root of the keys; see [`Key::derive`](crate::Key::derive).
    pub secret: Secret,
    /// The SNR at each end that the code is built for, in dB.
    pub snr_db: f64,
    /// What lies between the message bits and the secure bits.
    pub charges: Charges,
}

/// Makes an offer from the first probes of `trace`: as many as give 16,384 nodes, and 65,536 at
/// most. The [module's page](super) has an example.
///
/// Make one offer from a stretch of probes: a second one leaks more, and keys from overlapping
/// stretches are not independent.
///
/// # Errors
/// If the channel is flat or predictable, if any part of `trace` shows it to be periodic or
/// retraced, or if it leaves fewer than 128 secure bits.
pub fn offer(trace: &Trace, options: &OfferOptions) -> Result<Offered, Error> {
    let random = &mut getrandom::fill;
    let draft = Draft::new(trace, options, random)?;
    screen(trace)?;
    draft.seal(options, random)
}

/// An estimate of how many probes like those of `trace` give a 256-bit key, at the SNR of `options`
/// or else at 10 dB. It is `None` if no offer can hold that many, or if more would not help.
///
/// # Errors
/// If an option is out of range, or if `trace` gives no nodes to judge by.
pub fn probes_needed(trace: &Trace, options: &OfferOptions) -> Result<Option<usize>, Error> {
    let draft = Draft::new(trace, options, &mut seeded(0))?;
    let assessment = Assessment::new(&draft.own, options.eve_correlation, None);
    Ok(draft.probes_needed(&assessment, options.snr_db))
}

/// Randomness for an offer whose key is never used.
pub(super) fn seeded(seed: u64) -> impl RandomSource {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    move |bytes: &mut [u8]| {
        generator.fill_bytes(bytes);
        Ok::<_, Infallible>(())
    }
}

/// The offerer's nodes, before a code is chosen.
pub(super) struct Draft {
    /// The recipe, and what it was chosen from.
    pub plan: Plan,
    /// The nodes.
    pub own: Conditioned,
    /// The share of the probes that the other end is expected to lack.
    loss: f64,
    /// What choosing a code has worked out, which drafts may share.
    pub rankings: Arc<Rankings>,
}

impl Draft {
    /// Chooses a recipe for `trace` and runs it.
    pub fn new(
        trace: &Trace,
        options: &OfferOptions,
        random: &mut dyn RandomSource,
    ) -> Result<Self, Error> {
        options.check()?;
        let mut log = Numbering::of(trace);
        if let Some(theirs) = &options.peer_sequence {
            log.keep_shared(&Numbering::logged(theirs))?;
        }
        let plan = Plan::choose(trace, &log, options.snr_db.unwrap_or(TYPICAL_SNR_DB))?;
        let recipe = &plan.recipe;
        let values = recipe.span.held.len() * recipe.subcarriers * recipe.parts();
        let mut noise = Zeroizing::new(vec![0; 2 * values]);
        random.fill(&mut noise)?;
        let draws = noise.as_chunks().0;
        let uniform = |index: usize| (f64::from(u16::from_le_bytes(draws[index])) + 0.5) / 65_536.0;
        let own = Conditioned::new(&plan.excerpt, recipe, uniform);
        // One direction of a link loses about as many packets as the other.
        let loss = match options.peer_sequence {
            None => 1.0 - recipe.span.count() as f64 / recipe.span.held.len() as f64,
            Some(_) => 0.0,
        };
        Ok(Self {
            plan,
            own,
            loss,
            rankings: Arc::default(),
        })
    }

    /// Assesses the nodes, chooses the code and enrols them.
    pub fn seal(
        &self,
        options: &OfferOptions,
        random: &mut dyn RandomSource,
    ) -> Result<Offered, Error> {
        let assessment = Assessment::new(&self.own, options.eve_correlation, None);
        self.seal_under(&assessment, options.snr_db, random)
    }

    /// The same under an `assessment` that is made already, which takes longer than the rest.
    pub fn seal_under(
        &self,
        assessment: &Assessment<'_>,
        snr_db: Option<f64>,
        random: &mut dyn RandomSource,
    ) -> Result<Offered, Error> {
        let (own, recipe) = (&self.own, &self.plan.recipe);
        let places = recipe.places();
        let code = self.designer(assessment).choose(snr_db)?;
        let nodes = series(places.len(), |node| own.dithered[places[node]]);
        let (description, _) = Description::parse(code.profile.as_bytes())?;
        let (offer, secret) = enrol(description, recipe, &nodes, random)?;
        Ok(Offered {
            offer,
            secret,
            snr_db: code.snr_db,
            charges: code.charges,
        })
    }

    /// See [`probes_needed`].
    pub fn probes_needed(&self, assessment: &Assessment<'_>, snr_db: Option<f64>) -> Option<usize> {
        let snr_db = snr_db.unwrap_or(TYPICAL_SNR_DB);
        let growth = self.designer(assessment).growth(snr_db)?;
        let probes = (growth * self.plan.recipe.span.count() as f64).ceil() as usize;
        (probes <= MAX_PROBES).then_some(probes)
    }

    fn designer<'a>(&'a self, assessment: &'a Assessment<'a>) -> Designer<'a> {
        let (own, places) = (&self.own, self.plan.recipe.places());
        Designer {
            assessment,
            reciprocity: &self.plan.reciprocity,
            components: places.iter().map(|place| place % own.width).collect(),
            ties: correlation(&own.nodes, &own.dithered),
            loss: self.loss,
            rankings: &self.rankings,
        }
    }
}

/// The offer that enrols `nodes` under `description` and `recipe`.
fn enrol(
    description: Description<'_, Vec<f32>>,
    recipe: &Recipe,
    nodes: &[f64],
    random: &mut dyn RandomSource,
) -> Result<(Offer, Secret), Error> {
    let bytes = profile_with(description, recipe);
    let profile = Profile::parse(&bytes)?;
    let (mut helper, mut workspace) = (
        vec![0; profile.helper_len()],
        vec![0; profile.workspace_len()],
    );
    let secret = pufkit_core::enroll(
        &profile,
        &Readout::new(nodes),
        random,
        &mut helper,
        &mut workspace,
    )?;
    Ok((Offer::assemble(recipe, &bytes, &helper)?, secret))
}
