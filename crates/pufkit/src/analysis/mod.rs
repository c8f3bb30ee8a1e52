//! Judging a PUF from its measurements, and a profile on them.
//!
//! [`analyze`] describes the devices and says how many secure bits to expect. [`evaluate`] runs
//! enrolment and reproduction on real readouts. Their results hold statistics only: no value of a
//! node, no label and no key.

mod array;
mod bits;
mod choices;
mod conclusion;
mod coverage;
mod density;
mod evaluation;
mod extract;
mod interval;
mod memory;
mod sizes;
mod survey;
mod trials;

pub use array::RawArray;
pub use bits::{BitAliasing, BitFigures};
pub use choices::EnrolmentChoice;
#[doc(hidden)]
pub use conclusion::margin_warning;
pub use density::Distribution;
pub use evaluation::{ConditionTrials, DeviceTrials, EvaluateOptions, Evaluation, evaluate};
#[doc(hidden)]
pub use extract::{labels, nodes};
pub use interval::Estimate;
pub use memory::MemoryMap;
pub use sizes::KeySize;
pub use survey::{Analysis, ConditionNoise, DeviceNoise, Expectation, analyze};

/// The conclusion of an analysis or an evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing in the data speaks against a key.
    Pass,
    /// It works on this data, but something that matters is assumed or is outside the design.
    Caution,
    /// The data gives no key, or cannot show that one is safe.
    Fail,
}
