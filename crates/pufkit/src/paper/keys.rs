//! Enrolment and reproduction under the paper's schemes. Core screens the readout, seals and
//! parses the helper data, and decides which candidate is taken, as for its own schemes.

use pufkit_core::enrolment::{check_reference, reference_value, sound_nodes};
use pufkit_core::helper::Draft;
use pufkit_core::reproduction::{Attempt, Guard};
use pufkit_core::{RandomSource, Readout, Reproduction, Secret};
use zeroize::Zeroizing;

use super::Scheme;
use super::decoder::Decoder;
use super::helper::Alignment;
use super::modulation::labels::Demapper;
use super::scheme::Helper;
use crate::{Error, HelperData, Profile};

impl Scheme {
    /// The variance by which the scheme may leave this many `nodes` away from their cells. Matching
    /// by rank leaves about 3/n, and ten times as much on the unluckiest of devices.
    pub(crate) fn mismatch(&self, nodes: usize) -> f32 {
        match self.helper {
            Helper::Conversion { .. } => 0.0,
            Helper::Permutation { .. } => 30.0 / nodes as f32,
        }
    }

    /// Draws a message, and ties its code matrix to `readout`.
    pub(crate) fn enroll(
        &self,
        profile: &Profile,
        readout: &Readout<'_>,
        random: &mut dyn RandomSource,
    ) -> Result<(HelperData, Secret), Error> {
        let (core, codec) = (profile.core(), self.codec(profile.spec()));
        let regions = &profile.spec().channel.regions;
        let nodes = sound_nodes(&core, readout, &mut Zeroizing::new(vec![0; codec.nodes]))?;
        let mut helper = vec![0; core.helper_len()];
        let mut draft = Draft::new(&core, &mut helper, random)?;
        let mut values = Zeroizing::new(vec![0.0; codec.nodes]);
        for (node, value) in values.iter_mut().enumerate() {
            *value = reference_value(&nodes, node, random)?;
        }
        let cell = |node: usize| regions.split(regions.cell_of(values[node]));
        check_reference(&core, &nodes, &cell)?;
        let mut message = Zeroizing::new(vec![0; codec.message_bits()]);
        random.fill(&mut message)?;
        message.iter_mut().for_each(|byte| *byte &= 1);

        let alignment = Alignment::new(&codec, regions, &values, &codec.encode(&message), random)?;
        let mut subregions = draft.subregions();
        for &subregion in &alignment.subregions {
            subregions.push(subregion.into(), regions.subregion_bits());
        }
        alignment.write(&codec, &mut draft.scheme_bits());
        let secret = draft.seal(&mut message.iter().copied())?;
        Ok((HelperData::from_bytes(helper), secret))
    }

    /// Decodes `readout` until a candidate carries the helper's tag and fits.
    pub(crate) fn reproduce(
        &self,
        profile: &Profile,
        helper: &HelperData,
        readout: &Readout<'_>,
        pin: Option<&[u8; 32]>,
    ) -> Result<Reproduction, Error> {
        let (core, codec) = (profile.core(), self.codec(profile.spec()));
        let channel = &profile.spec().channel;
        let mut labels = Zeroizing::new(vec![0; codec.nodes]);
        let mismatch = self.mismatch(codec.nodes);
        let guard = pin.map_or(Guard::Profile { mismatch }, Guard::Pin);
        let attempt = Attempt::new(&core, helper.as_bytes(), readout, guard, &mut labels)?;
        let seen = || (0..codec.nodes).map(|node| attempt.seen(node));
        let values = Zeroizing::new(seen().map(|seen| seen.value).collect::<Vec<_>>());
        let subregions = seen().map(|seen| seen.subregion as u8).collect();
        let decoder = Decoder {
            codec: &codec,
            demapper: &Demapper::new(channel, codec.labels),
            alignment: &Alignment::read(&codec, subregions, &mut attempt.helper().scheme_bits())?,
            values: &values,
        };
        let found = decoder.decode(profile.list(), |candidate| {
            let message = decoder.message(candidate)?;
            for (label, &ours) in labels.iter_mut().zip(candidate.labels.iter()) {
                *label = channel.regions.labelling.label(codec.labels.region(ours));
            }
            attempt.accept(&mut message.iter().copied(), &labels)
        });
        Ok(found.ok_or(attempt.failure())?)
    }
}
