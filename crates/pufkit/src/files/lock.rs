//! Keeps two writers of keys out of one folder.
//!
//! The lock is on the folder, because each write puts a new file in the place of the old one. It
//! leaves nothing on the disk, and the system frees it when its holder dies.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Destination, Error, failed, folder_of};

/// How long a writer waits for its turn. A holder needs milliseconds unless it was stopped.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);

/// The time between two tries.
const PAUSE: Duration = Duration::from_millis(2);

/// The device and the inode of a folder, which are the same by whatever path it is reached.
type Identity = (u64, u64);

/// The folders that are locked until this is dropped.
pub(super) struct Lock(Vec<File>);

impl Lock {
    /// Locks the folders that `destinations` lead to, and then looks again at what is in their
    /// places. A folder that the system cannot lock for this user is left out.
    pub(super) fn take(
        destinations: &mut [&mut Destination],
        patience: Duration,
    ) -> Result<Self, Error> {
        let mut folders = Vec::new();
        for destination in destinations.iter() {
            let folder = open(folder_of(&destination.target));
            if let Some((identity, folder)) = folder.map_err(failed("write", &destination.path))? {
                folders.push((identity, folder, &destination.path));
            }
        }
        // All writers lock in one order, and each folder once, so none waits in a circle.
        folders.sort_by_key(|(identity, ..)| *identity);
        folders.dedup_by_key(|(identity, ..)| *identity);

        let deadline = Instant::now() + patience;
        let mut lock = Self(Vec::new());
        for (_, folder, path) in folders {
            if !wait_for(&folder, deadline) {
                let problem = format!(
                    "another process held the lock on its folder for {} s; let it finish, or end it",
                    patience.as_secs()
                );
                let error = io::Error::new(io::ErrorKind::TimedOut, problem);
                return Err(failed("write", path)(error));
            }
            lock.0.push(folder);
        }
        for destination in destinations {
            destination.look_again()?;
        }
        Ok(lock)
    }

    /// Lets the next writer in.
    pub(super) fn release(&mut self) {
        for folder in self.0.drain(..) {
            // Closing alone would leave the lock with a child that was forked meanwhile.
            let _ = folder.unlock();
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.release();
    }
}

#[cfg(unix)]
fn open(folder: &Path) -> io::Result<Option<(Identity, File)>> {
    use std::os::unix::fs::MetadataExt;

    let folder = match File::open(folder) {
        // A user may be allowed to put files into a folder, and not to list it.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => return Ok(None),
        other => other?,
    };
    let metadata = folder.metadata()?;
    Ok(Some(((metadata.dev(), metadata.ino()), folder)))
}

/// Windows has no locks on folders.
#[cfg(not(unix))]
fn open(_folder: &Path) -> io::Result<Option<(Identity, File)>> {
    Ok(None)
}

/// Whether nobody else held `folder` by the `deadline`.
fn wait_for(folder: &File, deadline: Instant) -> bool {
    loop {
        match folder.try_lock() {
            Ok(()) => return true,
            // This file system has no locks, and writing to it must stay possible.
            Err(TryLockError::Error(_)) => return true,
            Err(TryLockError::WouldBlock) if Instant::now() >= deadline => return false,
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
        }
    }
}
