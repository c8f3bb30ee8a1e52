//! The paper's presets, and the choices within each.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Snr};

/// Gives an enum the names that the command line uses, with `Display` and `FromStr`.
macro_rules! names {
    ($type:ident, $what:literal, $($variant:ident = $name:literal),+) => {
        impl $type {
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Error::parameter(
                        $what,
                        format!("{name:?} is not one of {}", [$($name),+].join(", ")),
                    )),
                }
            }
        }
    };
}

/// One of the paper's three kinds of signalling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// `paper-4-uniform`: four equally likely regions.
    FourUniform,
    /// `paper-8-uniform`: eight equally likely regions.
    EightUniform,
    /// `paper-8-shaped`: eight regions with equally spaced limits, and shaped codewords.
    EightShaped,
}

names!(
    Preset,
    "preset",
    FourUniform = "paper-4-uniform",
    EightUniform = "paper-8-uniform",
    EightShaped = "paper-8-shaped"
);

/// The coded modulation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Coding {
    /// `mlc`: a polar code for each level. Shaped regions take trellis shaping on the top one.
    #[default]
    Multilevel,
    /// `bicm`: one polar code over Gray labels, under the same trellis shaping.
    Bicm,
    /// `dm`: a distribution matcher with BICM, for shaped regions.
    Matcher,
}

names!(
    Coding,
    "coding",
    Multilevel = "mlc",
    Bicm = "bicm",
    Matcher = "dm"
);

/// How a multilevel code's message is shared out over the levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateRule {
    /// `capacity`: each level gets its capacity, at the SNR where those sum to the rate.
    Capacity,
    /// `gap`: the same, with each capacity curve shifted by the gap ΔC(R) of a real polar code.
    /// For the paper's own parameters it stands for the printed table.
    Gap,
}

names!(RateRule, "rate rule", Capacity = "capacity", Gap = "gap");

/// The choices within a preset. The defaults are the paper's.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PresetOptions {
    /// The coded modulation.
    pub coding: Coding,
    /// For multilevel coding. The default is [`RateRule::Gap`].
    pub rate_rule: Option<RateRule>,
    /// The width λ of the inner shaped regions, from 0.3 to 1.5. The default is 0.70.
    pub region_width: Option<f64>,
    /// Puts a BCH code on the shaping level that corrects this many errors, from 1 to 32. The
    /// paper takes 6. The other levels then carry the bits that its parity displaces.
    pub outer_code: Option<usize>,
    /// Computes LLRs as if each subregion were a point at its centroid.
    pub centroids: bool,
    /// The SNR that the decoder assumes and the failure rate is stated for. The default is the
    /// lowest one, to 0.05 dB, that meets the failure rate.
    pub snr: Option<Snr>,
    /// A power of two from 64 to 8,192. The default is 1,024.
    pub nodes: Option<usize>,
}

pufkit_data::builders!(PresetOptions {
    coding: Coding,
    rate_rule: RateRule,
    region_width: f64,
    outer_code: usize,
    centroids: bool,
    snr: Snr,
    nodes: usize
});
