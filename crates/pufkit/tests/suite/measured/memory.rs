//! One-bit cells, from simulated dumps to keys.

use pufkit::analysis::{Verdict, analyze, evaluate};
use pufkit::data::{Condition, Dataset};
use pufkit::fit::{self, FitOptions};
use pufkit::{DesignOptions, EntropyBasis, Error, ErrorKind, HelperData, Key, Profile, Readout};
use pufkit::{HelperScheme, Secret, Snr, enroll, export, reproduce};
use pufkit_core::ct::bits;
use pufkit_core::host::Draft;
use pufkit_core::{Defect, helper_digest};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::chosen_pairs;
use crate::memories::{CELLS, MEMORIES, Memory, boot, packed};

const CHIPS: Memory = Memory::OwnWords(0.73);

fn designed(data: &Dataset, fit: &FitOptions) -> Result<Profile, Error> {
    Ok(fit::design(data, fit, &chosen_pairs())?.design.profile)
}

fn profile() -> Profile {
    designed(&CHIPS.batch(8, 3, 1), &FitOptions::default().margin_db(1.0)).unwrap()
}

fn weighted() -> Profile {
    let found = fit::design(
        &CHIPS.batch(8, 20, 1),
        &Default::default(),
        &Default::default(),
    );
    let profile = found.unwrap().design.profile;
    assert_eq!(profile.helper_scheme(), HelperScheme::Weighted);
    profile
}

fn key(secret: &Secret) -> Key {
    Key::derive(secret, b"", None).unwrap()
}

/// Eight chips with four boots each, after `change` has had each boot with its chip's and its own number.
fn altered(change: impl Fn(usize, usize, &mut [f64], &[f64])) -> Dataset {
    let mut values = Vec::new();
    for (chip, device) in CHIPS
        .batch(8, 4, 2)
        .enrolment()
        .devices()
        .iter()
        .enumerate()
    {
        let mut own = device.readouts().values().to_vec();
        for (number, boot) in own.chunks_mut(CELLS).enumerate() {
            change(chip, number, boot, device.readouts().values());
        }
        values.extend(own);
    }
    Dataset::new(vec![
        Condition::from_array("", values, [8, 4, CELLS]).unwrap(),
    ])
    .unwrap()
}

#[test]
#[ignore = "slow"]
fn secure_bits_stay_below_the_truth_and_would_not_without_the_charge() {
    assert_within_the_truth(HelperScheme::Syndrome, 0.75, 10..13);
    assert_within_the_truth(HelperScheme::Weighted, 0.55, 6..10);
}

/// Sound memory must get this share of the truth at `least`, and so many memories a design.
fn assert_within_the_truth(scheme: HelperScheme, least: f64, designed: std::ops::Range<usize>) {
    let (mut designs, mut overrated) = (0, 0);
    for (name, memory) in MEMORIES {
        match memory.claim(scheme, 8, 0) {
            Ok([claim, uncharged]) => {
                // Strongly biased memory has few labels, and weights are charged for all of its pairs.
                let is_sound = matches!(memory, Memory::Biased(0.5) | Memory::OwnWords(_))
                    || matches!(
                        (memory, scheme),
                        (Memory::Biased(_), HelperScheme::Syndrome)
                    );
                assert!(
                    claim < 1.0 && (claim > least || !is_sound),
                    "{name}: {claim}"
                );
                (designs, overrated) = (designs + 1, overrated + usize::from(uncharged > 1.02));
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::Refused, "{name}"),
        }
    }
    assert!(
        designed.contains(&designs) && 2 * overrated + 1 >= designed.start,
        "{designs} {overrated}"
    );
}

#[test]
fn host_and_device_give_one_key_and_other_chips_none() {
    for profile in [profile(), weighted()] {
        assert_one_key(profile);
    }
}

fn assert_one_key(profile: Profile) {
    let rng = &mut Rng::seed_from_u64(1);
    assert_eq!(Profile::from_bytes(profile.as_bytes()).unwrap(), profile);
    assert_eq!(
        Profile::from_bytes(profile.to_json().as_bytes()).unwrap(),
        profile
    );
    let stored = export::Tables::new(&profile).unwrap();
    let tables = bits::Tables::parse(stored.as_bytes()).unwrap();
    let workspace = &mut vec![0; tables.workspace_len() + 1][1..];
    let cells = CHIPS.cells(9, 0);
    let [first, later] = [0.0, 0.04].map(|flips| boot(&cells, flips, rng));
    let other = boot(&CHIPS.cells(9, 1), 0.0, rng);

    let (helper, secret) = enroll(&profile, &Readout::new(&first)).unwrap();
    let mut errors = 0;
    let mut open = |values: &[f64], errors: Option<&mut u32>| {
        bits::reproduce(
            &tables,
            helper.as_bytes(),
            &packed(values),
            None,
            workspace,
            errors,
        )
    };
    assert_eq!(key(&open(&later, Some(&mut errors)).unwrap()), key(&secret));
    assert!((28..=52).contains(&errors), "{errors}");
    assert_eq!(open(&other, None).err(), Some(pufkit_core::Error::NoKey));
    assert!(workspace.iter().all(|&byte| byte == 0));

    let found = reproduce(&profile, &helper, &Readout::new(&later), None).unwrap();
    assert_eq!(key(&found.secret), key(&secret));
    let flipped = Snr::from_db(found.health.snr_db.into())
        .unwrap()
        .bit_error();
    assert!((1000.0 * flipped - f64::from(errors)).abs() <= 0.6);
    let refused = reproduce(&profile, &helper, &Readout::new(&other), None);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::NoKey);
}

#[test]
#[ignore = "slow"]
fn enrolment_on_several_boots_takes_the_firm_pairs() {
    // A fifth of the cells are tosses of a coin, and the others never flip.
    let rng = &mut Rng::seed_from_u64(2);
    let mut values = Vec::new();
    for cells in (0..8).map(|chip| CHIPS.cells(3, chip)) {
        let unsure = Vec::from_iter(cells.iter().map(|_| rng.random_bool(0.2)));
        for (&cell, &unsure) in cells.iter().zip(&unsure).cycle().take(12 * CELLS) {
            values.push(f64::from(cell ^ (unsure && rng.random())));
        }
    }
    let batch = Condition::from_array("", values.clone(), [8, 12, CELLS]).unwrap();
    let data = Dataset::new(vec![batch]).unwrap();
    let options = |boots| FitOptions::default().margin_db(0.0).enrol_readouts(boots);
    let [one, ten] = [1, 10].map(|boots| designed(&data, &options(boots)).unwrap());
    assert!((0.10..0.15).contains(&one.bit_error().unwrap()));
    assert!(ten.bit_error().unwrap() < 0.01 && ten.secure_bits() > one.secure_bits());
    let trial = evaluate(&ten, &data, &Default::default()).unwrap();
    assert_eq!(
        (trial.attempts, trial.failures, trial.wrong_keys),
        (16, 0, 0)
    );

    // Boots that were saved twice do not count, and are refused.
    let twice = values[..5 * CELLS].repeat(2);
    let error = enroll(&ten, &Readout::repeated(&values[..5 * CELLS], 5)).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("10 different boots, and there are 5")
    );
    let error = enroll(&ten, &Readout::repeated(&twice, 10)).unwrap_err();
    assert!(error.to_string().contains("and there are 5"));
    let one_twice = [&values[..10 * CELLS], &values[..CELLS]].concat();
    let error = enroll(&ten, &Readout::repeated(&one_twice, 11)).unwrap_err();
    assert!(error.to_string().contains("11 equals an earlier one"));
    assert!(enroll(&one, &Readout::repeated(&values[..5 * CELLS], 5)).is_ok());
}

#[test]
fn written_memory_is_refused_at_enrolment_and_reproduction() {
    let (profile, rng) = (profile(), &mut Rng::seed_from_u64(3));
    let stored = export::Tables::new(&profile).unwrap();
    let tables = bits::Tables::parse(stored.as_bytes()).unwrap();
    let workspace = &mut vec![0; tables.workspace_len()];
    let sound = boot(&CHIPS.cells(9, 0), 0.0, rng);
    let (helper, secret) = enroll(&profile, &Readout::new(&sound)).unwrap();
    let pin = helper.digest();
    let fill = |bytes: std::ops::Range<usize>, byte: &dyn Fn(usize) -> u8| {
        let mut values = sound.clone();
        for (cell, value) in (8 * bytes.start..8 * bytes.end).zip(&mut values[8 * bytes.start..]) {
            *value = f64::from(byte(cell / 8) >> (cell % 8) & 1);
        }
        values
    };
    let cases = [
        (fill(0..1024, &|_| 0), Defect::Filled),
        (fill(501..541, &|_| 0xff), Defect::Filled),
        (fill(0..1024, &|_| 0xaa), Defect::Filled),
        (
            fill(984..1024, &|at| [0xef, 0xbe, 0xad, 0xde][at % 4]),
            Defect::Filled,
        ),
        (fill(0..1024, &|at| at as u8), Defect::Patterned),
        (sound[..CELLS / 2].repeat(2), Defect::Patterned),
    ];
    for (values, defect) in cases {
        let readout = Readout::new(&values);
        let refusals = [
            enroll(&profile, &readout).unwrap_err(),
            reproduce(&profile, &helper, &readout, None).unwrap_err(),
        ];
        for error in refusals {
            assert!(error.to_string().contains(&defect.to_string()), "{error}");
        }
        let memory = packed(&values);
        let mut on_device =
            |pin| bits::reproduce(&tables, helper.as_bytes(), &memory, pin, workspace, None);
        assert!(on_device(None).is_err());
        // Under a pin the tag alone decides, and the code corrects a short stretch.
        let is_short = values.iter().zip(&sound).filter(|(a, b)| a != b).count() < 320;
        let on_host = reproduce(&profile, &helper, &readout, Some(&pin));
        assert_eq!(
            on_device(Some(&pin)).ok().as_ref().map(key),
            is_short.then(|| key(&secret))
        );
        match on_host {
            Ok(found) => assert!(is_short && key(&found.secret) == key(&secret)),
            Err(error) => assert!(
                !is_short && error.to_string().contains(&defect.to_string()),
                "{error}"
            ),
        }
        let (own, random) = (&mut vec![0; tables.helper_len()], &mut getrandom::fill);
        assert!(bits::enroll(&tables, &memory, random, own, workspace).is_err());
        assert!(own.iter().all(|&byte| byte == 0));
    }
    // The control: as many bytes that look like cells pass screening, and the code corrects them.
    let foreign = packed(&boot(&CHIPS.cells(9, 1), 0.0, rng));
    let values = fill(501..541, &|at| foreign[at]);
    let found = reproduce(&profile, &helper, &Readout::new(&values), None);
    assert_eq!(key(&found.unwrap().secret), key(&secret));

    // A second boot shows them up, since they do not flip.
    let mut second = boot(&CHIPS.cells(9, 0), 0.04, rng);
    assert!(
        enroll(
            &profile,
            &Readout::repeated(&[&sound[..], &second].concat(), 2)
        )
        .is_ok()
    );
    second[800..2800].copy_from_slice(&sound[800..2800]);
    let error = enroll(&profile, &Readout::repeated(&[sound, second].concat(), 2)).unwrap_err();
    assert!(error.to_string().contains(&Defect::Still.to_string()));
}

/// A forger who has learnt which pairs are equal, from the helper data of other enrolments, chooses
/// those as nodes. They all read 0, so the decoder finds a word that she knows.
#[test]
fn helper_data_that_chooses_equal_pairs_plants_no_key() {
    let (profile, rng) = (profile(), &mut Rng::seed_from_u64(4));
    let victim = boot(&CHIPS.cells(9, 0), 0.0, rng);
    let stored = export::Tables::new(&profile).unwrap();
    let tables = bits::Tables::parse(stored.as_bytes()).unwrap();
    let mut bytes = vec![0; tables.helper_len()];
    let mut draft = Draft::new(&tables, &mut bytes, &mut getrandom::fill).unwrap();
    let (mut choice, mut left) = (draft.scheme_bits(), profile.nodes());
    for pair in victim.chunks(2) {
        let take = pair[0] == pair[1] && left > 0;
        choice.push(take.into(), 1);
        left -= usize::from(take);
    }
    let hers = draft.seal(&mut std::iter::repeat_n(0, profile.message_bits()));
    let (helper, readout) = (HelperData::from_bytes(bytes), Readout::new(&victim));
    let refused = reproduce(&profile, &helper, &readout, None);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::NoKey);
    // The control: a pin on her own helper data switches the fit test off.
    let planted = reproduce(&profile, &helper, &readout, Some(&helper.digest()));
    assert_eq!(key(&planted.unwrap().secret), key(&hers));
    let (memory, workspace) = (packed(&victim), &mut vec![0; tables.workspace_len()]);
    assert!(bits::reproduce(&tables, helper.as_bytes(), &memory, None, workspace, None).is_err());
}

#[test]
fn no_altered_bit_of_helper_data_or_tables_gives_a_key_or_a_panic() {
    for profile in [profile(), weighted()] {
        alter_each_bit(profile);
    }
}

fn alter_each_bit(profile: Profile) {
    let values = boot(&CHIPS.cells(9, 0), 0.0, &mut Rng::seed_from_u64(5));
    let (helper, _) = enroll(&profile, &Readout::new(&values)).unwrap();
    let len = helper.as_bytes().len() - 4;
    for bit in (0..8 * len).step_by((len / 8) | 1) {
        let mut bytes = helper.as_bytes().to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let checksum = helper_digest(&bytes[..len]);
        bytes[len..].copy_from_slice(&checksum[..4]);
        let helper = HelperData::from_bytes(bytes);
        assert!(reproduce(&profile, &helper, &Readout::new(&values), None).is_err());
    }
    let stored = export::Tables::new(&profile).unwrap();
    for bit in 0..8 * stored.as_bytes().len() {
        let mut bytes = stored.as_bytes().to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(bits::Tables::parse(&bytes).is_err());
    }
}

#[test]
fn a_design_skips_what_start_up_code_wrote_and_the_analysis_names_it() {
    let constants = boot(
        &Memory::Biased(0.5).cells(7, 0),
        0.0,
        &mut Rng::seed_from_u64(6),
    );
    let data = altered(|chip, number, boot, all| {
        boot[..800].copy_from_slice(&constants[..800]);
        boot[CELLS - 512..].fill(0.0);
        match (chip, number) {
            (1, 0) => (800..CELLS - 512)
                .step_by(6)
                .for_each(|at| boot[at] = 1.0 - boot[at]),
            (2, 3) => boot[800..CELLS - 512].copy_from_slice(&all[800..CELLS - 512]),
            _ => {}
        }
    });
    let fit = FitOptions::default().margin_db(0.0).dump_offset(1000);
    let bytes = designed(&data, &fit).unwrap().dump_bytes().unwrap();
    assert!((1100..1130).contains(&bytes.start) && (1930..=1960).contains(&bytes.end));
    let analysis = analyze(&data, &fit, &chosen_pairs()).unwrap();
    assert_eq!(analysis.verdict, Verdict::Caution);
    assert!(analysis.warnings.concat().contains("only one condition"));
    let map = analysis.memory.unwrap();
    assert_eq!((map.used, map.written.len()), (bytes, 2));
    assert!(map.flips[0] == 0.0 && (0.02..0.08).contains(&map.flips[16]));
    let notes = analysis.notes.join("\n");
    for finding in [
        "Bytes 1000 to 11",
        "to 2023 were written",
        "The first boot of device \"2\" is bad",
        "1 of the 4 boots of device \"3\" are identical",
    ] {
        assert!(notes.contains(finding), "{notes}");
    }
    let sound = analyze(&altered(|_, _, _, _| {}), &fit, &Default::default()).unwrap();
    assert!(sound.memory.unwrap().written.is_empty() && !sound.notes.concat().contains("left out"));

    let zeroed = altered(|_, number, boot, _| boot[..CELLS * (number / 3)].fill(0.0));
    let error = designed(&zeroed, &fit).unwrap_err().to_string();
    assert!(error.contains("zeroed or patterned in boot 4"), "{error}");
    let analysis = analyze(&zeroed, &fit, &Default::default()).unwrap();
    assert_eq!(analysis.verdict, Verdict::Fail);
}

#[test]
fn a_design_is_refused_whose_weighted_pairs_would_refuse_its_own_chips() {
    let options = DesignOptions::default()
        .helper_scheme(HelperScheme::Weighted)
        .failure(1e-3);
    let outcomes = [0, 512].map(|tossed| {
        let data = altered(|chip, number, boot, _| {
            let rng = &mut Rng::seed_from_u64((4 * chip + number) as u64);
            boot[1000..][..tossed].fill_with(|| rng.random::<bool>().into());
        });
        let fit = FitOptions::default().margin_db(0.0).enrol_readouts(3);
        fit::design(&data, &fit, &options)
            .err()
            .map(|own| own.to_string())
    });
    assert!(
        matches!(&outcomes, [None, Some(own)] if own.contains("8 of these 8")),
        "{outcomes:?}"
    );
}

#[test]
fn two_boards_give_an_assumed_figure_and_copies_none() {
    let (data, assume) = (
        CHIPS.batch(2, 3, 4),
        FitOptions::default().assume_independent(true),
    );
    assert_eq!(
        designed(&data, &Default::default()).unwrap_err().kind(),
        ErrorKind::Refused
    );
    let assumed = designed(&data, &assume).unwrap();
    assert_eq!(assumed.entropy_basis(), EntropyBasis::Assumed);
    assert_eq!(profile().entropy_basis(), EntropyBasis::Measured);
    assert!((450..650).contains(&assumed.secure_bits()));
    for memory in [
        Memory::Common(0.98, 1),
        Memory::Common(0.85, 1),
        Memory::Repeats(4096),
    ] {
        let error = designed(&memory.batch(2, 3, 4), &assume).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Refused);
    }
}

#[test]
#[ignore = "slow"]
fn asking_for_bits_finds_the_fewest_bytes() {
    let (data, fit) = (CHIPS.batch(8, 20, 1), FitOptions::default().margin_db(0.0));
    let with = |bits| fit::design(&data, &fit, &chosen_pairs().bits(bits));
    let profile = with(256).unwrap().design.profile;
    assert!((256..270).contains(&profile.secure_bits()));
    let bytes = profile.dump_bytes().unwrap().len();
    assert!((330..480).contains(&bytes), "{bytes}");
    assert_eq!(with(2000).unwrap_err().kind(), ErrorKind::Refused);
    // Weighted pairs take more, and where there is no more a design falls back on chosen ones.
    let unnamed = |bits| fit::design(&data, &fit, &DesignOptions::default().bits(bits)).unwrap();
    let [weighted, chosen] = [256, 600].map(|bits| unnamed(bits).design);
    assert!((600..850).contains(&weighted.profile.dump_bytes().unwrap().len()));
    assert_eq!(chosen.profile.helper_scheme(), HelperScheme::Syndrome);
    assert!(
        chosen
            .warnings
            .concat()
            .contains("weighted pairs give no such key")
    );
    // Whole dumps enrol under it.
    let trial = evaluate(&profile, &data, &Default::default()).unwrap();
    assert_eq!((trial.attempts, trial.failures), (152, 0));
}
