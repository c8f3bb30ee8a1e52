use super::*;

const KEPT: [f32; 16] = [
    0., 1., 2., 3., 4., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15., 19.,
];

fn recipe(kept: &[f32]) -> Conditioning<&[f32]> {
    Conditioning {
        transform: Transform::Reciprocal,
        pair_stride: 4,
        kept,
        ..Conditioning::identity(40)
    }
}

#[test]
fn a_skipped_pair_may_read_zero_and_shifts_no_other() {
    let mut raw: [f64; 40] = core::array::from_fn(|index| 1.0 / (1 + index * index) as f64);
    // Pair 5 is made of the values 9 and 13.
    raw[13] = 0.0;
    let readout = Readout::new(&raw);
    let refused = Error::Unhealthy(Defect::NotPositive(13));
    assert_eq!(recipe(&[]).apply(&readout, &mut []).err(), Some(refused));

    let recipe = recipe(&KEPT);
    let nodes = recipe.apply(&readout, &mut []).unwrap();
    assert_eq!(nodes.count(), 16);
    assert_eq!(nodes.value(5), 10.0 * 10.0 - 14.0 * 14.0);
    assert_eq!(nodes.value(15), 35.0 * 35.0 - 39.0 * 39.0);
}

#[test]
fn kept_nodes_must_be_whole_ascending_and_in_range() {
    assert_eq!(recipe(&KEPT).check(), Ok(()));
    for bad in [20.0, 15.0, 16.5, -1.0, f32::NAN, f32::INFINITY] {
        let mut kept = KEPT;
        kept[15] = bad;
        assert!(recipe(&kept).check().is_err(), "{bad}");
    }
}

#[test]
fn offset_gain_and_one_wild_value_leave_the_other_nodes_in_place() {
    let recipe = Conditioning::<&[f32]> {
        scaling: Scaling::PerReadout {
            min_gain: 0.1,
            max_gain: 10.0,
        },
        ..Conditioning::identity(500)
    };
    let cool: [f64; 500] = core::array::from_fn(|index| libm::sin(index as f64));
    let mut warm = cool.map(|value| 1e6 + 3.0 * value);
    warm[0] = 1e12;
    let [cool, warm] = [&cool, &warm].map(|raw| recipe.apply(&Readout::new(raw), &mut []).unwrap());
    assert!((1..500).all(|node| (cool.value(node) - warm.value(node)).abs() < 0.03));
}

#[test]
fn saturated_nodes_are_spread_at_enrolment_and_centred_at_reproduction() {
    let end = |limit, width| Saturation { limit, width };
    let recipe = Conditioning::<&[f32]> {
        saturation: [end(1.0, 0.5), end(2.0, 1.0)],
        ..Conditioning::identity(16)
    };
    let mut raw = [0.5; 16];
    (raw[0], raw[1]) = (-3.0, 2.25);
    let nodes = recipe.apply(&Readout::new(&raw), &mut []).unwrap();
    assert!(nodes.needs_dither());
    assert_eq!([0, 1, 2].map(|node| nodes.value(node)), [-1.25, 2.25, 0.5]);
    let enrolled = [0, 1, 2].map(|node| nodes.dithered(node, [0.375, 0.375]));
    assert_eq!(enrolled, [-1.125, 2.25, 0.5]);
}

fn per_readout<'a>(raw_values: usize) -> Conditioning<&'a [f32]> {
    Conditioning {
        scaling: Scaling::PerReadout {
            min_gain: 0.1,
            max_gain: 10.0,
        },
        ..Conditioning::identity(raw_values)
    }
}

/// The difference of two nodes before the gain is removed, which the offset does not touch.
fn apart(nodes: &Nodes<'_, &[f32]>, node: usize) -> f64 {
    f64::from(nodes.value(node) - nodes.value(0)) * nodes.gain()
}

#[test]
fn components_are_those_of_the_two_dimensional_cosine_transform() {
    let kept: [f32; 34] = core::array::from_fn(|node| (node + 1) as f32);
    let mut recipe = Conditioning {
        kept: &kept[..],
        ..per_readout(36)
    };
    (recipe.mixing.sums, recipe.mixing.width) = (35, 7);
    assert_eq!(recipe.check(), Ok(()));
    let raw: [f64; 36] = core::array::from_fn(|index| 1e7 + libm::sin((index * index) as f64));
    let weight = |count: usize, frequency: usize, place: usize| {
        let angle = core::f64::consts::PI * frequency as f64 * (place as f64 + 0.5) / count as f64;
        libm::cos(angle) * libm::sqrt((1 + frequency.min(1)) as f64 / count as f64)
    };
    let component = |place: usize| -> f64 {
        let term =
            |at: usize| weight(7, place % 7, at % 7) * weight(5, place / 7, at / 7) * raw[at];
        (0..35).map(term).sum()
    };
    let scratch = &mut [0.0; 70];
    let nodes = recipe.apply(&Readout::new(&raw), scratch).unwrap();
    for node in 0..34 {
        assert!((apart(&nodes, node) - component(node + 1) + component(1)).abs() < 1e-5);
    }
}

#[test]
fn filtered_readouts_lose_a_lone_spike_and_the_second_of_two() {
    let recipe = Conditioning {
        spikes: Spikes::Filtered,
        ..per_readout(16)
    };
    let mut raw: [f64; 64] = core::array::from_fn(|index| (index % 16) as f64);
    (raw[16 + 3], raw[32 + 3]) = (1e6, 4.0);
    // The medians of 3, 1e6, 4 and 3, three at a time in a circle, are 4, 4, 3 and 3.
    for (repeats, third) in [(4, 3.5), (3, 4.0), (2, 3.0)] {
        let readout = Readout::repeated(&raw[..16 * repeats], repeats);
        assert!((apart(&recipe.apply(&readout, &mut []).unwrap(), 3) - third).abs() < 1e-5);
    }
}

#[test]
fn a_matrix_and_patterns_of_drift_must_fit_the_readout() {
    let ends: [f32; 20] = core::array::from_fn(|index| (index + 1) as f32);
    let targets: [f32; 20] = core::array::from_fn(|index| (index % 16) as f32);
    let mut sound = per_readout(20);
    sound.mixing = Mixing {
        sums: 16,
        width: 0,
        ends: &ends[..],
        targets: &targets[..],
        weights: &[-8192.0; 20],
    };
    sound.drift = &[0.25; 32];
    assert_eq!(sound.check(), Ok(()));
    let faults: [fn(&mut Conditioning<&[f32]>); 11] = [
        |own| own.mixing.weights = &[8193.0; 20],
        |own| own.mixing.weights = &[0.5; 20],
        |own| own.mixing.weights = &[1.0; 19],
        |own| own.mixing.targets = &[16.0; 20],
        |own| own.mixing.ends = &[f32::NAN; 20],
        |own| own.mixing.ends = &[20.0],
        |own| own.mixing.width = 4,
        |own| own.mixing.sums = 0,
        |own| own.pair_stride = 1,
        |own| own.drift = &[0.25; 48],
        |own| own.scaling = Conditioning::<&[f32]>::identity(0).scaling,
    ];
    for (index, fault) in faults.iter().enumerate() {
        let mut recipe = sound.clone();
        fault(&mut recipe);
        assert!(recipe.check().is_err(), "{index}");
    }
}
