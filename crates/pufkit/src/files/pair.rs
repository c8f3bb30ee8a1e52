//! Writing a key together with the public file that it belongs to: helper data or an offer.
//!
//! No system renames two files at once. The steps are so ordered that, wherever the process is
//! killed, no key is on the disk without its public file. After an error they are undone.
//!
//! Whoever writes a key holds a [`Lock`] from the first look at the old files to the last step, so
//! writers who start at once take turns.

use std::fs;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::time::Duration;

use zeroize::Zeroizing;

use super::lock::{Lock, PATIENCE};
use super::{Access, Destination, Error, Staged, failed, read, sync_name};

/// The longest file that is kept in order to put it back.
const MAX_FORMER_LEN: usize = 1 << 28;

/// Writes a `public` file and its `key`, each a path and its bytes: both, or after an error neither.
pub fn write_pair(public: (&Path, &[u8]), key: (&Path, &[u8]), replace: bool) -> Result<(), Error> {
    let mut pair = Pair::new(public.0, key.0, replace, PATIENCE)?;
    let Err(error) = pair.write(public.1, key.1) else {
        return Ok(());
    };
    pair.undo().map_err(|second| {
        let problem = format!("{error}; then, on putting the old files back: {second}");
        failed("replace", public.0)(io::Error::other(problem))
    })?;
    Err(error)
}

/// Writes a `key` that was made from the bytes of a `public` file, unless that file has since been
/// replaced.
pub fn write_key_of(
    public: (&Path, &[u8]),
    key: (&Path, &[u8]),
    replace: bool,
) -> Result<(), Error> {
    let mut destination = Destination::find(key.0, replace)?;
    let _lock = Lock::take(&mut [&mut destination], PATIENCE)?;
    if has_changed(public.0, public.1).map_err(failed("read", public.0))? {
        let problem = format!(
            "{} has changed since it was read; run the command again",
            public.0.display()
        );
        return Err(failed("write", key.0)(io::Error::other(problem)));
    }
    destination.stage_bytes(key.1, Access::Private)?.commit()
}

/// Whether `path` is a file with other contents than `bytes`. A pipe cannot be read twice.
fn has_changed(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    let mut file = fs::File::open(path)?;
    // On some systems `/dev/stdin` opens where the last reader stopped.
    file.rewind()?;
    let mut contents = Vec::new();
    file.take(bytes.len() as u64 + 1)
        .read_to_end(&mut contents)?;
    Ok(contents != bytes)
}

/// How far the writing got.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Step {
    Prepared,
    OldKeyRemoved,
    PublicWritten,
    KeyWritten,
}

struct Pair {
    public: Destination,
    key: Destination,
    /// Nothing can make this file again, so its copy is on the disk, where a rename brings it back.
    old_public: Option<Staged>,
    /// This copy is in memory, because the disk must not hold it beside the new public file.
    old_key: Option<Zeroizing<Vec<u8>>>,
    step: Step,
    /// The last field, so that it is freed after the copies are gone.
    #[cfg_attr(not(all(test, unix)), expect(dead_code, reason = "it is only held"))]
    lock: Lock,
}

impl Pair {
    fn new(public: &Path, key: &Path, replace: bool, patience: Duration) -> Result<Self, Error> {
        let mut public = Destination::find(public, replace)?;
        let mut key = Destination::find(key, replace)?;
        let lock = Lock::take(&mut [&mut public, &mut key], patience)?;
        let old_key = match former_bytes(&key) {
            // Its public file gives the key again, so one that cannot be read may still go.
            Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::PermissionDenied => {
                None
            }
            other => other?,
        };
        let old_public = former_bytes(&public)?
            .map(|bytes| public.stage_bytes(&bytes, Access::Public))
            .transpose()?;
        Ok(Self {
            public,
            key,
            old_public,
            old_key,
            step: Step::Prepared,
            lock,
        })
    }

    fn write(&mut self, public: &[u8], key: &[u8]) -> Result<(), Error> {
        let new_key = self.write_public(public, key.len())?;
        self.write_key(new_key, key)
    }

    /// Puts the public file in its place, and returns the room that was claimed for the key.
    fn write_public(&mut self, public: &[u8], key_len: usize) -> Result<Staged, Error> {
        // Room for both is claimed before anything is replaced.
        let new_key = self.key.stage_bytes(&vec![0; key_len], Access::Private)?;
        let new_public = self.public.stage_bytes(public, Access::Public)?;
        if self.key.former.is_some() {
            remove(&self.key)?;
        }
        self.step = Step::OldKeyRemoved;
        new_public.commit()?;
        self.step = Step::PublicWritten;
        // Two names can be one in ways that no path shows, as where case is ignored.
        if self.key.target.exists() {
            let problem = format!("it is the same file as {}", self.public.path.display());
            return Err(failed("write", &self.key.path)(io::Error::other(problem)));
        }
        Ok(new_key)
    }

    fn write_key(&mut self, mut new_key: Staged, key: &[u8]) -> Result<(), Error> {
        new_key.fill(|file| file.write_all(key))?;
        new_key.commit()?;
        self.step = Step::KeyWritten;
        // A copy that stayed would be a second helper of the device, and two leak more than one.
        if let Some(Staged { file, .. }) = &mut self.old_public {
            fs::remove_file(file.path()).map_err(failed("remove", file.path()))?;
            file.disable_cleanup(true);
        }
        Ok(())
    }

    /// Takes the steps back, last first. It stops at an error, and says what is left.
    fn undo(mut self) -> Result<(), String> {
        if self.step >= Step::PublicWritten {
            let mut left = "the new file stays".to_owned();
            if let Some(Staged { file, .. }) = &mut self.old_public {
                file.disable_cleanup(true);
                left = format!("its old contents are in {}", file.path().display());
            }
            let explain = |error| format!("{error}; {left}");
            if self.step == Step::KeyWritten {
                remove(&self.key).map_err(explain)?;
            }
            (self.old_public)
                .map_or_else(|| remove(&self.public), Staged::commit)
                .map_err(explain)?;
        }
        if let Some(bytes) = self.old_key.filter(|_| self.step >= Step::OldKeyRemoved) {
            // With this access the file gets the very mode that it had.
            let staged = self.key.stage_bytes(&bytes, Access::Public);
            staged.and_then(Staged::commit).map_err(|error| {
                let public = self.public.path.display();
                format!("{error}; {public} is as it was, so its key can be made again")
            })?;
        }
        Ok(())
    }
}

fn former_bytes(destination: &Destination) -> Result<Option<Zeroizing<Vec<u8>>>, Error> {
    let bytes = |_| read(&destination.path, "file to replace", MAX_FORMER_LEN).map(Zeroizing::new);
    destination.former.as_ref().map(bytes).transpose()
}

fn remove(destination: &Destination) -> Result<(), Error> {
    fs::remove_file(&destination.target).map_err(failed("replace", &destination.path))?;
    sync_name(&destination.target);
    Ok(())
}

#[cfg(all(test, unix))]
mod tests;
