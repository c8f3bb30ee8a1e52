//! Writing a key together with the public file that it belongs to: helper data or an offer.
//!
//! No system renames two files at once. The steps are so ordered that, wherever the process is
//! killed, no key is on the disk without its public file. After an error they are undone.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use zeroize::Zeroizing;

use super::{Access, Destination, Error, Staged, failed, read, sync_name};

/// The longest file that is kept in order to put it back.
const MAX_FORMER_LEN: usize = 1 << 28;

/// Writes a `public` file and its `key`, each a path and its bytes: both, or after an error neither.
pub fn write_pair(public: (&Path, &[u8]), key: (&Path, &[u8]), replace: bool) -> Result<(), Error> {
    let mut pair = Pair::new(public.0, key.0, replace)?;
    let Err(error) = pair.write(public.1, key.1) else {
        return Ok(());
    };
    pair.undo().map_err(|second| {
        let problem = format!("{error}; then, on putting the old files back: {second}");
        failed("replace", public.0)(io::Error::other(problem))
    })?;
    Err(error)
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
}

impl Pair {
    fn new(public: &Path, key: &Path, replace: bool) -> Result<Self, Error> {
        let public = Destination::find(public, replace)?;
        let key = Destination::find(key, replace)?;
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
        })
    }

    fn write(&mut self, public: &[u8], key: &[u8]) -> Result<(), Error> {
        // Room for both is claimed before anything is replaced.
        let mut new_key = self.key.stage_bytes(&vec![0; key.len()], Access::Private)?;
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
