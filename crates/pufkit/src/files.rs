//! Reading files within a limit, and writing them whole or not at all.

mod access;
mod lock;
mod pair;

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;
pub use access::{Access, is_private};
pub use pair::{write_key_of, write_pair};

/// The longest chain of links that is followed, as in Linux.
const MAX_LINKS: usize = 40;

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

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Makes a change to the name `path` survive a power cut. Not every system can do that, and the
/// change is made either way.
fn sync_name(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

/// Where `path` leads once links are followed, and what is there.
fn follow(path: &Path) -> io::Result<(PathBuf, Option<Metadata>)> {
    // The system goes first, so that its refusals hold: of loops, and of other users' links.
    match fs::metadata(path) {
        Ok(found) => match fs::canonicalize(path) {
            // Another writer has just removed it.
            Err(_) if !fs::exists(path)? => {}
            target => return Ok((target?, Some(found))),
        },
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(_) => {}
    }
    let mut end = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let text = end.as_os_str().as_encoded_bytes();
        let name = (end.file_name())
            .filter(|name| text.ends_with(name.as_encoded_bytes()))
            .ok_or_else(|| io::Error::other(format!("{} names a folder", end.display())))?;
        let folder = fs::canonicalize(folder_of(&end)).map_err(|error| {
            let problem = format!("the folder {}: {error}", folder_of(&end).display());
            io::Error::new(error.kind(), problem)
        })?;
        let place = folder.join(name);
        if !place.is_symlink() {
            return Ok((place, None));
        }
        end = folder.join(fs::read_link(place)?);
    }
    Err(io::Error::other("it leads through too many links"))
}

/// Where `path` leads once links are followed, whether or not the file exists yet.
pub fn resolve(path: &Path) -> PathBuf {
    follow(path).map_or_else(|_| path.into(), |(target, _)| target)
}

/// Refuses `path` as an output if it leads nowhere or to no regular file, or is there and may not
/// be replaced.
pub fn check_writable(path: &Path, replace: bool) -> Result<(), Error> {
    Destination::find(path, replace).map(drop)
}

/// The place of an output. Links are followed once, so every later step means the same file.
#[derive(Clone)]
struct Destination {
    /// The name that the caller gave, for messages.
    path: PathBuf,
    /// Where that name leads.
    target: PathBuf,
    /// The file that was there.
    former: Option<Metadata>,
    replace: bool,
}

impl Destination {
    fn find(path: &Path, replace: bool) -> Result<Self, Error> {
        if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(failed("write", path)(io::Error::other(
                "it is not a regular file",
            )));
        }
        let (target, former) = follow(path).map_err(failed("write", path))?;
        if !replace && fs::symlink_metadata(path).is_ok() {
            return Err(Error::Exists(path.into()));
        }
        Ok(Self {
            path: path.into(),
            target,
            former,
            replace,
        })
    }

    /// Notes what is at the target, which another writer may have changed since it was found.
    fn look_again(&mut self) -> Result<(), Error> {
        self.former = match fs::metadata(&self.target) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            found => Some(found.map_err(failed("write", &self.path))?),
        };
        if self.former.is_some() && !self.replace {
            return Err(Error::Exists(self.path.clone()));
        }
        Ok(())
    }

    fn stage(&self, access: Access) -> Result<Staged, Error> {
        Ok(Staged {
            file: access.create(self).map_err(failed("write", &self.path))?,
            destination: self.clone(),
        })
    }

    fn stage_bytes(&self, bytes: &[u8], access: Access) -> Result<Staged, Error> {
        let mut staged = self.stage(access)?;
        staged.fill(|file| file.write_all(bytes))?;
        Ok(staged)
    }
}

/// A file that is written beside its destination, and takes its name only when committed.
/// Dropping it leaves nothing behind.
pub struct Staged {
    file: NamedTempFile,
    destination: Destination,
}

impl Staged {
    /// Starts an empty file for `path`. If that is a link it stays one, and the file goes where it
    /// leads.
    pub fn new(path: &Path, access: Access, replace: bool) -> Result<Self, Error> {
        Destination::find(path, replace)?.stage(access)
    }

    /// Writes the contents from the start with `write`, and waits until they are on the disk.
    pub fn fill(&mut self, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Error> {
        let file = self.file.as_file_mut();
        let written = file
            .rewind()
            .and_then(|()| write(file))
            .and_then(|()| file.sync_all());
        written.map_err(failed("write", &self.destination.path))
    }

    /// Gives the file its name. After an error, what had that name still has it.
    pub fn commit(self) -> Result<(), Error> {
        let Destination { path, target, .. } = &self.destination;
        let named = if self.destination.replace {
            self.file.persist(target)
        } else {
            self.file.persist_noclobber(target)
        };
        named.map_err(|refusal| match refusal.error.kind() {
            io::ErrorKind::AlreadyExists => Error::Exists(path.clone()),
            _ => failed("write", path)(refusal.error),
        })?;
        sync_name(target);
        Ok(())
    }
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write(path: &Path, bytes: &[u8], access: Access, replace: bool) -> Result<(), Error> {
    let destination = Destination::find(path, replace)?;
    destination.stage_bytes(bytes, access)?.commit()
}
