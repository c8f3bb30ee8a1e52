//! Forgers who search over all that an offer lets them choose.

use rand::seq::IndexedRandom;

use super::*;
use crate::agree::{OfferOptions, offer};
use crate::gaussian::cdf;

/// A simulated series in whole levels, of which its deviation spans this many.
fn levels(memory: f64, deviation: f64, seed: u64) -> Trace {
    let scale = deviation * (1.0 - memory * memory).sqrt();
    let values = Vec::from_iter(
        trace(memory, seed)
            .values()
            .iter()
            .map(|v| (scale * v).round()),
    );
    Trace::new(values, 1, false).unwrap()
}

impl Forgery {
    /// Takes these `subregions` and a code of `bits` for the nodes of the recipe.
    fn recode(&mut self, subregions: usize, bits: usize) {
        let nodes = self.recipe.nodes();
        let model = Model::gaussian(Snr::from_db(0.0).unwrap(), nodes);
        self.frozen = Ranking::new(&model.channel(2, 1).unwrap(), nodes).frozen(bits);
        self.description.channel = model.channel(2, subregions).unwrap();
        self.description.conditioning = model.conditioning;
        self.description.secure_bits = 128;
    }

    /// Whether the offer for `nodes` opens on `victim` without the fit test, and with it.
    fn outcome(&self, nodes: &[f64], victim: &Trace) -> (bool, bool) {
        let offer = self.enrol(nodes).0;
        let steered = decode(&offer, &self.view(victim), &|_| true).is_ok();
        (steered, accept(victim, &offer, &Policy::default()).is_ok())
    }
}

/// Values on either side of the median, which steer the decoder whatever it reads.
fn central(count: usize, random: &mut Xoshiro256PlusPlus) -> Series {
    series(count, |_| random.random_range(-0.01..0.01))
}

#[test]
fn a_few_nodes_that_are_declared_very_noisy_do_not_open_a_blind_offer() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let mut forgery = Forgery::new(0.0, 300);
    forgery.recipe.filter.order = 1;
    forgery.recode(4, 300);
    let noise = &mut forgery.description.channel.noise;
    noise.sigma = 0.005;
    noise.node_scales =
        Vec::from_iter((0..NODES).map(|node| if node % 32 == 0 { 880.0 } else { 50.0 }));
    for seed in 0..3 {
        let outcome = forgery.outcome(&central(NODES, random), &levels(0.5, 6.0, seed));
        assert_eq!(outcome, (true, false));
    }
}

#[test]
fn no_choice_of_fields_opens_a_blind_offer() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let (sound, mut steered) = (Forgery::new(0.0, 300), 0);
    for seed in 0..48 {
        let mut forgery = Forgery {
            description: sound.description.clone(),
            recipe: sound.recipe.clone(),
            frozen: Vec::new(),
        };
        let recipe = &mut forgery.recipe;
        recipe.filter.order = *[0, 0, 1, 16].choose(random).unwrap();
        recipe.thinning = *[1, 1, 2].choose(random).unwrap();
        let (period, skipped) = *[(2, 0), (4, 1), (512, 128)].choose(random).unwrap();
        recipe.span.held = Vec::from_iter((0..NODES).map(|probe| probe % period >= skipped));
        recipe.span.held.reverse();
        recipe.span.held[0] = true;
        forgery.recode(
            *[2, 8, 32].choose(random).unwrap(),
            random.random_range(260..340),
        );
        let (nodes, places) = (forgery.recipe.nodes(), forgery.recipe.places());
        let description = &mut forgery.description;
        description.list = *[1, 8].choose(random).unwrap();
        description.channel.noise.sigma = *[0.03, 0.1, 0.3, 1.0].choose(random).unwrap();
        let (wide, share) = (
            4.4 / description.channel.noise.sigma,
            random.random_range(0.0..0.2),
        );
        description.channel.noise.node_scales =
            Vec::from_iter((0..nodes).map(|_| if random.random_bool(share) { wide } else { 1.0 }));
        // Her best guess without the trace: the middle, or a rise with time as ties might have.
        let slope = *[0.0, 0.0, 0.3, 1.0].choose(random).unwrap();
        let middle = central(nodes, random);
        let steps = (NODES / forgery.recipe.thinning) as f64;
        let guess = series(nodes, |node| {
            middle[node] + slope * quantile((places[node] as f64 + 0.5) / steps)
        });
        let deviation = *[0.7, 2.0, 100.0].choose(random).unwrap();
        let victim = levels(*[0.0, 0.3].choose(random).unwrap(), deviation, seed);
        let (reached, opened) = forgery.outcome(&guess, &victim);
        assert!(!opened, "seed {seed}");
        steered += usize::from(reached);
    }
    assert!(
        steered >= 12,
        "only {steered} forgeries came as far as the fit test"
    );
}

#[test]
fn the_order_of_equal_values_does_not_follow_the_time() {
    let own = Forgery::new(0.0, 300).view(&levels(0.0, 0.7, 1));
    let time = series(NODES, |place| place as f64 - 0.5 * NODES as f64);
    // Ranked by their place, they would correlate with it by 0.35.
    let correlation = crate::agree::regression::correlation(&own.nodes, &time);
    assert!(correlation.abs() < 0.08, "{correlation}");
}

#[test]
fn cells_that_hedge_lose_what_they_gain_by_it() {
    let own = Forgery::new(0.0, 300).view(&trace(0.0, 1));
    // Of 16 cells, the forger knows which of 8 pairs a node lies in.
    let pair = |place: usize| (16.0 * cdf(own.nodes[place])) as usize % 8;
    let bits = |cell: &dyn Fn(usize) -> usize| {
        information_bits(&own, 16, (0..NODES).map(|place| (place, cell(place))))
    };
    let hedged = bits(&|place| pair(place) + 4);
    let spread = bits(&|place| 2 * pair(place) + place % 2);
    // The middle of the pair fits better, by under half a bit a node, and fills half of the cells.
    assert!(
        hedged < 0.0 && (400.0..650.0).contains(&spread),
        "{hedged}, {spread}"
    );
}

/// What the subregions of an offer tell of each node's rank, spread over the source.
fn from_subregions(genuine: &Offer, random: &mut Xoshiro256PlusPlus) -> Series {
    let profile = Profile::parse(genuine.parts().0).unwrap();
    let helper = pufkit_core::helper::Helper::parse(&profile, genuine.parts().1).unwrap();
    series(profile.nodes(), |node| {
        let within = helper.subregion(node) as f64 + random.random_range(0.001..0.999);
        quantile(within / genuine.terms().subregions as f64)
    })
}

#[test]
fn an_offer_tells_a_forger_nothing_of_single_nodes_and_one_that_did_says_so() {
    let (victim, random) = (trace(0.0, 1), &mut Xoshiro256PlusPlus::seed_from_u64(3));
    let mut forgery = Forgery::new(0.0, 260);
    // The control: an offer with subregions, as version 0.1.0 made them for a stated SNR.
    let mut leaky = Forgery::new(0.0, 260);
    leaky.recode(4, 600);
    let leaky = leaky.enrol(&leaky.nodes(&victim)).0;
    forgery.recode(8, 260);
    assert_eq!(
        forgery.outcome(&from_subregions(&leaky, random), &victim),
        (true, true)
    );
    assert_eq!(leaky.terms().forgery_bits, 0);

    for snr_db in [
        None,
        Some(3.0),
        Some(6.0),
        Some(10.0),
        Some(15.0),
        Some(25.0),
    ] {
        let options = OfferOptions {
            snr_db,
            ..OfferOptions::default()
        };
        let genuine = offer(&victim, &options).unwrap().offer;
        let profile = Profile::parse(genuine.parts().0).unwrap();
        let mut levels = profile.description().code().unwrap().levels();
        assert!(levels.all(|level| level.dimension() >= 128), "{snr_db:?}");
        assert!(
            (1..128).contains(&genuine.terms().forgery_bits),
            "{snr_db:?}"
        );
        forgery.recipe = genuine.recipe().clone();
        forgery.recode(8, 260);
        assert!(
            !forgery
                .outcome(&from_subregions(&genuine, random), &victim)
                .1,
            "{snr_db:?}"
        );
    }
}
