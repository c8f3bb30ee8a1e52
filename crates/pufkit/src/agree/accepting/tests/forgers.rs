//! Forgers who search over all that an offer lets them choose.

use rand::seq::IndexedRandom;

use super::*;
use crate::agree::{OfferOptions, offer};
use crate::numerics::gaussian::cdf;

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
        self.description.conditioning = pufkit_core::host::Conditioning::identity(nodes);
        self.description.secure_bits = 128;
    }

    /// Puts the message on bit channels that are erased because the victim has only this many
    /// `probes`, and changes `guess` so that it is zero there. That is what the decoder decides for.
    fn hide_behind_gaps(&mut self, guess: &[f64], bits: usize, probes: usize) -> Series {
        let (nodes, places) = (guess.len(), self.recipe.places());
        let lacks = |place: &usize| place * self.recipe.thinning >= probes;
        let erased = erased_channels(&Vec::from_iter(places.iter().map(lacks)));
        let worst = || (0..nodes).filter(|&position| erased[position]).take(bits);
        self.frozen = vec![Frozen::all_but(nodes, worst())];
        let mut signs = Vec::from_iter(guess.iter().map(|&node| u8::from(node > 0.0)));
        inverse_transform(&mut signs);
        worst().for_each(|position| signs[position] = 0);
        transform(&mut signs);
        series(nodes, |node| {
            guess[node].abs() * (2.0 * f64::from(signs[node]) - 1.0)
        })
    }

    /// How far the offer for `nodes` gets on `victim`.
    fn outcome(&self, nodes: &[f64], victim: &Trace) -> Reached {
        let offer = self.enrol(nodes).0;
        match accept(victim, &offer, &Policy::default()) {
            Ok(_) => Reached::Key,
            Err(Error::NoKey) if decode(&offer, &self.view(victim), &|_| true).is_ok() => {
                Reached::FitTest
            }
            Err(Error::NoKey) => Reached::Decoder,
            Err(_) => Reached::Policy,
        }
    }
}

/// The bit channels of a polar code that carry nothing if these `nodes` are erased.
fn erased_channels(nodes: &[bool]) -> Vec<bool> {
    if nodes.len() == 1 {
        return nodes.into();
    }
    let (sums, right) = nodes.split_at(nodes.len().div_ceil(2));
    let either = Vec::from_iter((0..sums.len()).map(|at| sums[at] || right.get(at) == Some(&true)));
    let both = Vec::from_iter((0..right.len()).map(|at| sums[at] && right[at]));
    [erased_channels(&either), erased_channels(&both)].concat()
}

/// Where a forgery ends.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reached {
    Policy,
    Decoder,
    /// This is the control: with the fit test switched off, the forger's key comes.
    FitTest,
    Key,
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
    forgery.recode(8, 380);
    let noise = &mut forgery.description.channel.noise;
    noise.sigma = 0.005;
    noise.node_scales =
        Vec::from_iter((0..NODES).map(|node| if node % 32 == 0 { 880.0 } else { 50.0 }));
    for seed in 0..3 {
        let outcome = forgery.outcome(&central(NODES, random), &levels(0.5, 6.0, seed));
        assert_eq!(outcome, Reached::FitTest);
    }
}

#[test]
#[ignore = "slow"]
fn no_choice_of_fields_opens_a_blind_offer() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let (sound, mut steered) = (Forgery::new(0.0, 300), 0);
    for seed in 0..24 {
        let mut forgery = Forgery {
            description: sound.description.clone(),
            recipe: sound.recipe.clone(),
            frozen: Vec::new(),
        };
        let recipe = &mut forgery.recipe;
        recipe.filter.order = *[0, 0, 1, 16].choose(random).unwrap();
        recipe.thinning = *[1, 1, 2].choose(random).unwrap();
        let (period, skipped) = *[(2, 0), (4, 1), (512, 128)].choose(random).unwrap();
        // She may list probes beyond the end of the victim's log.
        let spanned = NODES * *[8, 15, 15].choose(random).unwrap() / 8;
        recipe.span.numbered = true;
        recipe.span.held = Vec::from_iter((0..spanned).map(|probe| probe % period >= skipped));
        recipe.span.held.reverse();
        recipe.span.held[0] = true;
        // The shortest message that the accepting side's count is likely to pass.
        let (subregions, bits) = *[(2, 320), (8, 380), (16, 460)].choose(random).unwrap();
        let bits = (bits + 4 * recipe.filter.order) * spanned / NODES;
        forgery.recode(subregions, bits);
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
        let steps = (spanned / forgery.recipe.thinning) as f64;
        let mut guess = series(nodes, |node| {
            middle[node] + slope * quantile((places[node] as f64 + 0.5) / steps)
        });
        if spanned > NODES {
            guess = forgery.hide_behind_gaps(&guess, bits, NODES);
        }
        let deviation = *[0.7, 2.0, 100.0].choose(random).unwrap();
        let victim = levels(*[0.0, 0.3].choose(random).unwrap(), deviation, seed);
        let victim = victim.with_sequence((0..NODES as u64).collect()).unwrap();
        let reached = forgery.outcome(&guess, &victim);
        assert_ne!(reached, Reached::Key, "seed {seed}");
        steered += usize::from(reached == Reached::FitTest);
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
    let correlation = crate::numerics::regression::correlation(&own.nodes, &time);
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
    let helper = pufkit_core::host::Helper::open(&profile, genuine.parts().1, None).unwrap();
    series(profile.nodes(), |node| {
        let within =
            helper.payload().subregions.at(node) as f64 + random.random_range(0.001..0.999);
        quantile(within / genuine.terms().subregions as f64)
    })
}

/// The offer that an honest end makes from `trace`.
fn genuine(trace: &Trace, snr_db: Option<f64>) -> Offer {
    let options = OfferOptions {
        snr_db,
        ..OfferOptions::default()
    };
    offer(trace, &options).unwrap().offer
}

#[test]
#[ignore = "slow"]
fn an_offer_tells_a_forger_nothing_of_single_nodes_and_one_that_did_says_so() {
    let (victim, random) = (trace(0.0, 1), &mut Xoshiro256PlusPlus::seed_from_u64(3));
    let mut forgery = Forgery::new(0.0, 260);
    // The control: an offer with subregions, as version 0.1.0 made them for a stated SNR.
    let mut leaky = Forgery::new(0.0, 260);
    leaky.recode(4, 600);
    let leaky = leaky.enrol(&leaky.nodes(&victim)).0;
    forgery.recode(1, 260);
    assert_eq!(
        forgery.outcome(&from_subregions(&leaky, random), &victim),
        Reached::Key
    );
    assert_eq!(leaky.terms().forgery_bits, 0);

    for snr_db in [None, Some(6.0), Some(10.0), Some(15.0), Some(25.0)] {
        let genuine = genuine(&victim, snr_db);
        let profile = Profile::parse(genuine.parts().0).unwrap();
        let mut levels = profile.description().code().unwrap().levels();
        assert!(levels.all(|level| level.dimension() >= 128), "{snr_db:?}");
        forgery.recipe = genuine.recipe().clone();
        forgery.recode(1, 260);
        let reached = forgery.outcome(&from_subregions(&genuine, random), &victim);
        assert_eq!(reached, Reached::Decoder, "{snr_db:?}");
    }
}

/// The bits that a reader of `genuine` must guess to know the lowest label bit of these `nodes`:
/// the rank of the lowest level's code on them.
fn bits_to_guess(genuine: &Offer, nodes: &[usize]) -> usize {
    let profile = Profile::parse(genuine.parts().0).unwrap();
    let mut levels = profile.description().code().unwrap().levels();
    let mut basis: Vec<(usize, Vec<u128>)> = Vec::new();
    for position in levels.next().unwrap().message_positions() {
        let mut word = vec![0; profile.nodes()];
        word[position] = 1;
        transform(&mut word);
        let mut row = vec![0u128; nodes.len().div_ceil(128)];
        for (index, &node) in nodes.iter().enumerate() {
            row[index / 128] |= u128::from(word[node]) << (index % 128);
        }
        let is_set = |row: &[u128], index: usize| row[index / 128] >> (index % 128) & 1 == 1;
        for (pivot, earlier) in &basis {
            if is_set(&row, *pivot) {
                row.iter_mut().zip(earlier).for_each(|(a, b)| *a ^= b);
            }
        }
        let pivot = (0..nodes.len()).find(|&index| is_set(&row, index));
        basis.extend(pivot.map(|pivot| (pivot, row)));
    }
    basis.len()
}

/// She picks nodes that the genuine code ties together, guesses their labels, and makes an offer
/// on their probes alone. Her right guess is simulated by handing her the signs, and she pays for
/// the lowest level only.
#[test]
#[ignore = "slow"]
fn a_forger_who_guesses_part_of_the_message_needs_the_forgery_bits() {
    for (probes, snr_db) in [(NODES, None), (1500, None), (1500, Some(20.0))] {
        let victim = Trace::new(trace(0.0, 1).values()[..probes].into(), 1, false).unwrap();
        let genuine = genuine(&victim, snr_db);
        let (stated, places) = (genuine.terms().forgery_bits, genuine.recipe().places());
        let mut forgery = Forgery::new(0.0, 260);
        forgery.recipe = genuine.recipe().clone();
        let known = forgery.view(&victim).nodes;
        let mut cheapest_win = None;
        for stride in [16, 8, 4, 2] {
            let size = probes / stride;
            let runs = (0..stride).map(|run| Vec::from_iter(run * size..(run + 1) * size));
            let combs = (0..stride).map(|first| Vec::from_iter((first..probes).step_by(stride)));
            let priced = runs
                .chain(combs)
                .map(|nodes| (bits_to_guess(&genuine, &nodes), nodes));
            let (price, nodes) = priced.min().unwrap();
            // The rule behind the figure: no set of nodes is cheaper than the rate.
            assert!(128 * price >= stated * size, "{price} for {size}, {stated}");
            forgery.recipe.span.held.fill(false);
            for node in nodes {
                forgery.recipe.span.held[places[node]] = true;
            }
            if size <= 260 {
                // Too few for a message that passes the accepting side's count.
                continue;
            }
            forgery.recode(1, 260);
            forgery.description.channel.noise.sigma = 0.1;
            let own = forgery.recipe.places();
            let signs = series(own.len(), |node| known[own[node]].signum());
            if forgery.outcome(&signs, &victim) == Reached::Key {
                cheapest_win = cheapest_win.or(Some(price));
            }
        }
        let price = cheapest_win.expect("she must win with enough guesses");
        let whole = genuine.terms().message_bits;
        assert!(
            stated > 0 && (stated..whole).contains(&price),
            "{price}, {stated}"
        );
    }
}
