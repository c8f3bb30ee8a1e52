//! NumPy's `.npz`: a zip archive of `.npy` files.

use super::{
    Archive, damaged, npy,
    variable::{self, Variable},
};
use crate::{
    block::Block,
    context::File,
    error::{Error, Result},
    source::Metered,
};

pub(super) fn read(archive: &mut Archive, packed: usize, file: File) -> Result<Vec<Block>> {
    let names: Vec<_> = archive
        .file_names_raw()
        .map(|name| String::from_utf8_lossy(name).into_owned())
        .collect();
    let variable = |(at, name): (usize, &String)| Variable {
        name: name.strip_suffix(".npy").unwrap_or(name).into(),
        unusable: (!name.ends_with(".npy")).then_some("not a .npy file"),
        size: archive
            .by_index_raw(at)
            .map_or(0, |entry| entry.size() as usize),
    };
    let variables: Vec<_> = names.iter().enumerate().map(variable).collect();
    if variables.iter().all(|variable| variable.unusable.is_some()) {
        return Err(Error::malformed(
            file,
            "it is a zip archive, but not .npz, .xlsx or .ods; unpack it, and give the folder",
        ));
    }
    variable::choose(&variables, file, &mut |at| {
        let entry = archive.by_index(at).map_err(|cause| damaged(file, cause))?;
        npy::read(Metered::unpacking(entry, packed, file), file)
    })
}
