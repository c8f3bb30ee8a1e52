//! Reproduction: from helper data and a fresh readout back to the secret.

use subtle::ConstantTimeEq;

use crate::bits::bit;
use crate::channel::Seen;
use crate::conditioning::Nodes;
use crate::enrolment::sound_nodes;
use crate::helper::{Helper, Scheme, conversion, helper_digest, syndrome};
use crate::likelihood::{health, labels_fit};
use crate::modulation::multilevel::{self, Demapper, ladder};
use crate::polar::inverse_transform;
use crate::wire::InPlace;
use crate::workspace::Workspace;
use crate::{Error, Health, Profile, Readout, Secret};

/// What a successful reproduction gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reproduction {
    /// The secret that enrolment gave.
    pub secret: Secret,
    /// How much margin the readout had.
    pub health: Health,
}

/// The part of reproduction that all schemes share: checked inputs, and the test that a decoded
/// candidate must pass.
pub struct Attempt<'a> {
    profile: &'a Profile<'a>,
    helper: Helper<'a>,
    nodes: Nodes<'a, InPlace<'a>>,
    guard: Guard<'a>,
}

/// What a receiver adds when the profile itself is not trusted, or readings are missing.
#[derive(Clone, Copy, Default)]
pub struct Guard<'a> {
    /// The least threshold of the fit test, whatever the profile says.
    pub min_fit_bits: usize,
    /// A mask of the nodes that were not read, least significant bit first. It may stop short.
    pub erased: &'a [u8],
}

impl Guard<'_> {
    fn is_erased(&self, node: usize) -> bool {
        node / 8 < self.erased.len() && bit(self.erased, node) == 1
    }
}

impl<'a> Attempt<'a> {
    /// Checks the pin, the helper data and the readout, in that order. `scratch` has a byte a node.
    pub fn new(
        profile: &'a Profile<'a>,
        helper: &'a [u8],
        readout: &Readout<'a>,
        pin: Option<&[u8; 32]>,
        scratch: &mut [u8],
    ) -> Result<Self, Error> {
        if pin.is_some_and(|pin| !bool::from(helper_digest(helper).ct_eq(pin))) {
            return Err(Error::PinMismatch);
        }
        let helper = Helper::parse(profile, helper)?;
        Ok(Self {
            profile,
            helper,
            nodes: sound_nodes(profile, readout, scratch)?,
            guard: Guard::default(),
        })
    }

    /// The helper data.
    pub fn helper(&self) -> &Helper<'a> {
        &self.helper
    }

    /// What is known of `node`.
    pub fn seen(&self, node: usize) -> Seen {
        Seen {
            node,
            value: self.nodes.value(node),
            subregion: self.helper.subregion(node),
        }
    }

    /// Takes a candidate if its `message` keyed the tag and its `labels`, one for each node, fit
    /// the readout. The two failures look alike, so that a forger does not learn from the result
    /// whether the decoder reached the forged word.
    pub fn accept(
        &self,
        message: &mut dyn Iterator<Item = u8>,
        labels: &[u8],
    ) -> Option<Reproduction> {
        let secret = self.helper.authenticate(message)?;
        let health = self.health_if_fit(labels)?;
        Some(Reproduction { secret, health })
    }

    #[inline(never)] // Its frame and the hash states take turns on the stack.
    fn health_if_fit(&self, labels: &[u8]) -> Option<Health> {
        let description = self.profile.description();
        let nodes = || {
            let read = labels
                .iter()
                .enumerate()
                .filter(|&(node, _)| !self.guard.is_erased(node));
            read.map(|(node, &label)| (self.seen(node), label))
        };
        let fit_bits = description.fit_bits.max(self.guard.min_fit_bits);
        labels_fit(&description.channel, nodes, fit_bits)
            .then(|| health(&description.channel, nodes))
    }
}

impl Demapper for Attempt<'_> {
    type Node = Seen;

    fn node(&self, index: usize) -> Seen {
        self.seen(index)
    }

    fn llr(&self, seen: Seen, level: usize, lower: u8) -> f32 {
        if self.guard.is_erased(seen.node) {
            return 0.0;
        }
        self.profile
            .description()
            .channel
            .llr(seen, level, (1 << level) - 1, lower)
    }
}

/// Reproduces the secret of an enrolled device from a fresh readout. It never gives a wrong one.
///
/// `pin` is the [`helper_digest`] that the helper data must have, if the caller kept it.
/// `workspace` has at least [`Profile::workspace_len`] bytes and is wiped on return. The time
/// taken depends on the readout. The [crate's page](crate) has an example.
pub fn reproduce(
    profile: &Profile<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
    workspace: &mut [u8],
) -> Result<Reproduction, Error> {
    reproduce_guarded(profile, helper, readout, pin, Guard::default(), workspace)
}

/// [`reproduce`] under a [`Guard`].
pub fn reproduce_guarded(
    profile: &Profile<'_>,
    helper: &[u8],
    readout: &Readout<'_>,
    pin: Option<&[u8; 32]>,
    guard: Guard<'_>,
    workspace: &mut [u8],
) -> Result<Reproduction, Error> {
    let mut workspace = Workspace::new(workspace);
    let description = profile.description();
    let code = description.code()?;
    let (offsets, mut memory) = workspace.split(profile)?;
    let attempt = Attempt {
        guard,
        ..Attempt::new(profile, helper, readout, pin, offsets)?
    };
    let stored = attempt.helper.scheme_bits();
    if description.scheme == Scheme::Conversion {
        conversion::read_offsets(code, stored, offsets);
    } else {
        syndrome::read_offsets(code, stored, offsets);
    }
    let offsets = &*offsets;
    let mut accept = |labels: &[u8], inputs: &mut [u8]| {
        for ((input, label), offset) in inputs.iter_mut().zip(labels).zip(offsets) {
            *input = label ^ offset;
        }
        inverse_transform(inputs);
        attempt.accept(&mut code.message(inputs), labels)
    };
    for size in ladder(description.list) {
        let found = multilevel::decode(code, &attempt, offsets, size, &mut memory, &mut accept);
        if let Some(found) = found {
            return Ok(found);
        }
    }
    Err(Error::NoKey)
}
