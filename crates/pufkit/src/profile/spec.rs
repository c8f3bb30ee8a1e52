//! The one description of a scheme, from which both stored forms of a profile are made.

use pufkit_core::bits::bit;
use pufkit_core::channel::Channel;
use pufkit_core::conditioning::Conditioning;
use pufkit_core::fit_test::Threshold;
use pufkit_core::helper::Scheme;
use pufkit_core::modulation::multilevel::Multilevel;
use pufkit_core::polar::Code;
use pufkit_core::profile::Description;
use pufkit_core::screening::Screening;
use serde::{Deserialize, Serialize};

use super::{FailureMethod, HelperScheme};
use crate::{Error, paper};

/// A frozen set: a mask with the least significant bit first. It is hex in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frozen(pub(crate) Vec<u8>);

impl Frozen {
    /// The set that holds every position below `length` but the `message_positions`.
    pub(crate) fn all_but(
        length: usize,
        message_positions: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut mask = vec![0; length.div_ceil(8)];
        (0..length).for_each(|index| mask[index / 8] |= 1 << (index % 8));
        message_positions
            .into_iter()
            .for_each(|index| mask[index / 8] &= !(1 << (index % 8)));
        Self(mask)
    }

    /// The code of this `length`, if the mask fits it.
    pub(crate) fn code(&self, length: usize) -> Option<Code<'_>> {
        Code::new(length, &self.0)
    }

    /// Whether `index` is frozen.
    pub(crate) fn contains(&self, index: usize) -> bool {
        bit(&self.0, index) == 1
    }
}

impl Serialize for Frozen {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            hex::encode(&self.0).serialize(serializer)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Frozen {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            hex::decode(String::deserialize(deserializer)?)
                .map(Self)
                .map_err(serde::de::Error::custom)
        } else {
            Vec::deserialize(deserializer).map(Self)
        }
    }
}

/// The code and the helper scheme.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Coding {
    /// Multilevel coding with conversion or syndrome helper data, which a device can run.
    Multilevel {
        helper_scheme: HelperScheme,
        frozen: Vec<Frozen>,
    },
    /// One of the paper's other schemes.
    Paper(paper::Scheme),
}

/// What the design found. No key depends on its meaning, but the digest covers it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Assurance {
    /// The probability that a reproduction fails, under the profile's noise.
    pub(crate) failure: f64,
    pub(crate) failure_method: FailureMethod,
    /// The source model and other assumptions, a sentence each.
    pub(crate) notes: Vec<String>,
}

/// Everything in a profile. [`Profile::new`](super::Profile::new) checks it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spec {
    pub(crate) secure_bits: usize,
    pub(crate) assurance: Assurance,
    pub(crate) list: usize,
    pub(crate) fit_bits: usize,
    pub(crate) coding: Coding,
    pub(crate) screening: Screening,
    pub(crate) channel: Channel<Vec<f32>>,
    pub(crate) conditioning: Conditioning<Vec<f32>>,
}

/// The part of the binary form that only the host reads, in postcard's wire format.
type Extension = (Assurance, Option<paper::Scheme>);

pub(super) fn invalid(problem: impl ToString) -> Error {
    Error::Format {
        what: "profile",
        problem: problem.to_string(),
    }
}

impl Spec {
    pub(crate) fn nodes(&self) -> usize {
        self.conditioning.nodes()
    }

    /// The message bits of each level, once the description is checked.
    pub(crate) fn level_bits(&self) -> Vec<usize> {
        match &self.coding {
            Coding::Multilevel { frozen, .. } => frozen
                .iter()
                .filter_map(|level| level.code(self.nodes()))
                .map(|code| code.dimension())
                .collect(),
            Coding::Paper(scheme) => scheme.level_bits(self),
        }
    }

    /// The variance by which the helper scheme leaves nodes away from their cells.
    pub(crate) fn mismatch(&self) -> f32 {
        match &self.coding {
            Coding::Multilevel { .. } => 0.0,
            Coding::Paper(scheme) => scheme.mismatch(self.nodes()),
        }
    }

    /// The threshold that the fit test applies.
    pub(crate) fn threshold(&self) -> Threshold {
        let honest = || Threshold::honest(&self.conditioning, &self.channel, self.mismatch());
        Threshold(self.fit_bits).in_force(self.level_bits().iter().sum(), honest)
    }

    /// The canonical binary form. Core checks the remaining rules when it parses that.
    pub(super) fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.conditioning.check()?;
        self.channel.check(self.nodes())?;
        if !(0.0..=1.0).contains(&self.assurance.failure) {
            return Err(invalid("the failure rate must be from 0 to 1"));
        }
        if self
            .assurance
            .notes
            .iter()
            .any(|note| note.contains(char::is_control))
        {
            return Err(invalid("a note holds a control character"));
        }
        let mut masks = Vec::new();
        let (scheme, scheme_bits, host_scheme) = match &self.coding {
            Coding::Multilevel {
                helper_scheme,
                frozen,
            } => {
                let scheme = match helper_scheme {
                    HelperScheme::Conversion => Scheme::Conversion,
                    HelperScheme::Syndrome => Scheme::Syndrome,
                    HelperScheme::Permutation => {
                        return Err(invalid("the permutation scheme belongs under `paper`"));
                    }
                };
                masks.extend(frozen.iter().flat_map(|level| &level.0));
                let stored = Multilevel::new(self.nodes(), &masks)
                    .filter(|_| {
                        frozen
                            .iter()
                            .all(|level| level.code(self.nodes()).is_some())
                    })
                    .and_then(|code| scheme.stored_bits(code))
                    .ok_or_else(|| {
                        invalid("each level's frozen set must have one bit for each node")
                    })?;
                (scheme, stored, None)
            }
            Coding::Paper(scheme) => {
                scheme.check(self)?;
                (Scheme::Host, scheme.scheme_bits(self), Some(scheme.clone()))
            }
        };
        let extension: Extension = (self.assurance.clone(), host_scheme);
        let description = Description {
            conditioning: self.conditioning.clone(),
            screening: self.screening,
            channel: self.channel.clone(),
            scheme,
            list: self.list,
            message_bits: self.level_bits().iter().sum(),
            scheme_bits,
            secure_bits: self.secure_bits,
            fit_bits: self.fit_bits,
            frozen: &masks,
            extension: &postcard::to_allocvec(&extension).map_err(invalid)?,
        };
        Ok(description.to_bytes())
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (stored, _) = Description::<Vec<f32>>::parse(bytes)?;
        let (assurance, host_scheme): Extension = postcard::from_bytes(stored.extension)
            .map_err(|error| invalid(format!("its host section does not parse ({error})")))?;
        let masks = stored
            .frozen
            .chunks(stored.conditioning.nodes().div_ceil(8));
        let frozen = masks.map(|mask| Frozen(mask.into())).collect();
        let coding = match (stored.scheme, host_scheme) {
            (Scheme::Host, Some(scheme)) => Coding::Paper(scheme),
            (Scheme::Conversion, None) => Coding::Multilevel {
                helper_scheme: HelperScheme::Conversion,
                frozen,
            },
            (Scheme::Syndrome, None) => Coding::Multilevel {
                helper_scheme: HelperScheme::Syndrome,
                frozen,
            },
            _ => {
                return Err(invalid(
                    "its host section does not go with its helper scheme",
                ));
            }
        };
        Ok(Self {
            secure_bits: stored.secure_bits,
            assurance,
            list: stored.list,
            fit_bits: stored.fit_bits,
            coding,
            screening: stored.screening,
            channel: stored.channel,
            conditioning: stored.conditioning,
        })
    }
}
