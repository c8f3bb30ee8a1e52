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
    assert_eq!(recipe(&[]).apply(&readout).err(), Some(refused));

    let recipe = recipe(&KEPT);
    let nodes = recipe.apply(&readout).unwrap();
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
    let [cool, warm] = [&cool, &warm].map(|raw| recipe.apply(&Readout::new(raw)).unwrap());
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
    let nodes = recipe.apply(&Readout::new(&raw)).unwrap();
    assert!(nodes.needs_dither());
    assert_eq!([0, 1, 2].map(|node| nodes.value(node)), [-1.25, 2.25, 0.5]);
    let enrolled = [0, 1, 2].map(|node| nodes.dithered(node, [0.375, 0.375]));
    assert_eq!(enrolled, [-1.125, 2.25, 0.5]);
}
