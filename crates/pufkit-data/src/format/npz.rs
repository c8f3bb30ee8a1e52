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
    let variable = |name: &[u8]| {
        let name = String::from_utf8_lossy(name);
        match name.strip_suffix(".npy") {
            Some(stem) => Variable {
                name: stem.into(),
                unusable: None,
            },
            None => Variable {
                name: name.into(),
                unusable: Some("not a .npy file"),
            },
        }
    };
    let variables: Vec<_> = archive.file_names_raw().map(variable).collect();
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
