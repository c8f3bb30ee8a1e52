//! Counters that lie far out. A chip with some either gets its key without a pin, or is not enrolled.

use pufkit::Readout;
use pufkit_core::host::{Room, Spikes};
use pufkit_core::{Error, ct};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::products::{LEVEL, Layout, NODES, Product};
use super::{Oddity, profile, with_word};
use crate::chips::passes;
use crate::firmware::{Firmware, enroll_in_floats, key, random};

const PLAIN: Product = Product {
    layout: Layout::Single,
    transform: pufkit::fit::Transform::None,
    is_fixed: false,
    spikes: Spikes::Clipped,
    has_drift: false,
    is_coarse: false,
    saturates: false,
    has_common: false,
};

#[test]
fn one_counter_far_out_costs_no_key_in_either_arithmetic() {
    let (profile, rng) = (profile(&PLAIN, 0), &mut Generator::seed_from_u64(1));
    let (core, firmware) = (&profile.core(), Firmware::new(&profile));
    for deviations in (-80..=80).step_by(5) {
        let mut chip = PLAIN.chip(rng);
        Oddity::Outlier(40, deviations.into()).apply(&mut chip);
        let [reference, later] = [(); 2].map(|()| PLAIN.read(&chip, 1, rng));
        let (reference, later) = (&Readout::new(&reference), &Readout::new(&later));
        for enrolment in [
            enroll_in_floats(&profile, reference),
            firmware.enroll(reference),
        ] {
            let ((helper, enrolled), workspace) =
                (enrolment.unwrap(), &mut vec![0; core.workspace_len()]);
            let in_floats = pufkit_core::reproduce(core, &helper, later, None, workspace);
            assert_eq!(key(&in_floats.unwrap().secret), enrolled, "{deviations}");
            let in_integers = firmware.reproduce(&helper, later, None);
            assert_eq!(in_integers.unwrap().0, enrolled, "{deviations}");
        }
    }
}

#[test]
fn enrolment_refuses_more_far_counters_than_the_code_corrects_spikes() {
    let product = Product {
        spikes: Spikes::Ignored,
        ..PLAIN
    };
    let (profile, rng) = (profile(&product, 0), &mut Generator::seed_from_u64(2));
    let firmware = Firmware::new(&profile);
    // The control has no limit. That number follows the kind of spikes and the sizes of mixing.
    let (stored, sizes) = (firmware.0.as_bytes(), [4, 1, 0, 0].map(u32::to_le_bytes));
    let at = stored
        .windows(16)
        .rposition(|own| own == sizes.as_flattened());
    let unlimited = with_word(stored, at.unwrap() + 16, NODES as i32);
    let unlimited = &ct::Tables::parse(&unlimited).unwrap();
    let (helper, workspace) = (
        &mut vec![0; unlimited.helper_len()],
        &mut vec![0; unlimited.workspace_len()],
    );
    let mut stranded = 0;
    for _ in 0..20 {
        let mut chip = product.chip(rng);
        Oddity::Outliers(25).apply(&mut chip);
        let [reference, later] = [(); 2].map(|()| product.read(&chip, 1, rng));
        let (reference, later) = (&Readout::new(&reference), &Readout::new(&later));
        assert!(firmware.enroll(reference).is_err());
        assert!(enroll_in_floats(&profile, reference).is_err());
        if ct::enroll(unlimited, reference, &mut random(), helper, workspace).is_ok() {
            let found = ct::reproduce(unlimited, helper, later, None, workspace, None);
            stranded += usize::from(found.err() == Some(Error::NoKey));
        }
    }
    assert!(stranded >= 10, "{stranded}");
}

#[test]
fn a_cosine_transform_hides_no_dead_counter() {
    let product = Product {
        layout: Layout::Cosines,
        ..PLAIN
    };
    let (profile, rng) = (profile(&product, 0), &mut Generator::seed_from_u64(3));
    let (firmware, core) = (Firmware::new(&profile), profile.core());
    let nodes = |values: &[f64]| {
        let (readout, scratch) = (&Readout::new(values), &mut vec![0.0; 2 * values.len()]);
        let nodes = core
            .description()
            .conditioning
            .apply(readout, scratch)
            .unwrap();
        Vec::from_iter((0..NODES).map(|node| nodes.value(node)))
    };
    let mut exposed = 0;
    for (deviations, enrols) in [(0.0, true), (4.5, true), (-15.0, false), (20.0, false)] {
        // Not the first counter: it moves all components alike, which the offset takes off.
        for place in (2..product.raw_values()).step_by(7) {
            let [mut chip, mut guess] = [product.chip(rng), vec![LEVEL; product.raw_values()]];
            Oddity::Outlier(place, deviations).apply(&mut chip);
            let reference = product.read(&chip, 1, rng);
            let readout = &Readout::new(&reference);
            let verdicts = [
                firmware.enroll(readout),
                enroll_in_floats(&profile, readout),
            ];
            assert_eq!(
                verdicts.map(|own| own.is_ok()),
                [enrols; 2],
                "{deviations}, {place}"
            );
            if !enrols && passes(&core, &reference, Room::ENROLMENT) {
                Oddity::Outlier(place, deviations).apply(&mut guess);
                let products = nodes(&reference).into_iter().zip(nodes(&guess));
                exposed +=
                    usize::from(products.map(|(a, b)| a * b).sum::<f32>() > 0.7 * NODES as f32);
            }
        }
    }
    // The control: the other tests pass most of the 38, and their nodes follow from the counter's place.
    assert!(exposed >= 25, "{exposed}");
}

#[test]
fn values_that_only_a_host_takes_in_come_with_a_warning() {
    let (profile, rng) = (profile(&PLAIN, 0), &mut Generator::seed_from_u64(4));
    let (firmware, counts) = (
        Firmware::new(&profile),
        PLAIN.read(&PLAIN.chip(rng), 1, rng),
    );
    for (offset, is_beyond) in [(0.0, false), (1e9, false), (1e13, true)] {
        let values = Vec::from_iter(counts.iter().map(|count| count + offset));
        let readout = &Readout::new(&values);
        assert!(pufkit::enroll(&profile, readout).is_ok());
        assert_eq!(firmware.enroll(readout).is_err(), is_beyond);
        assert_eq!(
            profile.enrolment_warnings(readout).len(),
            usize::from(is_beyond)
        );
    }
}
