//! The figures of a profile, as `design` and `inspect` print them.

use pufkit::{EntropyBasis, Profile};
use serde_json::{Value, json};

pub fn fields(profile: &Profile) -> Value {
    let mut fields = profile.figures();
    fields["kind"] = json!("profile");
    fields["digest"] = json!(hex::encode(profile.digest()));
    fields
}

/// What a figure of secure bits rests on.
pub fn basis(basis: EntropyBasis, smoothing: f64) -> String {
    match smoothing > 0.0 {
        true => format!("{basis}, smoothing 2^{:.0}", smoothing.log2()),
        false => format!("{basis}, no smoothing"),
    }
}

/// The noise that a profile's failure rate holds for.
pub fn noise(profile: &Profile) -> String {
    match profile.bit_error() {
        Some(share) => format!("{:.2} % bit errors", 100.0 * share),
        None => format!("{:.2} dB", profile.snr().db()),
    }
}

/// What one readout holds.
pub fn readout(profile: &Profile) -> String {
    let count = profile.raw_values();
    match profile.dump_bytes() {
        Some(bytes) => format!(
            "{count} cells: {} bytes at offset {}{}",
            bytes.len(),
            bytes.start,
            (profile.cells_address()).map_or(String::new(), |at| format!(", address {at:#010x}"))
        ),
        None => match profile.whole_values() {
            Some(whole) => format!("the first {count} of {whole} raw values"),
            None => format!("{count} raw values"),
        },
    }
}

pub fn rows(profile: &Profile) -> Vec<(&'static str, String)> {
    let (nodes, secure) = (profile.nodes(), profile.secure_bits());
    let levels: Vec<String> = profile.level_bits().iter().map(usize::to_string).collect();
    let decoder = match profile.list() {
        1 => "SC".into(),
        list => format!("SC, then lists up to {list}"),
    };
    let mut rows = vec![
        (
            "secure bits",
            format!("{secure} ({:.2} a node)", secure as f64 / nodes as f64),
        ),
        (
            "entropy basis",
            basis(profile.entropy_basis(), profile.smoothing()),
        ),
        (
            "failure",
            format!(
                "{:.1e} ({}) at {}",
                profile.failure(),
                profile.failure_method(),
                noise(profile)
            ),
        ),
        (
            "forgery bits",
            format!(
                "{} (estimate): what it takes to plant a key if there is no pin",
                profile.forgery_bits()
            ),
        ),
        ("nodes", format!("{nodes}, from {}", readout(profile))),
        (
            "regions",
            format!(
                "M = {}, S = {} subregions in each",
                profile.regions(),
                profile.subregions()
            ),
        ),
        (
            "message bits",
            format!(
                "{} ({}: {})",
                profile.message_bits(),
                profile.coding(),
                levels.join(" + ")
            ),
        ),
        (
            "helper data",
            format!(
                "{} bits ({}), {} bytes as a file",
                profile.helper_bits(),
                profile.helper_scheme(),
                profile.helper_len()
            ),
        ),
        ("decoder", decoder),
        ("digest", hex::encode(profile.digest())),
    ];
    if profile.bit_error().is_some() {
        rows[5] = (
            "boots to enrol",
            format!("{} or more", profile.enrol_readouts()),
        );
    }
    if let Some(share) = profile.enrol_refusal() {
        let text = format!(
            "{:.1} % of sound devices enrol (estimate)",
            100.0 * (1.0 - share)
        );
        rows.insert(3, ("yield", text));
    }
    rows.extend(profile.notes().iter().map(|note| ("note", note.clone())));
    rows
}
