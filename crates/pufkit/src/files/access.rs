//! Who may read a file that is written.

use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use tempfile::NamedTempFile;

use super::{Destination, folder_of};

/// Who may read a new file. On Unix, one that replaces another is open to nobody new; elsewhere
/// every file gets the access that its folder gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Whoever the umask allows, or the replaced file did.
    Public,
    /// Its owner alone.
    Private,
}

impl Access {
    /// An empty file beside the target of `destination`.
    pub(super) fn create(self, destination: &Destination) -> io::Result<NamedTempFile> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".pufkit-").suffix(".tmp");
        #[cfg(unix)]
        builder.permissions(PermissionsExt::from_mode(match &destination.former {
            Some(former) => former.mode() & 0o600,
            None => self.widest_mode() & 0o666,
        }));
        let file = builder.tempfile_in(folder_of(&destination.target))?;
        #[cfg(unix)]
        self.inherit(file.as_file(), destination)?;
        Ok(file)
    }

    #[cfg(unix)]
    fn widest_mode(self) -> u32 {
        match self {
            Self::Public => 0o777,
            Self::Private => 0o600,
        }
    }

    /// Gives `file` the owner, group and mode of the one that it replaces, as far as the system
    /// allows. Whatever it refuses leaves the file less open.
    #[cfg(unix)]
    fn inherit(self, file: &std::fs::File, destination: &Destination) -> io::Result<()> {
        let Some(former) = &destination.former else {
            return Ok(());
        };
        let mut mode = former.mode() & self.widest_mode();
        let open_to_all = |path: &Path| {
            (folder_of(path).metadata()).map_or(true, |folder| folder.mode() & 0o002 != 0)
        };
        if former.uid() != file.metadata()?.uid()
            && (open_to_all(&destination.path) || open_to_all(&destination.target))
        {
            // Anyone could have put that file there, in order to be handed this one.
            mode &= !0o022;
        } else if fchown(file, Some(former.uid()), Some(former.gid())).is_err() {
            let _ = fchown(file, None, Some(former.gid()));
        }
        if file.metadata()?.gid() != former.gid() {
            // Users move between the group and the rest, so both keep only what both had.
            let common = mode & (mode >> 3) & 0o007;
            mode = (mode & 0o700) | (common << 3) | common;
        }
        let _ = file.set_permissions(PermissionsExt::from_mode(mode));
        Ok(())
    }
}

/// Whether the file at `path` is known to be closed to other users. It is not on Windows, nor on a
/// file system that ignores modes.
pub fn is_private(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|file| file.mode() & 0o077 == 0);
    #[cfg(not(unix))]
    {
        let _ = path;
        false
    }
}
