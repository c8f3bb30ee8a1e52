//! Turning a profile into tables, on the host.

mod cells;
mod limits;
mod steps;

use alloc::vec::Vec;
use core::f64::consts::LN_2;

use libm::{floor, ilogb, ldexp, round};
use pufkit_coding::Table;
use pufkit_coding::regions::Labelling;

use super::nodes::{INVERSE_POINT, NODE_POINT, SCALE_POINT};
use super::probe::Probe;
use super::tables::{FIELDS, Field, MAGIC, PARTS, Part, Tables, framed};
use crate::conditioning::{Scaling, Transform};
use crate::profile::{Description, Scheme};
use crate::wire::{InPlace, Writer, require};
use crate::{Error, Profile};

/// Tables in the making.
struct Builder<'a> {
    profile: &'a Description<'a, InPlace<'a>>,
    fields: [i32; FIELDS],
    parts: [Vec<u8>; PARTS],
    /// The readings to a unit of a node.
    unit: f64,
}

/// The tables of `profile`.
pub fn tables(profile: &Profile<'_>) -> Result<Vec<u8>, Error> {
    let description = profile.description();
    description.code()?;
    require(
        description.channel.regions.labelling == Labelling::Natural,
        "the integer path takes natural labels only, as every design for a device has them",
    )?;
    let mut builder = Builder {
        profile: description,
        fields: [0; FIELDS],
        parts: Default::default(),
        unit: 0.0,
    };
    builder.parts[Part::Digest as usize] = profile.digest().to_vec();
    builder.parts[Part::Frozen as usize] = description.frozen.to_vec();
    for (field, size) in [
        (Field::RawValues, profile.raw_values()),
        (Field::Nodes, profile.nodes()),
        (Field::Subregions, description.channel.regions.subregions),
        (
            Field::Syndrome,
            (description.scheme == Scheme::Syndrome).into(),
        ),
        (Field::SchemeBits, description.scheme_bits),
        (Field::SecureBits, description.secure_bits),
        (Field::Stride, description.conditioning.pair_stride),
    ] {
        builder.set(field, size as i32);
    }
    let levels_per_gain = builder.add_conditioning()?;
    builder.add_steps();
    builder.add_regions();
    builder.add_screening(levels_per_gain);
    let slack = builder.add_cells();
    // The threshold and the margins are measured on the demapper that the rest makes.
    let draft = builder.to_bytes();
    builder.add_judgement(&Probe::new(&Tables::parse(&draft)?), slack);
    Ok(builder.to_bytes())
}

/// `value` with `point` binary places, within ±2²⁹.
fn fixed(value: impl Into<f64>, point: i32) -> i32 {
    (round(ldexp(value.into(), point)) as i32).clamp(-1 << 29, 1 << 29)
}

impl Builder<'_> {
    fn set(&mut self, field: Field, value: i32) {
        self.fields[field as usize] = value;
    }

    fn push(&mut self, part: Part, numbers: impl IntoIterator<Item = i32>) {
        self.parts[part as usize].extend(numbers.into_iter().flat_map(i32::to_le_bytes));
    }

    /// Returns the levels that a gain of 1 makes.
    fn add_conditioning(&mut self) -> Result<f64, Error> {
        let recipe = &self.profile.conditioning;
        // The device takes logarithms to base 2.
        let base = if recipe.transform == Transform::Log {
            LN_2
        } else {
            1.0
        };
        let (Scaling::Fixed { gain, .. } | Scaling::PerReadout { max_gain: gain, .. }) =
            recipe.scaling;
        let point = 22 - ilogb(gain.abs().max(1e-200) / base);
        let (levels, step) = (ldexp(base.recip(), point), recipe.dither_step);
        let raw_point = match recipe.transform {
            Transform::None => point,
            _ => 24 - ilogb(step.max(1e-200)),
        };
        let mut in_range = ldexp(step, raw_point) < ldexp(1.0, 29);
        in_range &= recipe.transform != Transform::Log || point <= 40;
        in_range &= recipe.common.values().all(|common| common.abs() <= 100.0);
        in_range &= recipe
            .scales
            .values()
            .all(|scale| (0.05..=1000.0).contains(&scale.abs()));
        if let Scaling::Fixed { offset, gain } = recipe.scaling {
            in_range &= (offset * levels).abs() < ldexp(1.0, 50);
            let offset = round(offset * levels) as i64;
            self.set(Field::OffsetLow, offset as i32);
            self.set(Field::OffsetHigh, (offset >> 32) as i32);
            self.set(
                Field::Inverse,
                fixed((gain * levels).recip(), INVERSE_POINT),
            );
        }
        require(
            in_range,
            "its offset, gain or scales are beyond the range of the integer path",
        )?;
        let [below, above] = recipe.saturation;
        for (field, value) in [
            (Field::Transform, recipe.transform as i32),
            (Field::RawPoint, raw_point),
            (Field::Point, point),
            (Field::Step, fixed(step, raw_point).max((step > 0.0).into())),
            (Field::LimitBelow, fixed(below.limit, NODE_POINT)),
            (Field::WidthBelow, fixed(below.width, NODE_POINT)),
            (Field::LimitAbove, fixed(above.limit, NODE_POINT)),
            (Field::WidthAbove, fixed(above.width, NODE_POINT)),
        ] {
            self.set(field, value);
        }
        if !recipe.mixing.is_none() {
            // Only the test for ties reads these, and it takes as many raw values as there are nodes.
            let used = Vec::from_iter(recipe.used());
            let spread = (0..recipe.nodes()).map(|node| node * used.len() / recipe.nodes());
            self.push(
                Part::Operands,
                spread.map(|at| used.get(at).map_or(0, |&at| at as i32)),
            );
        } else if recipe.pair_stride > 0 || !recipe.kept.is_empty() {
            let firsts = (0..recipe.nodes()).filter_map(|node| recipe.operands(node).next());
            self.push(Part::Operands, firsts.map(|first| first as i32));
        }
        self.push(
            Part::Common,
            recipe.common.values().map(|part| fixed(part, NODE_POINT)),
        );
        self.push(
            Part::Scales,
            recipe
                .scales
                .values()
                .map(|scale| fixed(scale, SCALE_POINT)),
        );
        Ok(levels)
    }

    fn add_regions(&mut self) {
        let (regions, sigma) = (
            &self.profile.channel.regions,
            self.profile.channel.noise.sigma,
        );
        let outermost = regions
            .limits
            .values()
            .fold(0.0, |most, limit| limit.abs().max(most));
        let reach = (6.0 * libm::sqrtf(1.0 + sigma * sigma)).max(outermost + 1.0);
        let (low, high) = regions.source.span(reach);
        let point = ilogb(32_000.0 / f64::from(high.max(-low))).min(NODE_POINT);
        self.unit = ldexp(1.0, point);
        self.set(Field::NodeShift, NODE_POINT - point);
        self.set(Field::Lowest, floor(f64::from(low) * self.unit) as i32);
        self.set(Field::Highest, floor(f64::from(high) * self.unit) as i32);
        self.push(
            Part::Limits,
            regions
                .limits
                .values()
                .map(|limit| fixed(limit, NODE_POINT)),
        );
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::default();
        let fields = self.fields.map(i32::to_le_bytes);
        let has_steps = self.profile.conditioning.needs_version_2();
        for (index, part) in self.parts[..PARTS - usize::from(!has_steps)]
            .iter()
            .enumerate()
        {
            writer.bytes(if index == Part::Fields as usize {
                fields.as_flattened()
            } else {
                part
            });
        }
        framed(&MAGIC, &writer.0)
    }
}
