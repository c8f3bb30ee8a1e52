//! The stated failure rate, against counts at each size of a simulated disturbance, weighted by how
//! often that size occurs. Each control is a design from a batch without the disturbance.

use pufkit::{ErrorKind, Profile, Readout, enroll, reproduce};
use rand::RngExt;

use super::*;

/// The devices that are tried at each size.
const TRIES: usize = 20;

/// The probability of each size: a standard normal number from 1 to 6, in steps of a half.
fn normal_sizes() -> Vec<(f64, f64)> {
    let beyond = |size: f64| 0.5 * libm::erfc(size / 2f64.sqrt());
    let sizes = (2..=12).map(|step| 0.5 * f64::from(step));
    (sizes.map(|size| (size, beyond(size - 0.25) - beyond(size + 0.25)))).collect()
}

/// The failures of `profile` over the `sizes`. `device` gives a fresh one's enrolment and its
/// readout under a disturbance of some size.
fn weighted(
    profile: &Profile,
    sizes: &[(f64, f64)],
    device: impl Fn(f64, &mut Random) -> [Vec<f64>; 2],
) -> f64 {
    let random = &mut Random::new(77);
    let mut rate = |&(size, probability): &(f64, f64)| {
        let outcomes = (0..TRIES).filter_map(|_| {
            let [first, later] = device(size, random);
            let (helper, _) = enroll(profile, &Readout::new(&first)).ok()?;
            Some(reproduce(profile, &helper, &Readout::new(&later), None).is_err())
        });
        let outcomes = Vec::from_iter(outcomes);
        assert!(2 * outcomes.len() > TRIES);
        probability * outcomes.iter().filter(|&&fails| fails).count() as f64 / outcomes.len() as f64
    };
    sizes.iter().map(&mut rate).sum()
}

/// Asserts that the design from a disturbed batch holds, though the largest sizes do make it fail,
/// and that the one from a calm batch does not.
#[track_caller]
fn assert_covered([disturbed, calm]: [Profile; 2], count: impl Fn(&Profile) -> f64) {
    let (stated, counted, control) = (disturbed.failure(), count(&disturbed), count(&calm));
    let bits = [&disturbed, &calm].map(Profile::secure_bits);
    println!("stated {stated:.0e}, counted {counted:.0e}, control {control:.0e}, bits {bits:?}");
    assert!(0.0 < counted && counted <= stated);
    assert!(control > 10.0 * calm.failure());
}

/// A batch under two conditions. `device` gives one's readouts, as many under each.
fn two_conditions(devices: usize, mut device: impl FnMut() -> Vec<Vec<f64>>) -> Dataset {
    let all = Vec::from_iter((0..devices).map(|_| device()));
    let shape = [devices, all[0].len() / 2, all[0][0].len()];
    let half = |(place, label): (usize, &str)| {
        let values = all
            .iter()
            .flat_map(|own| own[place * shape[1]..][..shape[1]].concat());
        Condition::from_array(label, values.collect(), shape).unwrap()
    };
    Dataset::new(["cool", "warm"].into_iter().enumerate().map(half).collect()).unwrap()
}

fn noisy(values: &[f64], sigma: f64, random: &mut Random) -> Vec<f64> {
    values
        .iter()
        .map(|own| own + sigma * random.normal())
        .collect()
}

/// Readouts of 16 by 16 oscillators under gradients. In each, all values from some place on jump.
fn oscillators(jumps: &[f64], random: &mut Random) -> Vec<Vec<f64>> {
    let slopes = random.normals(4);
    let value = |place: usize| {
        let [u, v] = [place % 16, place / 16].map(|at| at as f64 / 7.5 - 1.0);
        200.0 + u * (1.5 * slopes[0] + slopes[1] * u) + v * (1.5 * slopes[2] + slopes[3] * v)
    };
    let own = noisy(&Vec::from_iter((0..256).map(value)), 1.0, random);
    let read = |jump: &f64| {
        let (mut values, from) = (noisy(&own, 0.03, random), random.0.random_range(0..256));
        values[from..].iter_mut().for_each(|value| *value += jump);
        values
    };
    jumps.iter().map(read).collect()
}

#[test]
#[ignore = "slow"]
fn the_rate_holds_under_jumps_that_cosine_components_hide() {
    const OFTEN: f64 = 0.02;
    let designs = [OFTEN, 0.0].map(|often| {
        let random = &mut Random::new(1);
        let data = two_conditions(20, || {
            let jump = |_| 0.3 * random.normal() * f64::from(random.0.random_bool(often));
            oscillators(&Vec::from_iter((0..10).map(jump)), random)
        });
        let fit = searching().enrol_readouts(1).transform(Transform::None);
        let found = fit::design(&data, &fit, &coded(32).list(1)).unwrap();
        assert_eq!(found.remarks.concat().contains("Disturbed"), often > 0.0);
        assert!(found.design.profile.notes()[0].starts_with("Nodes are raw values, as cosine"));
        found.design.profile
    });
    let device = |size: f64, random: &mut Random| {
        <[_; 2]>::try_from(oscillators(&[0.0, 0.3 * size], random)).unwrap()
    };
    // The jump has either sign, and either readout may have it.
    assert_covered(designs, |own| {
        4.0 * OFTEN * weighted(own, &normal_sizes(), device)
    });
}

/// As many cool as warm readouts of a device whose drift is this many `db` above the usual one.
fn drifting(db: f64, each: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let cool = random.normals(256);
    let warm = noisy(&cool, 0.05 * 10f64.powf(db / 20.0), random);
    let read = |at: usize| noisy(if at < each { &cool } else { &warm }, 0.02, random);
    (0..2 * each).map(read).collect()
}

#[test]
#[ignore = "slow"]
fn the_rate_holds_over_devices_whose_drift_differs() {
    const SPREAD_DB: f64 = 2.0;
    let designs = [SPREAD_DB, 0.0].map(|spread| {
        let random = &mut Random::new(2);
        let data = two_conditions(50, || drifting(spread * random.normal(), 4, random));
        let found = fit::design(
            &data,
            &plain().enrol_readouts(1),
            &coded(16).list(1).failure(1e-4),
        );
        found.unwrap().design.profile
    });
    // Fifty devices show what one in 11 does, and their 150 later cool readouts what one in 33 does.
    let notes = designs[0].notes().concat();
    assert!(
        notes.contains("1 device in 11 or 1 readout in 33"),
        "{notes}"
    );
    let device = |size: f64, random: &mut Random| {
        <[_; 2]>::try_from(drifting(SPREAD_DB * size, 1, random)).unwrap()
    };
    assert_covered(designs, |own| weighted(own, &normal_sizes(), device));
}

/// A readout of these `values`. One of 8 blocks has this much `more` noise.
fn blotted(values: &[f64], more: f64, random: &mut Random) -> Vec<f64> {
    let (mut read, len) = (noisy(values, 0.05, random), values.len() / 8);
    let block = &mut read[len * random.0.random_range(0..8)..][..len];
    block.copy_from_slice(&noisy(block, more, random));
    read
}

#[test]
#[ignore = "slow"]
fn the_rate_holds_under_a_noisy_block_that_hardly_moves_the_level() {
    const OFTEN: f64 = 0.08;
    let designed = |read: &dyn Fn(&[f64], &mut Random) -> Vec<f64>| {
        let (devices, random) = (gaussian_devices(40, 384, 6), &mut Random::new(5));
        let readouts = devices.iter().flat_map(|own| [own; 12]);
        let values = readouts.flat_map(|own| read(own, random)).collect();
        let room = Condition::from_array("", values, [40, 12, 384]).unwrap();
        let options = coded(32).list(1).failure(1e-3);
        let found = fit::design(&Dataset::new(vec![room]).unwrap(), &plain(), &options);
        found.unwrap().design
    };
    let blocks =
        designed(&|own, random| blotted(own, 0.5 * f64::from(random.0.random_bool(OFTEN)), random));
    // The control has as many outliers, but independent ones.
    let scattered = designed(&|own, random| {
        let mut outlier = || 0.5 * random.normal() * f64::from(random.0.random_bool(OFTEN / 8.0));
        noisy(
            &Vec::from_iter(own.iter().map(|own| own + outlier())),
            0.05,
            random,
        )
    });
    let is_warned = |own: &pufkit::Design| own.warnings.concat().contains("far harder to decode");
    assert!(is_warned(&blocks) && !is_warned(&scattered));

    let count = |profile: &Profile| {
        let device = |more: f64, random: &mut Random| {
            let own = random.normals(384);
            [0.0, more].map(|more| blotted(&own, more, random))
        };
        // Either readout may be disturbed.
        weighted(profile, &[(0.5, 2.0 * OFTEN / 20.0); 20], device)
    };
    let [counted, control] = [&blocks, &scattered].map(|own| count(&own.profile));
    let bits = [&blocks, &scattered].map(|own| own.profile.secure_bits());
    println!("counted {counted:.0e}, control {control:.0e}, bits {bits:?}");
    assert!(counted <= 1e-3 && control > 2e-2);
    assert!((bits[1] / 3..bits[1]).contains(&bits[0]));
}

const CELLS: usize = 8192;
const ROWS: usize = 16;

/// What disturbs a warm boot: a factor on its noise, and the rows that start at random.
type Upset = (f64, Vec<usize>);

/// As many cool boots of an SRAM as there are `upsets`, and then a warm one with each.
fn boots(upsets: &[Upset], random: &mut Random) -> Vec<Vec<f64>> {
    let cool = random.normals(CELLS);
    let warm = noisy(&cool, 0.2, random);
    let mut all = Vec::from_iter(upsets.iter().map(|_| noisy(&cool, 0.12, random)));
    for (factor, rows) in upsets {
        let mut boot = noisy(&warm, 0.12 * factor, random);
        for row in rows {
            boot[row * CELLS / ROWS..][..CELLS / ROWS].fill_with(|| random.normal());
        }
        all.push(boot);
    }
    let cells = all.iter_mut().flatten();
    cells.for_each(|cell| *cell = f64::from(*cell > 0.0));
    all
}

fn memory(upset: impl Fn(&mut Random) -> Upset, failure: f64) -> Result<Profile, Error> {
    let random = &mut Random::new(3);
    let data = two_conditions(12, || {
        boots(&Vec::from_iter((0..20).map(|_| upset(random))), random)
    });
    let options = chosen_pairs().list(1).failure(failure);
    Ok(fit::design(&data, &FitOptions::default(), &options)?
        .design
        .profile)
}

#[test]
#[ignore = "slow"]
fn the_rate_holds_over_boots_whose_noise_differs_or_whose_rows_are_upset() {
    const OFTEN: f64 = 0.02;
    let calm = memory(|_| (1.0, Vec::new()), 1e-4).unwrap();
    let once =
        |upset: Upset, random: &mut Random| <[_; 2]>::try_from(boots(&[upset], random)).unwrap();

    let ramp = |size: f64| ((0.4 * size).exp(), Vec::new());
    let disturbed = memory(|random| ramp(random.normal()), 1e-4).unwrap();
    let device = |size, random: &mut Random| once(ramp(size), random);
    assert_covered([disturbed, calm.clone()], |own| {
        weighted(own, &normal_sizes(), device)
    });

    let rows = |random: &mut Random| {
        (
            1.0,
            (0..ROWS).filter(|_| random.0.random_bool(OFTEN)).collect(),
        )
    };
    let binomial = (1..=9).scan((1.0 - OFTEN).powi(ROWS as i32), |probability, count| {
        *probability *= OFTEN / (1.0 - OFTEN) * (ROWS + 1 - count) as f64 / count as f64;
        Some((count as f64, *probability))
    });
    let counts = Vec::from_iter(binomial);
    let device = |count: f64, random: &mut Random| {
        let upset = rand::seq::index::sample(&mut random.0, ROWS, count as usize);
        once((1.0, upset.into_vec()), random)
    };
    assert_covered([memory(rows, 1e-3).unwrap(), calm], |own| {
        weighted(own, &counts, device)
    });

    let refusal = memory(rows, 1e-9).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Refused);
    assert!(
        refusal.to_string().contains("remove its cause"),
        "{refusal}"
    );
}

#[test]
fn boots_that_keep_the_boot_before_are_refused_and_cold_ones_are_not() {
    let outcome = |kept: f64| {
        let (random, mut values) = (&mut Random::new(4), Vec::new());
        for own in gaussian_devices(8, 4096, 5) {
            for boot in 0..4 {
                for cell in noisy(&own, 0.12, random) {
                    values.push(match boot > 0 && random.0.random_bool(kept) {
                        true => values[values.len() - own.len()],
                        false => f64::from(cell > 0.0),
                    });
                }
            }
        }
        let data = Dataset::new(vec![
            Condition::from_array("", values, [8, 4, 4096]).unwrap(),
        ]);
        fit::design(&data.unwrap(), &FitOptions::default(), &Default::default())
    };
    for kept in [0.5, 0.985] {
        let refusal = outcome(kept).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Refused);
        assert!(
            refusal.to_string().contains("cut the power for longer"),
            "{refusal}"
        );
    }
    assert!(outcome(0.0).is_ok());
}
