//! From a preset and its options to a scheme: the paper's parameters, and ours where it is silent.

use super::construction::frozen_set;
use super::rates::RateCurves;
use super::{Coding, Preset, PresetOptions, RateRule};
use crate::Error;
use crate::scheme::shaping::bch::{Bch, MAX_ERRORS, OuterCode};
use crate::scheme::shaping::matcher::Matcher;
use crate::scheme::shaping::trellis::ShapingCode;
use crate::scheme::{InterleavedCode, Modulation, Shaping};
use crate::source::Signalling;

/// The paper's number of nodes.
pub const NODES: usize = 1024;
/// The fewest that its constructions are used with.
pub const FEWEST_NODES: usize = 64;
const REGION_WIDTH: f64 = 0.70;
const COMPOSITION: [usize; 4] = [530, 330, 128, 36];

impl Preset {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::FourUniform, Self::EightUniform, Self::EightShaped];

    /// The paper's regions.
    #[doc(hidden)]
    pub fn signalling(self) -> Signalling {
        Signalling {
            regions: if self == Self::FourUniform { 4 } else { 8 },
            width: (self == Self::EightShaped).then_some(REGION_WIDTH),
        }
    }

    /// The message bits of the coded levels in the paper's rate table.
    #[doc(hidden)]
    pub fn printed_bits(self) -> &'static [usize] {
        match self {
            Self::FourUniform => &[523, 1013],
            Self::EightUniform => &[106, 439, 991],
            Self::EightShaped => &[100, 924],
        }
    }
}

/// A preset whose options go together.
pub(super) struct Setting<'a> {
    preset: Preset,
    options: &'a PresetOptions,
    pub(super) signalling: Signalling,
    pub(super) nodes: usize,
}

impl<'a> Setting<'a> {
    pub(super) fn new(preset: Preset, options: &'a PresetOptions) -> Result<Self, Error> {
        let shaped = preset == Preset::EightShaped;
        let misfits = [
            (
                options.coding == Coding::Matcher && !shaped,
                "coding",
                "the distribution matcher needs shaped regions; use paper-8-shaped",
            ),
            (
                options.region_width.is_some() && !shaped,
                "region width",
                "uniform regions have none; use paper-8-shaped",
            ),
            (
                options.outer_code.is_some() && (!shaped || options.coding == Coding::Matcher),
                "outer code",
                "it protects the trellis shaping level; use paper-8-shaped with mlc or bicm",
            ),
            (
                options.rate_rule.is_some() && options.coding != Coding::Multilevel,
                "rate rule",
                "bicm and dm have one code, so there are no rates to share out; leave it out",
            ),
            (
                options.nodes.is_some_and(|nodes| !nodes.is_power_of_two()),
                "nodes",
                "the paper's constructions need a power of two",
            ),
        ];
        if let Some(&(_, name, problem)) = misfits.iter().find(|misfit| misfit.0) {
            return Err(Error::parameter(name, problem));
        }
        let mut signalling = preset.signalling();
        if let Some(width) = options.region_width {
            signalling.width = Some(Error::unless_in("region width", width, 0.3..=1.5)?);
        }
        Ok(Self {
            preset,
            options,
            signalling,
            nodes: Error::unless_in("nodes", options.nodes.unwrap_or(NODES), FEWEST_NODES..=8192)?,
        })
    }

    fn is_printed(&self) -> bool {
        self.nodes == NODES && self.signalling == self.preset.signalling()
    }

    /// The modulation for a message of `bits` bits.
    pub(super) fn modulation(&self, bits: usize) -> Result<Modulation, Error> {
        if self.options.coding == Coding::Matcher {
            return self.matcher(bits);
        }
        let (shaping, shaping_bits) = self.shaping()?;
        let levels = self.signalling.levels() - usize::from(shaping.is_some());
        self.carry(
            bits,
            shaping_bits + 1,
            shaping_bits + levels * self.nodes - 1,
        )?;
        let coded_bits = bits - shaping_bits;
        if self.options.coding == Coding::Bicm {
            let code = InterleavedCode::random(levels * self.nodes, coded_bits);
            return Ok(Modulation::Bicm { code, shaping });
        }
        let rule = self.options.rate_rule.unwrap_or(RateRule::Gap);
        let mut level_bits = self.preset.printed_bits().to_vec();
        if rule != RateRule::Gap
            || !self.is_printed()
            || coded_bits != level_bits.iter().sum::<usize>()
        {
            level_bits =
                RateCurves::new(self.signalling, levels, rule).level_bits(self.nodes, coded_bits);
        }
        let frozen = level_bits
            .iter()
            .map(|&bits| frozen_set(self.nodes, 0, bits))
            .collect();
        Ok(Modulation::Multilevel { frozen, shaping })
    }

    /// The shaping level, if there is one, and its message bits.
    fn shaping(&self) -> Result<(Option<Shaping>, usize), Error> {
        if self.signalling.width.is_none() {
            return Ok((None, 0));
        }
        let (room, generators) = (self.nodes / 2, ShapingCode::FOUR_STATE);
        let Some(errors) = self.options.outer_code else {
            return Ok((
                Some(Shaping {
                    generators,
                    outer: None,
                }),
                room,
            ));
        };
        let outer = OuterCode::best(
            room,
            Error::unless_in("outer code", errors, 1..=MAX_ERRORS)?,
        );
        let code = outer
            .and_then(|outer| Bch::new(outer, room))
            .ok_or_else(|| {
                let problem =
                    format!("no BCH code of {room} bits corrects {errors} errors; ask for fewer");
                Error::parameter("outer code", problem)
            })?;
        Ok((Some(Shaping { generators, outer }), code.message_bits()))
    }

    fn matcher(&self, bits: usize) -> Result<Modulation, Error> {
        let composition = match self.is_printed() {
            true => COMPOSITION.to_vec(),
            false => self.signalling.composition(self.nodes),
        };
        let composition: Vec<u32> = composition.iter().map(|&count| count as u32).collect();
        let capacity = Matcher::new(&composition).capacity();
        self.carry(bits, 1, capacity + self.nodes - 1)?;
        let matched_bits = bits.min(capacity);
        let label_bits = self.nodes * self.signalling.levels();
        let dimension = label_bits - self.nodes + bits - matched_bits;
        Ok(Modulation::Matcher {
            composition,
            matched_bits,
            code: InterleavedCode::systematic(label_bits, dimension),
        })
    }

    /// Refuses a message that leaves the polar codes no message bit, or no frozen one.
    fn carry(&self, bits: usize, least: usize, most: usize) -> Result<(), Error> {
        if (least..=most).contains(&bits) {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "{} with {} carries from {least} to {most} bits on {} nodes, not {bits}; change the bits or the preset",
            self.preset, self.options.coding, self.nodes,
        )))
    }
}
