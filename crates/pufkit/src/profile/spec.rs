//! The one description of a scheme, from which both stored forms of a profile are made.

use pufkit_coding::channel::Channel;
use pufkit_core::host::{Conditioning, Description, Scheme, Screening};
use serde::{Deserialize, Serialize};

use super::{FailureMethod, OneBit};
use crate::scheme::helper::Alignment;
use crate::scheme::{self, Codec, Coding, Frozen};
use crate::{Error, HelperScheme};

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) one_bit: Option<OneBit>,
}

/// The part of the binary form that only the host reads, in postcard's wire format. One-bit cells
/// follow it, with their frozen mask.
type Extension = (Assurance, Option<scheme::Scheme>);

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

    /// The same with this failure rate.
    pub(crate) fn stating(mut self, failure: f64, method: FailureMethod) -> Self {
        (self.assurance.failure, self.assurance.failure_method) = (failure.min(1.0), method);
        self
    }

    /// The codec and the canonical binary form. Core checks the remaining rules when it parses that.
    pub(super) fn compile(&self) -> Result<(Codec, Vec<u8>), Error> {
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
        let codec = self.coding.codec(&self.channel.regions, self.nodes())?;
        let (mut masks, mut scheme_bits) = (Vec::new(), Alignment::stored_bits(&codec));
        let (mut scheme, host_scheme) = match &self.coding {
            Coding::Multilevel {
                helper_scheme,
                frozen,
            } => {
                masks.extend(frozen.iter().flat_map(|level| &level.0));
                if *helper_scheme == HelperScheme::Syndrome {
                    scheme_bits -= codec.message_bits();
                    (Scheme::Syndrome, None)
                } else {
                    (Scheme::Conversion, None)
                }
            }
            Coding::Paper(scheme) => (Scheme::Host, Some(scheme.clone())),
        };
        let extension: Extension = (self.assurance.clone(), host_scheme);
        let mut extension = postcard::to_allocvec(&extension).map_err(invalid)?;
        if let Some(one_bit) = self.one_bit {
            let rest = (one_bit, std::mem::take(&mut masks));
            extension.extend(postcard::to_allocvec(&rest).map_err(invalid)?);
            scheme = Scheme::Host;
            let choice_bits = usize::from(self.has_bit_pairs()) * (one_bit.cells.count / 2);
            scheme_bits = scheme_bits.saturating_add(choice_bits);
        }
        let description = Description {
            conditioning: self.conditioning.clone(),
            screening: self.screening,
            channel: self.channel.clone(),
            scheme,
            list: self.list,
            message_bits: codec.message_bits(),
            scheme_bits,
            secure_bits: self.secure_bits,
            fit_bits: self.fit_bits,
            frozen: &masks,
            extension: &extension,
        };
        Ok((codec, description.to_bytes()))
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (stored, _) = Description::<Vec<f32>>::parse(bytes)?;
        let unparsed = |error| invalid(format!("its host section does not parse ({error})"));
        let ((assurance, host_scheme), rest): (Extension, _) =
            postcard::take_from_bytes(stored.extension).map_err(unparsed)?;
        let (mut one_bit, mut masks, mut scheme) = (None, stored.frozen, stored.scheme);
        if stored.channel.regions.source.is_one_bit() {
            let (own, mask) = postcard::from_bytes(rest).map_err(unparsed)?;
            (one_bit, masks, scheme) = (Some(own), mask, Scheme::Syndrome);
        }
        let masks = masks.chunks(stored.conditioning.nodes().div_ceil(8));
        let frozen = masks.map(|mask| Frozen(mask.into())).collect();
        let coding = match (scheme, host_scheme) {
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
            one_bit,
        })
    }
}
