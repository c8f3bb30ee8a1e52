//! Why measurements give no profile.

use pufkit_data::Opt::{ASSUME_INDEPENDENT, CHALLENGES, DEVICES, HARDWARE, NODES_IN, PAIR_STRIDE};

use super::MIN_DEVICES;

/// Why a set of measurements cannot be modelled, or must not be trusted with a key.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum FitError {
    /// No device was read twice.
    #[error(
        "each device was read once, so the noise is unknown; add repeated readouts or another condition"
    )]
    NoRepeats,
    /// The readouts, or their pairs, give too few or too many nodes.
    #[error(
        "{raw_values} values a readout give {nodes} nodes, but a profile has from 16 to 65,536; check {NODES_IN} and {PAIR_STRIDE}"
    )]
    NodeCount {
        /// The number of values in a readout.
        raw_values: usize,
        /// The number of nodes that they give.
        nodes: usize,
    },
    /// One readout cannot be conditioned.
    #[error("{place} cannot be used: {defect}; {mend}")]
    Readout {
        /// The device, condition and readout.
        place: String,
        /// What is wrong with it.
        defect: String,
        /// What to do about it.
        mend: String,
    },
    /// Uniqueness cannot be judged.
    #[error(
        "too few devices to judge uniqueness: {0} measured, and at least {MIN_DEVICES} are needed; measure more, or pass {ASSUME_INDEPENDENT} to take on the assumption that devices share nothing that these do not show"
    )]
    TooFewDevices(usize),
    /// Two devices can stand in for each other.
    #[error(
        "devices {0:?} and {1:?} are identical or nearly so, and one would give away the other's key; if they are one device measured twice, perhaps from another start, leave one out with {DEVICES}"
    )]
    Identical(String, String),
    /// Another device is as good as another readout.
    #[error(
        "two devices differ hardly more than two readouts of one: the devices are identical, or noise hides what tells them apart; check the PUF, or average more readouts"
    )]
    Indistinct,
    /// Hardly any node differs between devices.
    #[error(
        "only {0} nodes differ between devices: the devices are identical, or their nodes are dead or copies of one another; check the PUF and its measurement"
    )]
    NoVariation(usize),
    /// The values have lost their signs. The text says what they look like.
    #[error(
        "the values look like {0} of signed values, such as beat frequencies or absolute delay differences. Losing the sign hides how nodes depend on one another, so their entropy has no bound; supply the signed values, with the table of {CHALLENGES} if they share elements, or the frequency or delay of each single element"
    )]
    Folded(&'static str),
    /// The nodes depend on one another in a way that no predictor follows. The number is the sum
    /// of a node's squared correlations with all others.
    #[error(
        "the nodes, or their noise, depend on one another in a way that pufkit cannot follow, so their entropy has no bound: a node's squared correlations with the others sum to about {0:.1}. The likely cause is that many values are made of fewer hidden elements, as with the challenges of a Loop PUF or all pairs of some oscillators; give the table of which value is made of which elements as {CHALLENGES}"
    )]
    Unexplained(f64),
    /// The same for one-bit cells.
    #[error(
        "the cells depend on one another in a way that pufkit cannot follow, so their entropy has no bound: a pair's squared correlations with the others sum to about {0:.1}. The likely cause is that many bits are made of fewer hidden elements, as the responses of an arbiter PUF are; supply the values that were compared, with the table of {CHALLENGES}. If this is memory from several lots, measure five chips or more of each"
    )]
    UnexplainedBits(f64),
    /// The same among values that are like the next, as pixels are.
    #[error("neighbouring values are alike, as the pixels of a blurred image are, and pufkit cannot bound their entropy. Bin them: save each frame with the mean of every block of {side} x {side} pixels, and do the same on the device{}", if *.frames { String::new() } else { format!(". If they are no pixels but sums of hidden elements, give {CHALLENGES}") })]
    Blurred {
        /// The side of a block that holds about one grain.
        side: usize,
        /// The values were read from images.
        frames: bool,
    },
    /// Pixels whose values look folded.
    #[error(
        "the pixels crowd at the dark end, as the intensities of speckle do. That hides how they depend on one another, so their entropy has no bound. Bin them: save each frame with the mean of blocks that hold several grains, and do the same on the device"
    )]
    Intensities,
    /// Memory that is a written pattern but for a few cells.
    #[error(
        "nearly all cells hold a written pattern, and a few scattered ones have flipped, as in the decay of DRAM. pufkit does not support such sparse responses: it needs cells that each start as 0 or 1 by chance, like those of SRAM"
    )]
    Sparse,
    /// A common part or a gradient smears the levels, so that no charge sees them.
    #[error(
        "two devices differ by the same amount at too many nearby nodes, so their entropy has no bound. The likely cause is that a node takes only a few levels, under offsets or gradients that hide them; supply the values before any correction for each node, or 0 and 1 for nodes with two levels"
    )]
    HiddenLevels,
    /// Devices differ in ways that no values of the elements give.
    #[error(
        "the table of {CHALLENGES} does not describe these measurements: the devices differ in ways that no values of its elements give. Check that its rows are in the order of the raw values, that it has a column for every element, and that the values keep their signs"
    )]
    WrongChallenges,
    /// The estimator of the elements does not fit a profile.
    #[error(
        "estimating the elements takes more than the 2^20 weights that a profile holds; use fewer challenges"
    )]
    TooManyWeights,
    /// The values cannot be laid out, or held in integers, for a cosine transform.
    #[error("the values are too few, or their gradients too steep, for a cosine transform")]
    NoCosines,
    /// Their components look Gaussian whatever the values are.
    #[error("the values are too far from Gaussian for a cosine transform, which would hide that")]
    NotGaussian,
    /// There is nothing to remove.
    #[error("the devices share no drift")]
    NoDrift,
    #[error(
        "the core does not take {0}; leave out the option that asks for it, or else {HARDWARE}"
    )]
    NotInHardware(&'static str),
}

impl From<FitError> for crate::Error {
    fn from(error: FitError) -> Self {
        let text = error.to_string();
        match error {
            FitError::TooFewDevices(_)
            | FitError::Identical(..)
            | FitError::Indistinct
            | FitError::Folded(_)
            | FitError::Unexplained(_)
            | FitError::UnexplainedBits(_)
            | FitError::Blurred { .. }
            | FitError::Intensities
            | FitError::Sparse
            | FitError::HiddenLevels
            | FitError::NoVariation(_) => Self::Refused(text),
            _ => Self::parameter("measurements", text),
        }
    }
}
