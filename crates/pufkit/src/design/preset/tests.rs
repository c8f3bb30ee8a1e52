//! A scheme comes from a file, so any of its fields may be wrong.

use pufkit_simd::Random;
use serde_json::Value;

use super::{Coding, Preset, PresetOptions, draft};
use crate::profile::Spec;
use crate::reliability::{Simulator, backend};
use crate::{DesignOptions, Profile, Readout, Snr};

/// The JSON pointers of all values at and below `value`, with only the start of each array.
fn pointers(value: &Value, here: String, all: &mut Vec<String>) {
    match value {
        Value::Object(map) => map
            .iter()
            .for_each(|(key, v)| pointers(v, format!("{here}/{key}"), all)),
        Value::Array(items) => (0..2)
            .zip(items)
            .for_each(|(i, v)| pointers(v, format!("{here}/{i}"), all)),
        _ => {}
    }
    all.push(here);
}

#[test]
fn an_altered_scheme_is_refused_or_runs_without_a_panic() {
    let mut device = [0.0; 256];
    Random::new(backend().unwrap(), &[4]).fill_normal(&mut device);
    let (mut refused, mut taken) = (0, 0);
    for coding in [Coding::Multilevel, Coding::Bicm, Coding::Matcher] {
        let choices = PresetOptions {
            coding,
            outer_code: (coding == Coding::Multilevel).then_some(6),
            nodes: Some(256),
            snr: Some(Snr::from_db(12.0).unwrap()),
            ..PresetOptions::default()
        };
        let options = DesignOptions {
            bits: Some(448),
            ..DesignOptions::default()
        };
        let drafted = draft(Preset::EightShaped, &choices, &options).unwrap();
        let json = serde_json::to_value(&drafted.spec().coding).unwrap();
        let mut all = Vec::new();
        pointers(&json, String::new(), &mut all);
        for pointer in all {
            let replacements = match json.pointer(&pointer).unwrap() {
                Value::Number(_) => [0, 1, 3, 255, 1023, u32::MAX.into(), u64::MAX]
                    .map(Value::from)
                    .to_vec(),
                Value::String(hex) => vec![
                    "".into(),
                    hex[2..].into(),
                    "0".repeat(hex.len()).into(),
                    "f".repeat(hex.len()).into(),
                ],
                Value::Array(items) => vec![items[1..].into(), [&items[..], items].concat().into()],
                _ => vec![Value::Null],
            };
            for replacement in replacements {
                let mut altered = json.clone();
                *altered.pointer_mut(&pointer).unwrap() = replacement;
                let spec = serde_json::from_value(altered).ok().map(|coding| Spec {
                    coding,
                    ..drafted.spec().clone()
                });
                let Some(profile) = spec.and_then(|spec| Profile::new(spec).ok()) else {
                    refused += 1;
                    continue;
                };
                let readout = Readout::new(&device);
                if let Ok((helper, _)) = crate::enroll(&profile, &readout) {
                    let _ = crate::reproduce(&profile, &helper, &readout, None);
                }
                let simulator = Simulator::new(&profile).unwrap();
                simulator.count(&profile, profile.snr(), 32, 32).unwrap();
                taken += 1;
            }
        }
    }
    assert!(
        refused > 100 && taken > 10,
        "{refused} refused, {taken} taken"
    );
}
