//! The entropy basis, the smoothing and the enrolment conditions of a profile: in the notes of
//! versions 1 and 2, and in the fields of version 3.
//!
//! pufkit 0.1.1 designed the files in `golden-profiles/`, from simulated readouts. They are never
//! written anew.

use std::fs;
use std::path::Path;

use pufkit::EntropyBasis::{self, Assumed, Measured};
use pufkit::paper::{self, Preset, PresetOptions};
use pufkit::{DesignOptions, Error, Profile, Snr};
use pufkit_core::host::Description;
use serde_json::{Value, json};

/// The entropy basis, the smoothing and the enrolment conditions.
type Basis = (EntropyBasis, f64, u64);

const BATCH: f64 = 1.0 / (1u64 << 32) as f64;
const LEAK: f64 = BATCH * BATCH * BATCH * BATCH;

/// What `pufkit inspect` of 0.1.1 reports, and how the digest starts.
const RELEASED: [(&str, Basis, &str); 16] = [
    ("golden/bicm", (Assumed, 0.0, 1), "f53a3d5e"),
    ("golden/conversion", (Assumed, 0.0, 1), "621eba09"),
    ("golden/cosines", (Measured, BATCH, 1), "f800ad9b"),
    ("golden/elements", (Measured, BATCH, 1), "779ede99"),
    ("golden/fitted", (Assumed, 0.0, 1), "28f8a130"),
    ("golden/long", (Assumed, 0.0, 1), "76cedbda"),
    ("golden/matcher", (Assumed, LEAK, 1), "b96255f9"),
    ("golden/permutation", (Assumed, 0.0, 1), "96c9d7c9"),
    ("golden/shaped", (Assumed, LEAK, 1), "bf784c90"),
    ("golden/spikes", (Measured, BATCH, 1), "5b66e035"),
    ("golden/sram", (Measured, BATCH, 1), "a5481d15"),
    ("golden/syndrome", (Assumed, 0.0, 1), "85188f33"),
    (
        "golden-profiles/conditions",
        (Measured, BATCH, 2),
        "c4d2db69",
    ),
    ("golden-profiles/few-chips", (Assumed, BATCH, 1), "74fad1a4"),
    (
        "golden-profiles/few-devices",
        (Assumed, BATCH, 1),
        "ff2be948",
    ),
    ("golden-profiles/ideal-cells", (Assumed, 0.0, 1), "1eb70118"),
];

fn text(name: &str) -> String {
    let folder = Path::new(crate::CRATE).join("tests");
    fs::read_to_string(folder.join(name).with_extension("json")).unwrap()
}

fn released(name: &str) -> Profile {
    Profile::from_bytes(text(name).as_bytes()).unwrap()
}

fn basis(profile: &Profile) -> Basis {
    let conditions = profile.figures()["enrol_conditions"].as_u64().unwrap_or(1);
    (profile.entropy_basis(), profile.smoothing(), conditions)
}

fn version(profile: &Profile) -> u8 {
    profile.as_bytes()[4]
}

/// The fields of version 3, as `docs/reference/formats.md` lays them out.
fn fields(entropy_basis: u8, smoothing: f64, conditions: u8) -> Vec<u8> {
    [
        &[entropy_basis][..],
        &smoothing.to_le_bytes(),
        &[conditions, 0, 0],
    ]
    .concat()
}

/// `profile` with these `fields` after its host section, in version 3 and with a good digest.
fn in_version_3(profile: &Profile, fields: &[u8]) -> Result<Profile, Error> {
    let (mut description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    let extension = [description.extension, fields].concat();
    (description.extension, description.is_version_3) = (&extension, true);
    Profile::from_bytes(&description.to_bytes())
}

/// `profile` with all its notes in capitals, and a good digest.
fn reworded(profile: &Profile) -> Profile {
    let (mut description, _) = Description::<Vec<f32>>::parse(profile.as_bytes()).unwrap();
    let mut extension = description.extension.to_vec();
    for note in profile.notes() {
        let start = extension
            .windows(note.len())
            .position(|at| at == note.as_bytes());
        extension[start.unwrap()..][..note.len()].make_ascii_uppercase();
    }
    description.extension = &extension;
    let reworded = Profile::from_bytes(&description.to_bytes()).unwrap();
    assert_ne!(reworded.notes(), profile.notes());
    reworded
}

#[track_caller]
fn assert_survives_both_forms(profile: &Profile) {
    for form in [profile.as_bytes(), profile.to_json().as_bytes()] {
        let again = Profile::from_bytes(form).unwrap();
        assert_eq!((&again, basis(&again)), (profile, basis(profile)));
    }
}

#[track_caller]
fn assert_refused(outcome: Result<Profile, Error>, cause: &str) {
    let refusal = outcome.unwrap_err().to_string();
    assert!(refusal.contains(cause), "{cause}: {refusal}");
}

/// Reads the JSON form of `profile` after a `change`.
fn edited(profile: &Profile, change: impl FnOnce(&mut Value)) -> Result<Profile, Error> {
    let mut document = serde_json::from_str(&profile.to_json()).unwrap();
    change(&mut document);
    Profile::from_bytes(document.to_string().as_bytes())
}

#[test]
fn released_profiles_keep_their_basis_and_their_bytes() {
    for (name, expected, digest) in RELEASED {
        let profile = released(name);
        assert_eq!(basis(&profile), expected, "{name}");
        assert!(profile.smoothing().is_sign_positive(), "{name}");
        assert!(hex::encode(profile.digest()).starts_with(digest), "{name}");
        assert_eq!(profile.to_json(), text(name), "{name}");
        assert_survives_both_forms(&profile);
    }
}

#[test]
fn rewording_the_notes_changes_nothing_in_version_3() {
    let ideal = (Assumed, 0.0, 1);
    for (name, expected, _) in RELEASED.into_iter().filter(|row| row.1 != ideal) {
        let (old, (entropy_basis, smoothing, conditions)) = (released(name), expected);
        let fields = fields(
            (entropy_basis == Assumed).into(),
            smoothing,
            conditions as u8,
        );
        // One-bit cells have two more, which may be absent.
        let absent = vec![0; 2 * usize::from(old.bit_error().is_some())];
        let new = in_version_3(&old, &[fields, absent].concat()).unwrap();
        for profile in [reworded(&new), new] {
            assert_eq!(
                (version(&profile), basis(&profile)),
                (3, expected),
                "{name}"
            );
            assert_survives_both_forms(&profile);
        }
        // The control: versions 1 and 2 have nothing but the sentences.
        assert_eq!(basis(&reworded(&old)), ideal, "{name}");
    }
}

#[test]
fn the_fields_of_version_3_overrule_a_released_sentence() {
    let old = released("golden-profiles/conditions");
    for (smoothing, conditions) in [(0.0, 1), (0.25, 5)] {
        let profile = in_version_3(&old, &fields(1, smoothing, conditions)).unwrap();
        assert_eq!(basis(&profile), (Assumed, smoothing, conditions.into()));
        assert_eq!(profile.enrolment_warning(2).is_some(), conditions == 5);
        assert_survives_both_forms(&profile);
    }
}

#[test]
fn only_a_design_with_a_basis_to_state_takes_version_3() {
    let options = DesignOptions::default();
    let analog = pufkit::design(Snr::from_db(20.0).unwrap(), 64, &options).unwrap();
    let cells = pufkit::design_one_bit(0.02, Some(256), &options).unwrap();
    assert_eq!([&analog.profile, &cells.profile].map(version), [1, 2]);
    assert!(!analog.profile.to_json().contains("basis"));

    let mut choices = PresetOptions::default();
    choices.nodes = Some(128);
    let shaped = paper::design(Preset::EightShaped, &choices, &options)
        .unwrap()
        .profile;
    assert_eq!((version(&shaped), basis(&shaped)), (3, (Assumed, LEAK, 1)));
    assert_eq!(basis(&reworded(&shaped)), basis(&shaped));
    let document: Value = serde_json::from_str(&shaped.to_json()).unwrap();
    assert_eq!(
        document["profile"]["basis"],
        json!({ "entropy_basis": "assumed", "smoothing": LEAK, "enrol_conditions": 1 })
    );
}

#[test]
fn a_device_reads_version_3_with_and_without_further_steps_and_refuses_others() {
    for name in ["golden/syndrome", "golden/cosines"] {
        let old = released(name);
        let new = in_version_3(&old, &fields(0, BATCH, 3)).unwrap();
        let device = pufkit_core::Profile::parse(new.as_bytes()).unwrap();
        assert_eq!(device.workspace_len(), old.core().workspace_len());
        assert_eq!(device.helper_len(), old.helper_len());
        assert_ne!(*device.digest(), old.digest());
        for version in [0, 4, 259] {
            let mut bytes = new.as_bytes().to_vec();
            bytes[4..6].copy_from_slice(&u16::to_le_bytes(version));
            let what = pufkit_core::Stored::Profile;
            assert_eq!(
                pufkit_core::Profile::parse(&bytes).err(),
                Some(pufkit_core::Error::Version { what, version })
            );
        }
    }
}

#[test]
fn damaged_fields_of_the_binary_form_are_named() {
    let (analog, sound) = (released("golden/syndrome"), fields(0, BATCH, 2));
    assert!(in_version_3(&analog, &sound).is_ok());
    let admitting = |refusal: f64, lists: &[u8], most_misfit: f32| {
        let flaws = [&[0], lists, &most_misfit.to_le_bytes()].concat();
        [&sound[..10], &[1, 50], &refusal.to_le_bytes(), &flaws].concat()
    };
    assert!(in_version_3(&analog, &admitting(0.5, &[0, 0], 0.0)).is_ok());
    for (fields, cause) in [
        (vec![], "cut short at `entropy_basis`"),
        (sound[..5].to_vec(), "cut short at `smoothing`"),
        (sound[..9].to_vec(), "cut short at `enrol_conditions`"),
        (sound[..10].to_vec(), "cut short at `admission`"),
        (sound[..11].to_vec(), "cut short at `design_devices`"),
        (admitting(0.5, &[], 0.0), "cut short at `flaws`"),
        (admitting(0.5, &[1, 1, 2, 0], 0.0), "up to 5 `patterns`"),
        (admitting(0.5, &[0, 1, 1, 2], 0.0), "up to 0 `checks`"),
        (admitting(0.5, &[0, 0], -1.0), "`most_misfit` must be"),
        (
            admitting(f64::NAN, &[0, 0], 0.0),
            "`enrol_refusal` must be from 0 to 1",
        ),
        ([&sound[..], &[0]].concat(), "bytes follow the last field"),
        (fields(2, BATCH, 2), "unknown value at `entropy_basis`"),
        (fields(0, -0.5, 2), "`smoothing` is -0.5"),
        (fields(0, 1.0, 2), "`smoothing` is 1,"),
        (fields(0, f64::NAN, 2), "`smoothing` is NaN"),
        (fields(0, BATCH, 0), "`enrol_conditions` is 0"),
        // Version 1 holds this one.
        (fields(1, 0.0, 1), "not in canonical form"),
    ] {
        assert_refused(in_version_3(&analog, &fields), cause);
    }
    assert_refused(
        in_version_3(&released("golden/sram"), &[&sound[..], &[0, 0]].concat()),
        "must be 1 for one-bit cells",
    );
}

#[test]
fn damaged_fields_of_the_json_form_are_named() {
    let profile = in_version_3(&released("golden/syndrome"), &fields(0, BATCH, 2)).unwrap();
    assert_eq!(edited(&profile, |_| ()).unwrap(), profile);
    for (field, value, cause) in [
        (
            "entropy_basis",
            json!("proved"),
            "`proved`, expected `measured` or `assumed`",
        ),
        (
            "entropy_basis",
            json!("assumed"),
            "its digest does not match",
        ),
        ("smoothing", json!(2), "`smoothing` is 2,"),
        ("enrol_conditions", json!(0), "`enrol_conditions` is 0"),
        ("enrol_conditions", json!(-1), "integer `-1`"),
        ("confidence", json!(0.99), "unknown field `confidence`"),
    ] {
        assert_refused(
            edited(&profile, |all| all["profile"]["basis"][field] = value),
            cause,
        );
    }
    let mismatch = "its version does not go with its fields";
    assert_refused(edited(&profile, |all| all["version"] = json!(1)), mismatch);
    assert_refused(
        edited(&profile, |all| all["profile"]["basis"] = Value::Null),
        mismatch,
    );
}

#[test]
fn one_bit_cells_take_no_conditioning_or_screening() {
    let profile = released("golden/sram");
    for (part, field) in [("screening", "max_tied"), ("conditioning", "pair_stride")] {
        let changed = edited(&profile, |all| all["profile"][part][field] = json!(1));
        assert_refused(changed, "one-bit cells have no conditioning or screening");
    }
}
