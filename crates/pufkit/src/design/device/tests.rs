//! Designs against the bound of their own tables, over a seeded family of models.

use pufkit_coding::noise::Noise;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::*;
use crate::design::design_model;
use crate::export::Tables;
use crate::numerics::gaussian;
use crate::reliability::Simulator;
use crate::source::Shape;
use crate::{DesignOptions, Snr};

/// Gaussian nodes whose noise has spikes of the two widths that a fit gives them.
fn spiked(db: f64, nodes: usize, share: f32) -> Model<'static> {
    let mut model = Model::gaussian(Snr::from_db(db).unwrap(), nodes);
    add_spikes(&mut model.noise, share);
    model
}

fn add_spikes(noise: &mut Noise<Vec<f32>>, share: f32) {
    let ordinary = |(weight, scale)| (weight * (1.0 - share), scale);
    let spike = |(part, width): (f32, f32)| (part * share, (width / noise.sigma).min(1000.0));
    let spikes = [(0.75, 1.6), (0.25, 6.0)].map(spike);
    let parts = Vec::from_iter(noise.parts().map(ordinary).chain(spikes));
    (noise.part_weights, noise.part_scales) = parts.into_iter().unzip();
}

/// A fitted source, as a rising `function` of a Gaussian one.
fn fitted(function: impl Fn(f64) -> f64) -> Shape {
    let rank = |knot: u32| f64::from(knot).clamp(0.25, 1023.75) / 1024.0;
    let knots = (0..=1024).map(|knot| function(gaussian::quantile(rank(knot))));
    Shape::Fitted(knots.collect())
}

/// The model and the options of member `seed`. The kinds of noise and source take turns.
fn member(seed: u64) -> (Model<'static>, DesignOptions) {
    let rng = &mut Generator::seed_from_u64(seed);
    let (db, nodes) = (rng.random_range(12.0..30.0), rng.random_range(64..320));
    let mut model = Model::gaussian(Snr::from_db(db).unwrap(), nodes);
    model.shape = match seed % 3 {
        0 => Shape::Gaussian,
        1 => fitted(|score| ((0.35 * score).exp() - 1.06) / 0.38),
        _ => fitted(|score| 0.6 * score + 0.55 * (3.0 * score).tanh()),
    };
    let (noise, kind) = (&mut model.noise, seed % 7);
    if matches!(kind, 1 | 3 | 5) {
        let weight = 10f32.powf(rng.random_range(-3.0..-0.7));
        noise.part_weights = vec![1.0 - weight, weight];
        noise.part_scales = vec![0.9, rng.random_range(1.5..6.0)];
    }
    if matches!(kind, 2 | 3 | 6) {
        add_spikes(noise, 10f32.powf(rng.random_range(-4.0..-1.7)));
    }
    if kind == 4 {
        noise.node_scales = Vec::from_iter((0..nodes).map(|node| [0.5, 1.4][node % 2]));
    }
    if kind == 5 {
        noise.region_scales = vec![0.6, 0.8, 1.1, 1.6];
    }
    let target = *[1e-3, 1e-6, 1e-9, 1e-12, 1e-15].choose(rng).unwrap();
    let options = DesignOptions::default().failure(target);
    let options = match seed % 4 {
        0 => options,
        1 => options.regions(4).subregions(2),
        2 => options.bits(nodes / 3),
        _ => options.regions(16).subregions(1),
    };
    (model, options)
}

/// The bound of the tables at the profile's SNR, also for a profile that is too short for a key.
fn on_device(profile: &Profile) -> f64 {
    let bound = |probe: &crate::compile::Probe<'_>| {
        crate::reliability::bound::integer_union(profile, probe, profile.snr())
    };
    probing(profile, bound).unwrap()
}

/// The design that takes no account of a device.
fn for_the_host((model, options): (Model<'_>, DesignOptions)) -> Profile {
    let candidate = search(&model, &options, Decoders::Host).unwrap();
    let plan = Plan::new(model, candidate, &options);
    let bits = options.bits.unwrap_or_else(|| plan.most_bits().unwrap());
    Profile::new(plan.spec(bits.max(1)).unwrap()).unwrap()
}

#[test]
#[ignore = "slow"]
fn a_design_states_at_least_the_bound_of_its_tables_and_meets_its_target() {
    const MEMBERS: u64 = 14;
    let (mut designed, mut worst_without) = (0, 0f64);
    for seed in 0..MEMBERS {
        let (model, options) = member(seed);
        let host = for_the_host(member(seed));
        let profile = match design_model(model, &options) {
            Ok(design) => design.profile,
            Err(error) => {
                assert!(host.failure() > options.target(), "{seed}: {error}");
                continue;
            }
        };
        let (stated, device) = (profile.failure(), on_device(&profile));
        assert!(device <= stated && stated <= options.target(), "{seed}");
        // The stated rate is the larger of the two bounds, and not much more.
        let larger = device.max(profile.failure_bound(profile.snr()).unwrap());
        assert!((0.499 * stated..1.01 * stated).contains(&larger), "{seed}");
        let bits = profile.message_bits();
        assert!(bits + 2 + bits / 10 >= host.message_bits(), "{seed}");
        designed += 1;
        worst_without = worst_without.max(on_device(&host) / options.target());
    }
    assert!(designed > MEMBERS * 3 / 4, "{designed}");
    // The control: a design for the host alone can miss its target by far.
    assert!(worst_without > 10.0, "{worst_without}");
}

/// Few wide cells leave the sum of the fit test no spread but that of the spikes.
#[test]
fn under_spikes_the_fit_test_of_a_device_refuses_as_seldom_as_the_hosts() {
    for target in [1e-6, 1e-12] {
        let options = DesignOptions::default().failure(target).bits(40);
        let profile = for_the_host((spiked(19.6, 256, 0.01), options.regions(4).subregions(1)));
        let (host, device) = (profile.failure(), on_device(&profile));
        assert!(host > 1e-4 * target, "the fit test must matter: {host}");
        assert!((0.5 * host..2.0 * host).contains(&device), "{device}");
    }
}

#[test]
#[ignore = "slow"]
fn the_stated_rate_holds_for_counted_failures_under_spikes() {
    let options = DesignOptions::default().failure(0.05).regions(8);
    let design = design_model(spiked(22.0, 128, 0.01), &options.subregions(1));
    let profile = design.unwrap().profile;
    let simulator = Simulator::integer(&profile).unwrap();
    let counted = (simulator.count(&profile, profile.snr(), 8000, 8000)).unwrap();
    let stated = profile.failure();
    assert!(
        counted.ci95[0] < stated && stated < 2.0 * counted.ci95[1],
        "{stated}, {counted:?}"
    );
}

#[test]
#[ignore = "slow"]
fn the_inverse_questions_and_one_bit_cells_meet_their_target_on_a_device() {
    let options = DesignOptions::default().failure(1e-9);
    let odd_snr = Snr::from_db(17.012_345_6).unwrap();
    let designs = [
        crate::fewest_nodes(odd_snr, 128, &options.clone().regions(16)),
        crate::lowest_snr(100, 128, &options.clone().regions(8)),
        crate::design_one_bit(0.1, None, &options.bits(128)),
    ];
    for design in designs {
        let profile = design.unwrap().profile;
        let device = Tables::new(&profile).unwrap().failure_bound(profile.snr());
        assert!(device <= profile.failure() && profile.failure() <= 1e-9);
        assert!(device > 1e-10, "{device}");
    }
}

#[test]
fn a_design_warns_if_its_failure_rate_does_not_hold_on_a_device() {
    let plain = || Model::gaussian(Snr::from_db(15.0).unwrap(), 48);
    let options = || DesignOptions::default().failure(1e-2).regions(4);
    let warnings = |model, options| design_model(model, &options).unwrap().warnings.concat();
    assert!(!warnings(plain(), options()).contains("device"));
    assert!(warnings(plain(), options().tight(true)).contains("counts on a list of 8"));
    let permuted = options().helper_scheme(HelperScheme::Permutation);
    assert!(warnings(plain(), permuted).contains("only a host runs"));

    let mut beyond_range = plain();
    if let Source::Analog(analog) = &mut beyond_range.source {
        analog.conditioning.scales = vec![0.01; 48];
    }
    assert!(warnings(beyond_range, options()).contains("no integer tables"));

    let choices = crate::paper::PresetOptions::default().nodes(128);
    let preset = crate::paper::design(crate::paper::Preset::FourUniform, &choices, &options());
    let warnings = preset.unwrap().warnings.concat();
    assert!(warnings.contains("that of a device's integer path may be higher"));
}
