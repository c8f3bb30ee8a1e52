//! HDF5, and with it MATLAB's `-v7.3` and NetCDF-4. Each dataset is a variable, named by its path.

use std::collections::HashSet;

use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};

use super::{
    hdf5_features as features,
    variable::{self, Variable},
};
use crate::{
    array::{Array, element_count},
    block::Block,
    context::File,
    error::{Error, Result},
    label::{counted, shown},
    limits,
    source::check_expansion,
    spelling::Opt::*,
    values::{Values, Wiped},
    word::{Kind, Word},
};

const MATLAB: &[u8] = b"MATLAB 7.3";

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The bytes in which the signature is looked for.
pub(super) const SEARCHED: u64 = (1 << 20) + SIGNATURE.len() as u64;

/// The signature may follow a block of the user's, of 512 bytes times a power of two.
pub(super) fn is_hdf5(start: &[u8]) -> bool {
    let is_at = |at: usize| {
        start
            .get(at..)
            .is_some_and(|rest| rest.starts_with(SIGNATURE))
    };
    start.starts_with(MATLAB) || is_at(0) || (9..=20).any(|power| is_at(1 << power))
}

const MEND: &str = "save the array as a plain dataset or as .npy, or in MATLAB with -v7";

fn refusal(file: File, feature: &str) -> Error {
    Error::malformed(
        file,
        format!(
            "it uses a feature of HDF5 that pufkit cannot read: {}; {MEND}",
            shown(feature)
        ),
    )
}

fn unread(file: File, cause: hdf5_reader::error::Error) -> Error {
    if let Some(feature) = features::named_by(&cause) {
        return refusal(file, feature);
    }
    let cause = format!(
        "this HDF5 file is damaged or uses a feature that pufkit cannot read ({cause}); {MEND}"
    );
    Error::malformed(file, cause.replace(char::is_control, " "))
}

pub(super) fn read(bytes: Wiped<u8>, file: File) -> Result<Vec<Block>> {
    let (matlab, packed) = (bytes.starts_with(MATLAB), bytes.len() as u64);
    let most = limits::FREE_EXPANSION.max(limits::EXPANSION.most * packed);
    // Without resolvers, no link leads to another file. A cache would hold copies of the values.
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(0)
        .with_max_chunk_bytes(usize::try_from(most).unwrap_or(usize::MAX));
    let content = Hdf5File::from_owner(bytes, options).map_err(|cause| unread(file, cause))?;
    let (variables, datasets): (Vec<_>, Vec<_>) = list(&content, file)?.into_iter().unzip();
    variable::choose(&variables, file, &mut |at| {
        let dataset = datasets[at].as_ref().expect("only datasets are usable");
        let (shape, checks) = (shape_of(dataset), !file.options.legacy_reading);
        if checks
            && let Some(feature) =
                features::unread(&content, dataset).map_err(|cause| unread(file, cause))?
        {
            return Err(refusal(file, &feature));
        }
        let (word, complex) =
            element_type(dataset.dtype()).expect("only numeric datasets are usable");
        let count = element_count(&shape).saturating_mul(1 + usize::from(complex));
        file.store(count)?;
        let length = count * word.bytes();
        check_expansion(length as u64, packed, file)?;
        check_written(dataset, &shape, file)?;
        let mut raw = Wiped::try_filled(length, 0, file)?;
        dataset
            .read_raw_bytes_into(&mut raw)
            .map_err(|cause| unread(file, cause))?;
        let mut values = word.decoded(&raw, file)?;
        if file.options.screens() && !complex {
            open_gaps(&mut values, dataset, word, file)?;
        }
        let array = Array::row_major(values, &shape, complex);
        // MATLAB stores its first axis fastest, and so lists the axes backwards.
        Ok(if matlab { array.transposed() } else { array })
    })
}

/// Makes a gap of each value that says that there is none: the dataset's fill value, or NetCDF's.
fn open_gaps(values: &mut Values, dataset: &Dataset, word: Word, file: File) -> Result<()> {
    let stored = dataset.fill_value().and_then(|fill| fill.value.as_deref());
    let fill = word
        .decoded(stored.unwrap_or_default(), file)?
        .first()
        .copied()
        .unwrap_or(0.0);
    if values.iter().all(|&value| value == fill) {
        return Err(Error::gap(
            file,
            "the dataset holds only its fill value, so it was never written",
        ));
    }
    let stated = ["_FillValue", "missing_value"]
        .map(|name| dataset.attribute(name).ok()?.read_as_f64().ok());
    // Unless an attribute says otherwise, 0 and any byte are as likely to be measured.
    let marks = [
        stated[0],
        stated[1],
        Some(fill).filter(|&fill| fill != 0.0 && word.bytes() > 1),
    ];
    let unwritten = values
        .iter_mut()
        .filter(|value| marks.contains(&Some(**value)));
    let gaps = unwritten.map(|value| *value = f64::NAN).count();
    if gaps > 0 {
        let gaps = counted(gaps, "place");
        file.hint(format!("the dataset has its fill value in {gaps}, which marks a gap; if that was measured, give {ALL_VALUES}"));
    }
    Ok(())
}

/// HDF5 answers with a fill value for a chunk that was never written, as after an aborted run.
fn check_written(dataset: &Dataset, shape: &[usize], file: File) -> Result<()> {
    let Some(chunk) = dataset.chunks() else {
        return Ok(());
    };
    let along = |(length, chunk): (&usize, u32)| length.div_ceil(chunk.max(1) as usize);
    let needed = element_count(&shape.iter().zip(chunk).map(along).collect::<Vec<_>>());
    let mut chunks = dataset.iter_chunks().map_err(|cause| unread(file, cause))?;
    for _ in 0..needed {
        let cause = "a part of the dataset was never written; save the part that was";
        let chunk = chunks.next().ok_or_else(|| Error::gap(file, cause))?;
        chunk.map_err(|cause| unread(file, cause))?;
    }
    Ok(())
}

/// The datasets in all groups.
fn list(content: &Hdf5File, file: File) -> Result<Vec<(Variable, Option<Dataset>)>> {
    let root = content.root_group().map_err(|cause| unread(file, cause))?;
    let (mut found, mut pending, mut seen) =
        (Vec::new(), vec![(String::new(), root)], HashSet::new());
    while let Some((path, group)) = pending.pop() {
        // Links can lead in a circle.
        if !seen.insert(group.address()) {
            continue;
        }
        limits::LABEL_BYTES.check(path.len(), file)?;
        let (groups, datasets) = group.members().map_err(|cause| unread(file, cause))?;
        // MATLAB keeps the parts of cell arrays and objects in `#refs#` and `#subsystem#`.
        let groups = groups
            .into_iter()
            .filter(|group| !group.name().starts_with('#'));
        pending.extend(groups.map(|group| (format!("{path}{}/", group.name()), group)));
        let is_sparse = group.attribute("MATLAB_sparse").is_ok();
        found.extend(datasets.into_iter().map(|dataset| {
            let variable = Variable {
                name: format!("{path}{}", dataset.name()),
                size: element_count(&shape_of(&dataset)),
                unusable: is_sparse
                    .then_some("a sparse matrix")
                    .or_else(|| unusable(&dataset)),
            };
            (variable, Some(dataset))
        }));
        for name in features::external_links(content, group.address())
            .map_err(|cause| unread(file, cause))?
        {
            let (name, unusable) = (format!("{path}{name}"), Some("a link to another file"));
            found.push((
                Variable {
                    name,
                    unusable,
                    size: 0,
                },
                None,
            ));
        }
        limits::VARIABLES.check(found.len() + pending.len() + seen.len(), file)?;
    }
    Ok(found)
}

fn shape_of(dataset: &Dataset) -> Vec<usize> {
    let length = |&length: &u64| usize::try_from(length).unwrap_or(usize::MAX);
    dataset.shape().iter().map(length).collect()
}

fn unusable(dataset: &Dataset) -> Option<&'static str> {
    let has = |name| dataset.attribute(name).is_ok();
    let class = dataset
        .attribute("MATLAB_class")
        .and_then(|class| class.read_string());
    if class.is_ok_and(|class| class == "char") {
        Some("text")
    } else if has("MATLAB_empty") {
        Some("empty")
    } else if has("MATLAB_object_decode") {
        Some("an object")
    } else if element_type(dataset.dtype()).is_none() {
        Some(match dataset.dtype() {
            Datatype::FloatingPoint { .. } => "of floats with neither 32 nor 64 bits",
            Datatype::Compound { .. } => "of records",
            Datatype::Array { .. } | Datatype::VarLen { .. } => {
                "of elements that are arrays or text"
            }
            Datatype::Bitfield { .. } => "of bit fields",
            Datatype::Enum { .. } => "an enumeration",
            _ => "not plain numbers",
        })
    } else {
        variable::too_small(element_count(&shape_of(dataset)))
    }
}

/// The type of an element, or of both parts of a complex one.
fn element_type(datatype: &Datatype) -> Option<(Word, bool)> {
    let word = |kind, size: &u8, order: &ByteOrder| {
        Word::new(kind, usize::from(*size), *order == ByteOrder::BigEndian).zip(Some(false))
    };
    match datatype {
        Datatype::FixedPoint {
            size,
            signed,
            byte_order,
        } => match signed {
            true => word(Kind::Signed, size, byte_order),
            false => word(Kind::Unsigned, size, byte_order),
        },
        Datatype::FloatingPoint { size, byte_order } => word(Kind::Float, size, byte_order),
        // h5py stores booleans so.
        Datatype::Enum { base, members } if members.len() == 2 => element_type(base),
        Datatype::Compound { size, fields } => {
            let [real, imaginary] = &fields[..] else {
                return None;
            };
            let (word, nested) = element_type(&real.datatype)?;
            let named = matches!(
                (&*real.name, &*imaginary.name),
                ("r", "i") | ("real", "imag")
            );
            let places = [real.byte_offset, imaginary.byte_offset, *size].map(|at| at as usize);
            let packed = places == [0, word.bytes(), 2 * word.bytes()];
            (named && packed && !nested && real.datatype == imaginary.datatype)
                .then_some((word, true))
        }
        _ => None,
    }
}
