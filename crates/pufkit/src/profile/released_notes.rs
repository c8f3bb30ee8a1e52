//! The sentences in which profiles of versions 1 and 2 state their [`Basis`].
//!
//! These versions have no fields for it. Files in users' hands hold the sentences, so they and
//! the rules for reading them are frozen. A design may word its notes as it likes, and no other
//! code reads a note.

use super::basis::{Basis, EntropyBasis};

/// How the note on a measured source starts.
const MEASURED: &str = "Secure bits hold for all but one device in 2^";
/// How the note on a source starts that was measured on too few devices.
const FEW_DEVICES: &str = "Assumed, not measured: devices share nothing beyond what";
/// Either note stands for a smoothing of 2 to minus this power.
const BATCH_SMOOTHING_BITS: u16 = 32;
/// What precedes the smoothing of a helper scheme's leak, in bits, at the end of a note.
const LEAK: &str = "bits leak, and more with probability 2^-";
/// How the note starts that goes on with the number of conditions that enrolment averages.
const CONDITIONS: &str = "The failure rate holds only if enrolment averages the ";

/// What a profile of version 1 or 2 with these `notes` rests on.
pub(super) fn basis(notes: &[String]) -> Basis {
    let notes = || notes.iter().map(String::as_str);
    let smoothings = notes()
        .filter_map(smoothing_bits)
        .map(|bits| (-f64::from(bits)).exp2());
    Basis {
        entropy_basis: match notes().any(|note| note.starts_with(MEASURED)) {
            true => EntropyBasis::Measured,
            false => EntropyBasis::Assumed,
        },
        // `sum` would give −0 for none.
        smoothing: smoothings.fold(0.0, |sum, share| sum + share),
        enrol_conditions: notes().find_map(conditions).unwrap_or(1).max(1),
        admission: None,
    }
}

fn smoothing_bits(note: &str) -> Option<u16> {
    if note.starts_with(MEASURED) || note.starts_with(FEW_DEVICES) {
        return Some(BATCH_SMOOTHING_BITS);
    }
    let (_, bits) = note.split_once(LEAK)?;
    bits.trim_end_matches('.').parse().ok()
}

fn conditions(note: &str) -> Option<usize> {
    let rest = note.strip_prefix(CONDITIONS)?;
    rest.split(' ').next()?.parse().ok()
}
