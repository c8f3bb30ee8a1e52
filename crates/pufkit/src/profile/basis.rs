//! What a profile's figures rest on. The stored form has this in its notes.

use std::fmt;

use serde::Serialize;

use super::Profile;

/// How the note starts whose number is the smoothing of a measured source, in bits.
pub(crate) const MEASURED_NOTE: &str = "Secure bits hold for all but one device in 2^";
/// How the note of a source starts that was measured on too few devices.
pub(crate) const ASSUMED_NOTE: &str = "Assumed, not measured: devices share nothing beyond what";
/// What precedes the number of conditions that enrolment averages, if there are several.
pub(crate) const CONDITIONS_NOTE: &str = "The failure rate holds only if enrolment averages the ";
/// What precedes the smoothing of a helper scheme's leak, in bits.
pub(crate) const LEAK_NOTE: &str = "bits leak, and more with probability 2^-";
/// The charge of a measured source may be too low for one device in 2 to this power.
pub(crate) const SMOOTHING_BITS: f64 = 32.0;

/// Whether anyone has checked that the nodes are as independent as the secure bits take them to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EntropyBasis {
    /// Bias and dependence were measured on enough devices, and are charged at a confidence limit.
    Measured,
    /// The profile is for an ideal source, or too few devices were measured.
    Assumed,
}

impl fmt::Display for EntropyBasis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Measured => "measured",
            Self::Assumed => "assumed",
        })
    }
}

impl Profile {
    /// The conditions whose readouts enrolment must average for the failure rate to hold.
    pub(crate) fn enrol_conditions(&self) -> usize {
        let number = |note: &String| {
            note.strip_prefix(CONDITIONS_NOTE)?
                .split(' ')
                .next()?
                .parse()
                .ok()
        };
        self.notes().iter().find_map(number).unwrap_or(1).max(1)
    }

    /// What falls short in an enrolment on this many `readouts`, if anything does.
    #[doc(hidden)]
    pub fn enrolment_warning(&self, readouts: usize) -> Option<String> {
        let conditions = self.enrol_conditions();
        (!readouts.is_multiple_of(conditions)).then(|| {
            format!(
                "the profile's failure rate holds only for enrolment on as many readouts under each of {conditions} conditions, and this enrolment has {readouts} in all"
            )
        })
    }

    /// Whether the [secure bits](Self::secure_bits) were measured or rest on an assumption.
    pub fn entropy_basis(&self) -> EntropyBasis {
        match self.notes().iter().any(|n| n.starts_with(MEASURED_NOTE)) {
            true => EntropyBasis::Measured,
            false => EntropyBasis::Assumed,
        }
    }

    /// The share of devices for which the [secure bits](Self::secure_bits) need not hold, because
    /// their values happen to be easier to guess. It is 0 for an ideal source with uniform regions.
    pub fn smoothing(&self) -> f64 {
        let of_note = |note: &String| {
            if note.starts_with(MEASURED_NOTE) || note.starts_with(ASSUMED_NOTE) {
                return Some(SMOOTHING_BITS);
            }
            let (_, bits) = note.split_once(LEAK_NOTE)?;
            bits.trim_end_matches('.')
                .parse::<u16>()
                .ok()
                .map(f64::from)
        };
        let each = self.notes().iter().filter_map(of_note);
        each.fold(0.0, |sum, bits| sum + (-bits).exp2())
    }
}
