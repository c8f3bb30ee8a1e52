//! Reading files within a limit, and writing them whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

fn failed(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Io {
        action,
        path: path.into(),
        source,
    }
}

/// The bytes of the file at `path`, which holds a `what` of at most `limit` bytes.
pub fn read(path: &Path, what: &'static str, limit: usize) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(failed("read", path))?;
    // Reserving the whole length keeps a secret from being left behind by reallocation.
    let length = file
        .metadata()
        .map_or(0, |metadata| metadata.len())
        .min(limit as u64);
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(failed("read", path))?;
    if bytes.len() > limit {
        let problem = format!("it is longer than the limit of {limit} bytes");
        return Err(Error::Format { what, problem }.in_file(path));
    }
    Ok(bytes)
}

/// Who may read a new file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Whoever the umask allows.
    Public,
    /// Its owner alone.
    Private,
}

/// Refuses `path` as an output if it is no regular file, or is there and may not be replaced.
pub fn check_writable(path: &Path, replace: bool) -> Result<(), Error> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return Err(failed("write", path)(io::Error::other(
            "it is not a regular file",
        )));
    }
    if !replace && fs::symlink_metadata(path).is_ok() {
        return Err(Error::Exists(path.into()));
    }
    fs::read_dir(folder_of(path))
        .map(drop)
        .or_else(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => Ok(()),
            _ => Err(failed("write", path)(error)),
        })
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Where `path` leads once links are followed, whether or not the file exists yet.
pub fn resolve(path: &Path) -> PathBuf {
    let in_folder = || {
        Some(
            fs::canonicalize(folder_of(path))
                .ok()?
                .join(path.file_name()?),
        )
    };
    fs::canonicalize(path)
        .ok()
        .or_else(in_folder)
        .unwrap_or_else(|| path.into())
}

/// A file that is written beside its destination, and takes its name only when committed.
/// Dropping it leaves nothing behind.
pub struct Staged {
    file: NamedTempFile,
    path: PathBuf,
    replace: bool,
}

impl Staged {
    /// Starts an empty file for `path`.
    pub fn new(path: &Path, access: Access, replace: bool) -> Result<Self, Error> {
        check_writable(path, replace)?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(".pufkit-").suffix(".tmp");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(match access {
            Access::Public => 0o666,
            Access::Private => 0o600,
        }));
        #[cfg(not(unix))]
        let _ = access;
        let file = builder
            .tempfile_in(folder_of(&resolve(path)))
            .map_err(failed("write", path))?;
        Ok(Self {
            file,
            path: path.into(),
            replace,
        })
    }

    /// Writes the contents from the start with `write`, and waits until they are on the disk.
    pub fn fill(&mut self, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Error> {
        let file = self.file.as_file_mut();
        let written = file
            .rewind()
            .and_then(|()| write(file))
            .and_then(|()| file.sync_all());
        written.map_err(failed("write", &self.path))
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<(), Error> {
        let Self {
            file,
            path,
            replace,
        } = self;
        let target = resolve(&path);
        let named = if replace {
            file.persist(&target)
        } else {
            file.persist_noclobber(&target)
        };
        named.map_err(|refusal| match refusal.error.kind() {
            io::ErrorKind::AlreadyExists => Error::Exists(path.clone()),
            _ => failed("write", &path)(refusal.error),
        })?;
        // The name survives a power cut once the folder is synced. Not every system can do that,
        // and the file is in place either way.
        let _ = File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write(path: &Path, bytes: &[u8], access: Access, replace: bool) -> Result<(), Error> {
    let mut staged = Staged::new(path, access, replace)?;
    staged.fill(|file| file.write_all(bytes))?;
    staged.commit()
}
