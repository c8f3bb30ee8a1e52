//! The codes of one-bit cells, against known figures and against one another's simulators.

use pufkit::rare::{RareOptions, estimate};
use pufkit::simulate::Simulator;
use pufkit::{DesignOptions, Error, HelperScheme, Readout, Snr};
use pufkit::{design_one_bit, enroll, export, fit, reproduce};
use pufkit_core::ct::bits;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::firmware::key;
use crate::memories::{Memory, boot, packed};

const CHIPS: Memory = Memory::OwnWords(0.73);

#[test]
fn ideal_cells_carry_what_is_known_of_them() {
    for (bit_error, cells, failure, bits) in [
        (0.15, 1024, 1e-6, 134),
        (0.15, 1024, 1e-9, 98),
        (0.25, 4096, 1e-9, 209),
    ] {
        let options = DesignOptions::default().failure(failure);
        let found = design_one_bit(bit_error, Some(cells), &options).unwrap();
        // The bound counts the guards too, which may take one.
        assert!((bits - 1..=bits).contains(&found.profile.secure_bits()));
    }
}

#[test]
#[ignore = "slow"]
fn simulators_splitting_and_real_keys_agree_under_the_bound() {
    let options = DesignOptions::default().list(1).failure(0.05);
    let ideal = design_one_bit(0.1, Some(512), &options).unwrap().profile;
    let data = CHIPS.batch(8, 2, 1);
    let [paired, weighted] = [HelperScheme::Syndrome, HelperScheme::Weighted].map(|scheme| {
        let options = options.clone().bits(200).helper_scheme(scheme);
        let found = fit::design(&data, &Default::default(), &options);
        found.unwrap().design.profile
    });
    for (profile, memory) in [
        (ideal, Memory::Biased(0.5)),
        (paired, CHIPS),
        (weighted, Memory::Biased(0.5)),
    ] {
        let snr = profile.snr();
        let count = |simulator: Result<Simulator, Error>, words| {
            simulator
                .unwrap()
                .count(&profile, snr, words, words)
                .unwrap()
                .wer
        };
        let fast = count(Simulator::new(&profile), 100_000);
        assert!((0.3..=1.0).contains(&(fast / profile.failure())), "{fast}");
        let rng = &mut Rng::seed_from_u64(7);
        let json: serde_json::Value = serde_json::from_str(&profile.to_json()).unwrap();
        let firm = json["profile"]["channel"]["regions"]["source"]["weighted"]["firm"].as_f64();
        let fails = |chip: usize| {
            let cells = &mut memory.cells(8, chip)[..profile.raw_values()];
            // A chip as poor as the design allows for, with each pair unequal by that chance.
            for pair in cells.chunks_mut(2).filter(|_| firm.is_some()) {
                pair[1] = pair[0] ^ rng.random_bool(firm.unwrap());
            }
            let [first, later] = [0.0, snr.bit_error()].map(|flips| boot(cells, flips, rng));
            let (helper, _) = enroll(&profile, &Readout::new(&first)).ok()?;
            Some(f64::from(
                reproduce(&profile, &helper, &Readout::new(&later), None).is_err(),
            ))
        };
        // Most of the poor chips do not enrol. About 90 of these fail, so the slack is over five deviations.
        let failures = Vec::from_iter((0..20_000).filter_map(fails).take(2000));
        assert_eq!(failures.len(), 2000);
        let split = estimate(
            &profile,
            snr,
            &RareOptions::default().words(40_000),
            &|_| true,
        );
        for (rate, slack) in [
            (count(Simulator::plain(&profile), 4000), 0.3),
            (count(Simulator::integer(&profile), 4000), 0.3),
            (split.unwrap().wer, 0.3),
            (failures.iter().sum::<f64>() / failures.len() as f64, 0.6),
        ] {
            assert!((rate / fast - 1.0).abs() < slack, "{rate} against {fast}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn splitting_does_not_flatter_a_list_whose_paths_tie() {
    let options = DesignOptions::default().bits(48).list(32).failure(0.1);
    let profile = design_one_bit(0.1, Some(256), &options).unwrap().profile;
    let snr = Snr::from_bit_error(0.17).unwrap();
    let counted = Simulator::new(&profile)
        .unwrap()
        .count(&profile, snr, 1_000_000, 400);
    let split = estimate(
        &profile,
        snr,
        &RareOptions::default().words(40_000),
        &|_| true,
    );
    let ratio = split.unwrap().wer / counted.unwrap().wer;
    assert!((0.9..2.5).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "slow"]
fn the_workspace_holds_every_length_that_halves_unevenly() {
    let rng = &mut Rng::seed_from_u64(8);
    for count in [257, 258, 259, 513, 1027, 8193, 32_769] {
        let profile = design_one_bit(0.005, Some(count), &Default::default())
            .unwrap()
            .profile;
        let stored = export::Tables::new(&profile).unwrap();
        let tables = bits::Tables::parse(stored.as_bytes()).unwrap();
        let cells = Vec::from_iter((0..count).map(|_| rng.random()));
        let [first, later] = [0.0, 0.005].map(|flips| boot(&cells, flips, rng));
        let (helper, secret) = enroll(&profile, &Readout::new(&first)).unwrap();
        let workspace = &mut vec![0; tables.workspace_len()];
        let found = bits::reproduce(
            &tables,
            helper.as_bytes(),
            &packed(&later),
            None,
            workspace,
            None,
        );
        assert_eq!(key(&found.unwrap()), key(&secret));
    }
}
