//! `{part}` in `path_labels`: files that hold different nodes of the same readouts.

use std::collections::HashMap;

use crate::{
    array::Array,
    bits,
    context::Context,
    error::{Error, Result},
    label::{NaturalKey, identity, listed},
    naming::Piece,
    resemblance,
    spelling::Opt::*,
};

/// Refuses two files to which a template without parts gives the same readout.
pub(crate) fn refuse_doubles(pieces: &[Piece], context: &Context) -> Result<()> {
    let mut files = HashMap::new();
    for piece in pieces.iter().filter(|piece| !piece.path.readout.is_empty()) {
        let first = *files.entry(readout_of(piece)).or_insert(&piece.file);
        if *first != piece.file {
            let mend = resemblance::of_several_files(context.options);
            return Err(Error::ambiguous(
                format!("{first} and {}", piece.file),
                "the template gives them the same readout",
                format!("{mend}; if they are readouts all the same, give {ALL_VALUES}"),
            ));
        }
    }
    Ok(())
}

fn readout_of(piece: &Piece) -> (usize, usize, String) {
    (piece.condition, piece.device, identity(&piece.path.readout))
}

/// Joins the parts of each readout, in the natural order of their labels. Rows are readouts.
pub(crate) fn join(pieces: Vec<Piece>, context: &Context) -> Result<Vec<Piece>> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<Piece>>::new());
    for piece in pieces {
        let place = *places.entry(readout_of(&piece)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(piece);
    }
    for group in &mut groups {
        group.sort_by_cached_key(|piece| NaturalKey::of(&piece.path.part));
    }
    let labels =
        |group: &[Piece]| Vec::from_iter(group.iter().map(|piece| piece.path.part.clone()));
    let identities =
        |group: &[Piece]| Vec::from_iter(group.iter().map(|piece| identity(&piece.path.part)));
    for group in &groups {
        let (first, own) = (&groups[0], identities(group));
        let readouts = |piece: &Piece| piece.block.array.size().0;
        let (at, cause) = if let Some(at) = own.windows(2).position(|two| two[0] == two[1]) {
            let other = &group[at].file;
            (
                at + 1,
                format!(
                    "it is the same part of the same readout as {other}; tell them apart with {{readout}} in the template"
                ),
            )
        } else if own != identities(first) {
            let (own, usual) = (listed(labels(group)), listed(labels(first)));
            (
                0,
                format!(
                    "its readout has the parts {own}, but that of {} has {usual}; add or remove files",
                    first[0].file
                ),
            )
        } else if let Some(at) = group
            .iter()
            .position(|piece| readouts(piece) != readouts(&group[0]))
        {
            let (own, usual) = (readouts(&group[at]), readouts(&group[0]));
            (
                at,
                format!(
                    "this part has {own} readouts, but {} has {usual}",
                    group[0].file
                ),
            )
        } else {
            continue;
        };
        return Err(Error::malformed(&group[at].file, cause));
    }
    context.note(format!(
        "joined the parts {} of each readout, in this order",
        listed(labels(&groups[0]))
    ));
    groups
        .into_iter()
        .map(|group| side_by_side(group, context))
        .collect()
}

fn side_by_side(mut group: Vec<Piece>, context: &Context) -> Result<Piece> {
    let array = Array::side_by_side(&Vec::from_iter(
        group.iter().map(|piece| &piece.block.array),
    ))?;
    let names = group
        .iter()
        .map(|piece| piece.block.column_names.as_deref());
    let names = names
        .collect::<Option<Vec<_>>>()
        .map(|names| names.concat().into());
    let mut joined = group.swap_remove(0);
    joined.block.array = bits::cut(array, context.file(&joined.file))?;
    joined.block.column_names = names;
    Ok(joined)
}
