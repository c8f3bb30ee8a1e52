//! Forged offers: well formed, with good checksums and tags, and wrong in what they say.

mod forgers;

use std::convert::Infallible;

use proptest::prelude::*;
use pufkit_coding::polar::{inverse_transform, transform};
use pufkit_core::host::{Draft, Scaling, Screening, Writer, syndrome};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::super::alignment::Span;
use super::super::format::profile_with;
use super::super::recipe::{Axis, Filter, Recipe};
use super::*;
use crate::design::{Model, Ranking};
use crate::numerics::regression::Series;
use crate::scheme::Frozen;
use crate::{Key, Regions, Snr};

const NODES: usize = 2048;

/// A simulated series with this correlation from one probe to the next.
fn trace(memory: f64, seed: u64) -> Trace {
    let (mut random, mut last) = (Xoshiro256PlusPlus::seed_from_u64(seed), 0.0);
    let values = (0..NODES).map(|_| {
        last = memory * last + random.sample::<f64, _>(rand_distr::StandardNormal);
        last
    });
    Trace::new(values.collect(), 1, false).unwrap()
}

/// All that a forger chooses.
struct Forgery {
    recipe: Recipe,
    description: Description<'static, Vec<f32>>,
    frozen: Vec<Frozen>,
}

impl Forgery {
    /// An offer on the signs of unfiltered probes, with the best `bits` bit channels at `snr_db`.
    fn new(snr_db: f64, bits: usize) -> Self {
        let model = Model::gaussian(Snr::from_db(snr_db).unwrap(), NODES);
        let channel = model.channel(2, 1).unwrap();
        Self {
            recipe: Recipe {
                subcarriers: 1,
                complex: false,
                span: Span::first_of(&Numbering::of(&trace(0.0, 0)), NODES),
                channels: 1,
                axis: Axis::Time,
                thinning: 1,
                filter: Filter {
                    order: 0,
                    neighbours: 0,
                },
                components: vec![0],
            },
            frozen: Ranking::new(&channel, NODES).frozen(bits),
            description: Description {
                conditioning: pufkit_core::host::Conditioning::identity(NODES),
                screening: Screening {
                    max_tied: NODES,
                    max_divergence: 1.0,
                    ..Screening::independent(NODES)
                },
                channel,
                scheme: Scheme::Syndrome,
                list: 8,
                message_bits: 0,
                scheme_bits: 0,
                secure_bits: bits.min(256),
                fit_bits: 0,
                frozen: &[],
                extension: &[],
                is_version_3: false,
            },
        }
    }

    fn view(&self, trace: &Trace) -> Conditioned {
        Conditioned::repeatable(
            &Excerpt::of(trace, &Numbering::of(trace), &self.recipe).unwrap(),
            &self.recipe,
        )
    }

    fn nodes(&self, trace: &Trace) -> Series {
        let (own, places) = (self.view(trace), self.recipe.places());
        series(places.len(), |node| own.nodes[places[node]])
    }

    /// The offer for the cells of `nodes`. Unlike an honest offerer, she tests nothing.
    fn enrol(&self, nodes: &[f64]) -> (Offer, Secret) {
        let message_bits = self
            .frozen
            .iter()
            .map(|level| level.code(nodes.len()).unwrap().dimension())
            .sum();
        let masks: Vec<_> = self
            .frozen
            .iter()
            .flat_map(|level| level.0.clone())
            .collect();
        let description = Description {
            message_bits,
            scheme_bits: self.frozen.len() * nodes.len() - message_bits,
            frozen: &masks,
            ..self.description.clone()
        };
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
        let random = &mut |bytes: &mut [u8]| {
            generator.fill_bytes(bytes);
            Ok::<_, Infallible>(())
        };
        let bytes = profile_with(description, &self.recipe);
        let profile = Profile::parse(&bytes).unwrap();
        let (regions, code) = (
            &self.description.channel.regions,
            profile.description().code().unwrap(),
        );
        let mut helper = vec![0; profile.helper_len()];
        let mut draft = Draft::new(&profile, &mut helper, random).unwrap();
        let (mut subregions, mut labels) = (draft.payload(), Vec::new());
        for &node in nodes {
            let (label, subregion) = regions.split(regions.cell_of(node as f32));
            subregions.push(subregion as u32, regions.subregion_bits());
            labels.push(label);
        }
        syndrome::hide(code, &mut labels, &mut draft.scheme_bits());
        let secret = draft.seal(&mut code.message(&labels));
        (
            Offer::assemble(&self.recipe, &bytes, &helper).unwrap(),
            secret,
        )
    }

    /// What the default policy says to this offer, made from the accepting side's own trace so
    /// that nothing but the policy can stop it.
    fn verdict(&self, trace: &Trace) -> Result<Accepted, Error> {
        accept(trace, &self.enrol(&self.nodes(trace)).0, &Policy::default())
    }
}

#[test]
fn an_offer_holds_a_profile_of_version_1_and_none_of_version_3() {
    let (white, forgery) = (trace(0.0, 1), Forgery::new(3.0, 400));
    let (offer, _) = forgery.enrol(&forgery.nodes(&white));
    let (profile, helper) = offer.parts();
    assert_eq!(profile[4..6], [1, 0]);
    let (mut description, _) = Description::<Vec<f32>>::parse(profile).unwrap();
    assert!(Offer::assemble(offer.recipe(), &description.to_bytes(), helper).is_ok());
    description.is_version_3 = true;
    assert_eq!(
        Offer::assemble(offer.recipe(), &description.to_bytes(), helper),
        Err(Error::Damaged("its profile is not an offer's"))
    );
}

#[test]
fn a_short_message_cannot_claim_a_key() {
    let white = trace(0.0, 1);
    assert!(Forgery::new(3.0, 400).verdict(&white).is_ok());
    assert!(matches!(
        Forgery::new(3.0, 160).verdict(&white),
        Err(Error::Weak { needed: 128, .. })
    ));
    assert!(matches!(
        Forgery::new(3.0, 256).verdict(&white),
        Err(Error::Weak { needed: 256, .. })
    ));
}

#[test]
fn a_recipe_that_leaves_the_nodes_predictable_is_refused() {
    let (mut forgery, slow) = (Forgery::new(3.0, 400), trace(0.8, 1));
    assert!(matches!(
        forgery.verdict(&slow),
        Err(Error::Weak { found: 0, .. })
    ));
    forgery.recipe.filter.order = 1;
    assert!(forgery.verdict(&slow).is_ok());
}

#[test]
fn a_scheme_that_voids_the_bounds_is_refused() {
    let changes: [fn(&mut Description<'_, Vec<f32>>); 7] = [
        |d| {
            d.conditioning.scaling = Scaling::Fixed {
                offset: 0.1,
                gain: 1.0,
            }
        },
        |d| d.conditioning.common = vec![0.1; NODES],
        |d| d.channel.regions.limits = vec![0.2],
        |d| {
            d.channel.regions.source = Source::Piecewise {
                low: -2.0,
                high: 2.0,
            }
        },
        |d| d.channel.noise.region_scales = vec![1.0, 2.0],
        |d| d.channel.noise.sigma = 0.001,
        |d| d.channel.metric = Metric::Centroid,
    ];
    let (white, sound) = (trace(0.0, 1), Forgery::new(3.0, 400));
    for (index, change) in changes.iter().enumerate() {
        let mut description = sound.description.clone();
        change(&mut description);
        let forgery = Forgery {
            description,
            recipe: sound.recipe.clone(),
            frozen: sound.frozen.clone(),
        };
        assert!(
            matches!(forgery.verdict(&white), Err(Error::Policy(_))),
            "change {index}"
        );
    }
}

/// The forger puts the message on the lowest level of fine regions, on bit channels so poor that
/// their LLRs round to 0. The decoder then decides for zeros, and reaches a word whose key the
/// forger knows. A faint guess at the trace makes that word fit better than chance, which is all
/// that the offer's own threshold asks.
#[test]
fn a_decoder_that_is_steered_to_a_known_key_gives_none() {
    const REGIONS: usize = 128;
    let mut forgery = Forgery::new(-12.0, 128);
    let regions = Regions::uniform(REGIONS, 1).unwrap().cells;
    forgery.frozen = vec![Frozen::all_but(NODES, []); regions.levels()];
    forgery.frozen[0] = Frozen::all_but(
        NODES,
        (0..3 * NODES / 4).filter(|index| index.count_ones() <= 5),
    );
    forgery.description.channel.regions = regions.clone();
    let key = |secret: &Secret| Key::derive(secret, b"", None).unwrap();
    let mut steered = 0;
    for seed in 1..=3 {
        let victim = trace(0.0, seed);
        let (truth, noise) = (
            forgery.nodes(&victim),
            forgery.nodes(&trace(0.0, 100 + seed)),
        );
        let guess = |node: usize| regions.cell_of((0.28 * truth[node] + 0.96 * noise[node]) as f32);
        let mut lowest: Vec<_> = (0..NODES).map(|node| guess(node) as u8 & 1).collect();
        inverse_transform(&mut lowest);
        (0..NODES).for_each(|index| lowest[index] &= u8::from(forgery.frozen[0].contains(index)));
        transform(&mut lowest);
        let label = |node: usize| guess(node) & !1 | usize::from(lowest[node]);
        let (offer, known) = forgery.enrol(&series(NODES, |node| {
            quantile((label(node) as f64 + 0.5) / REGIONS as f64)
        }));

        assert_eq!(
            accept(&victim, &offer, &Policy::default()).err(),
            Some(Error::NoKey)
        );
        if let Ok(opened) = decode(&offer, &forgery.view(&victim), &|_| true) {
            assert_eq!(key(&opened.secret), key(&known));
            steered += 1;
        }
    }
    assert!(steered > 0, "the forgery must work without the fit test");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The checksum of an offer stops random damage before it reaches the recipe, but not a forger.
    #[test]
    fn an_altered_recipe_is_refused_or_runs(
        hops in any::<bool>(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![0..4u8, any::<u8>()]), 1..3),
    ) {
        let values = trace(0.5, 1).values()[..40 * 32].to_vec();
        let own = Trace::new(values, 16, true).unwrap().with_sequence((0..41).filter(|&n| n != 9).collect()).unwrap();
        let channels = if hops { 3 } else { 1 };
        let own = own.with_channels((0..40).map(|probe| (probe % channels) as f64).collect()).unwrap();
        let log = Numbering::of(&own);
        let mut writer = Writer::default();
        Recipe {
            subcarriers: 16,
            complex: true,
            span: Span::first_of(&log, 41),
            channels,
            axis: Axis::Time,
            thinning: 1,
            filter: Filter { order: 2, neighbours: 1 },
            components: vec![0, 5],
        }
        .write(&mut writer);
        for (index, byte) in edits {
            *index.get_mut(&mut writer.0) = byte;
        }
        if let Ok(recipe) = Recipe::parse(&writer.0, hops) {
            let mut again = Writer::default();
            recipe.write(&mut again);
            prop_assert_eq!(again.0, writer.0);
            if let Ok(excerpt) = Excerpt::of(&own, &log, &recipe) {
                let view = Conditioned::repeatable(&excerpt, &recipe);
                prop_assert!(recipe.places().iter().all(|&place| view.nodes[place].is_finite()));
            }
        }
    }
}
