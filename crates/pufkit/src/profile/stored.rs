//! The stored forms of a [`Spec`]: its fields as JSON lists them, and its binary form.
//!
//! Both have a conditioning and a screening in every profile. One-bit cells have neither, so fixed
//! values fill those places. Only this file knows them.
//!
//! The fields of version 3 end the host section, and a profile has all of them or none. A further
//! one needs a place in [`Fields`], [`to_bytes`] and [`read_version_3`], and a say in
//! [`needs_version_3`].

use pufkit_coding::channel::Channel;
use pufkit_core::host::{Conditioning, Description, Scheme, Screening};
use pufkit_device::cells::weights;
use serde::{Deserialize, Serialize};

use super::spec::{
    Analog, Assurance, Cells, Fingerprint, Memory, Source, Spec, Weighting, invalid,
};
use super::{Basis, released_notes};
use crate::compile::Flaws;
use crate::scheme::helper::Alignment;
use crate::scheme::{self, Codec, Coding, Frozen};
use crate::{Error, HelperScheme};

/// The fields of a profile, in the order of its JSON form.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fields {
    secure_bits: usize,
    /// Only in version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    basis: Option<Basis>,
    /// Only with a basis.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    design_devices: Vec<Fingerprint>,
    /// Only for analog nodes whose basis has an admission.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    flaws: Option<Flaws>,
    /// Only where there are flaws, and the conditioning takes a part of a readout.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    whole_values: Option<usize>,
    /// These two are only for one-bit cells in version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    address: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    weighting: Option<Weighting>,
    assurance: Assurance,
    list: usize,
    fit_bits: usize,
    coding: Coding,
    screening: Screening,
    channel: Channel<Vec<f32>>,
    conditioning: Conditioning<Vec<f32>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    one_bit: Option<OneBit>,
}

/// What version 2 has of a [`Memory`], without its nodes, which are stored as the raw values of the conditioning.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OneBit {
    offset: u32,
    cells: Cells,
}

/// The part of the binary form that only the host reads, in postcard's wire format. One-bit cells
/// follow it, with their frozen mask, and then the fields of version 3.
type Extension = (Assurance, Option<scheme::Scheme>);

/// What a profile of this many one-bit `nodes` stores in the places of analog ones.
fn filler(nodes: usize) -> Analog {
    Analog {
        conditioning: Conditioning::identity(nodes),
        // The digest covers these values, so they must not follow the defaults of a design.
        screening: Screening {
            max_tied: nodes / 16 + 8,
            max_divergence: 0.05,
            max_correlation: 0.3,
        },
        flaws: Flaws::default(),
    }
}

/// Whether `spec` is written in version 3. A design takes a lower one only if it has nothing to
/// state, and nothing is written in one that would be read back with another meaning.
fn needs_version_3(spec: &Spec) -> bool {
    let has_a_basis_to_state = spec.basis != Basis::IDEAL && !spec.predates_version_3;
    let has_new_cells = matches!(spec.source, Source::Cells(own) if own.address.is_some() || own.weighting.is_some());
    has_a_basis_to_state
        || has_new_cells
        || spec.coding.own_labels().is_some()
        || !spec.design_devices.is_empty()
        || released_notes::basis(&spec.assurance.notes) != spec.basis
}

impl Fields {
    pub(super) fn of(spec: &Spec) -> Self {
        let (analog, memory) = match spec.source {
            Source::Analog(ref analog) => (analog.clone(), None),
            Source::Cells(memory) => (filler(memory.nodes), Some(memory)),
        };
        let one_bit = memory.map(|Memory { offset, cells, .. }| OneBit { offset, cells });
        let has_flaws = one_bit.is_none() && spec.basis.admission.is_some();
        Self {
            flaws: has_flaws.then_some(analog.flaws),
            whole_values: spec.whole_values,
            design_devices: spec.design_devices.clone(),
            address: memory.and_then(|own| own.address),
            weighting: memory.and_then(|own| own.weighting),
            secure_bits: spec.secure_bits,
            basis: needs_version_3(spec).then_some(spec.basis),
            assurance: spec.assurance.clone(),
            list: spec.list,
            fit_bits: spec.fit_bits,
            coding: spec.coding.clone(),
            screening: analog.screening,
            channel: spec.channel.clone(),
            conditioning: analog.conditioning,
            one_bit,
        }
    }

    pub(super) fn into_spec(self) -> Result<Spec, Error> {
        let nodes = self.conditioning.raw_values;
        let has_admission = self.basis.is_some_and(|basis| basis.admission.is_some());
        if self.flaws.is_some() != (has_admission && self.one_bit.is_none()) {
            return Err(invalid(
                "analog nodes with an `admission` have `flaws`, and no others do",
            ));
        }
        if (self.address.is_some() || self.weighting.is_some())
            && (self.one_bit.is_none() || self.basis.is_none())
        {
            return Err(invalid(
                "only one-bit cells with a `basis` have an `address` or a `weighting`",
            ));
        }
        let analog = Analog {
            flaws: self.flaws.unwrap_or_default(),
            conditioning: self.conditioning,
            screening: self.screening,
        };
        let source = match self.one_bit {
            None => Source::Analog(analog),
            Some(OneBit { offset, cells }) if analog == filler(nodes) => Source::Cells(Memory {
                offset,
                address: self.address,
                weighting: self.weighting,
                cells,
                nodes,
            }),
            Some(_) => {
                return Err(invalid(
                    "one-bit cells have no conditioning or screening, but its values for those were changed",
                ));
            }
        };
        let basis = match self.basis {
            Some(basis) => basis,
            None => released_notes::basis(&self.assurance.notes),
        };
        Ok(Spec {
            basis,
            whole_values: self.whole_values,
            design_devices: self.design_devices,
            predates_version_3: self.basis.is_none(),
            source,
            channel: self.channel,
            coding: self.coding,
            list: self.list,
            fit_bits: self.fit_bits,
            secure_bits: self.secure_bits,
            assurance: self.assurance,
        })
    }
}

/// The canonical binary form of `spec`, whose scheme is `codec`.
pub(super) fn to_bytes(spec: &Spec, codec: &Codec) -> Result<Vec<u8>, Error> {
    let fields = Fields::of(spec);
    let (mut masks, mut scheme_bits) = (Vec::new(), Alignment::stored_bits(codec));
    let (mut scheme, host_scheme) = match fields.coding {
        Coding::Multilevel {
            helper_scheme,
            frozen,
        } => {
            masks.extend(frozen.iter().flat_map(|level| &level.0));
            if helper_scheme == HelperScheme::Syndrome {
                scheme_bits -= codec.message_bits();
                (Scheme::Syndrome, None)
            } else {
                (Scheme::Conversion, None)
            }
        }
        Coding::Paper(scheme) => (Scheme::Host, Some(scheme)),
    };
    let extension: Extension = (fields.assurance, host_scheme);
    let mut extension = postcard::to_allocvec(&extension).map_err(invalid)?;
    if let Some(one_bit) = fields.one_bit {
        let rest = (one_bit, std::mem::take(&mut masks));
        extension.extend(postcard::to_allocvec(&rest).map_err(invalid)?);
        scheme = Scheme::Host;
        let choice_bits = usize::from(spec.has_bit_pairs()) * (one_bit.cells.count / 2);
        scheme_bits = match fields.weighting {
            Some(_) => weights::payload_bits(spec.nodes()),
            None => scheme_bits.saturating_add(choice_bits),
        };
    }
    if let Some(basis) = fields.basis {
        basis.check(&spec.source)?;
        let Basis {
            entropy_basis,
            smoothing,
            enrol_conditions,
            admission,
        } = basis;
        // As a tuple, since this form leaves nothing out.
        let all = (entropy_basis, smoothing, enrol_conditions, admission);
        extension.extend(postcard::to_allocvec(&all).map_err(invalid)?);
        let devices = Vec::from_iter(fields.design_devices.iter().map(|own| own.0));
        extension.extend(postcard::to_allocvec(&devices).map_err(invalid)?);
        if fields.one_bit.is_some() {
            let of_cells = (fields.address, fields.weighting);
            extension.extend(postcard::to_allocvec(&of_cells).map_err(invalid)?);
        }
    }
    if let Some(flaws) = &fields.flaws {
        extension.extend(postcard::to_allocvec(flaws).map_err(invalid)?);
    }
    if let Some(whole) = fields.whole_values {
        extension.extend(postcard::to_allocvec(&whole).map_err(invalid)?);
    }
    let description = Description {
        conditioning: fields.conditioning,
        screening: fields.screening,
        channel: fields.channel,
        scheme,
        list: fields.list,
        message_bits: codec.message_bits(),
        scheme_bits,
        secure_bits: fields.secure_bits,
        fit_bits: fields.fit_bits,
        frozen: &masks,
        extension: &extension,
        is_version_3: fields.basis.is_some(),
    };
    Ok(description.to_bytes())
}

pub(super) fn from_bytes(bytes: &[u8]) -> Result<Spec, Error> {
    let (stored, _) = Description::<Vec<f32>>::parse(bytes)?;
    let rest = &mut &*stored.extension;
    let (assurance, host_scheme): Extension =
        take(rest, "the failure rate, the notes or the scheme")?;
    let (mut one_bit, mut masks, mut scheme) = (None, stored.frozen, stored.scheme);
    if stored.channel.regions.source.is_one_bit() {
        let (own, mask) = take(rest, "the one-bit cells")?;
        (one_bit, masks, scheme) = (Some(own), mask, Scheme::Syndrome);
    }
    let basis = stored
        .is_version_3
        .then(|| read_version_3(rest))
        .transpose()?;
    let devices: Vec<[u8; 4]> = match basis {
        Some(_) => take(rest, "`design_devices`")?,
        None => Vec::new(),
    };
    let has_flaws = one_bit.is_none() && basis.is_some_and(|basis| basis.admission.is_some());
    let flaws = has_flaws.then(|| take(rest, "`flaws`")).transpose()?;
    let is_part = has_flaws && !rest.is_empty();
    let whole_values = is_part.then(|| take(rest, "`whole_values`")).transpose()?;
    let (address, weighting): (_, Option<Weighting>) = match one_bit.is_some() && basis.is_some() {
        true => (take(rest, "`address`")?, take(rest, "`weighting`")?),
        false => (None, None),
    };
    if !rest.is_empty() {
        return Err(invalid("bytes follow the last field of its host section"));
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
            helper_scheme: weighting.map_or(HelperScheme::Syndrome, |_| HelperScheme::Weighted),
            frozen,
        },
        _ => {
            return Err(invalid(
                "its host section does not go with its helper scheme",
            ));
        }
    };
    let fields = Fields {
        secure_bits: stored.secure_bits,
        basis,
        design_devices: devices.into_iter().map(Fingerprint).collect(),
        flaws,
        whole_values,
        address,
        weighting,
        assurance,
        list: stored.list,
        fit_bits: stored.fit_bits,
        coding,
        screening: stored.screening,
        channel: stored.channel,
        conditioning: stored.conditioning,
        one_bit,
    };
    fields.into_spec()
}

fn read_version_3(rest: &mut &[u8]) -> Result<Basis, Error> {
    Ok(Basis {
        entropy_basis: take(rest, "`entropy_basis`")?,
        smoothing: take(rest, "`smoothing`")?,
        enrol_conditions: take(rest, "`enrol_conditions`")?,
        admission: take(rest, "`admission`")?,
    })
}

/// Takes a value off the `rest` of the host section. An error calls it `name`.
fn take<'a, T: Deserialize<'a>>(rest: &mut &'a [u8], name: &str) -> Result<T, Error> {
    let (value, after) = postcard::take_from_bytes(rest).map_err(|error| {
        let fault = match error {
            postcard::Error::DeserializeUnexpectedEnd => "is cut short",
            _ => "has an unknown value",
        };
        invalid(format!("its host section {fault} at {name}"))
    })?;
    *rest = after;
    Ok(value)
}
