//! Two writers, whose steps one thread takes in a chosen order. Nobody waits, so one who would have
//! to is refused. `.ci/durability` does the same with processes, which wait and are killed.

use std::os::unix::fs::symlink;
use std::path::PathBuf;

use super::*;

/// The folders `a`, `b` and `c`, and in `c` links to `a`, `a/helper` and `b/key`.
struct Folders(tempfile::TempDir);

impl Folders {
    fn new() -> Self {
        let folders = Self(tempfile::tempdir().unwrap());
        for name in ["a", "b", "c"] {
            fs::create_dir(folders.path(name)).unwrap();
        }
        for (link, target) in [("a", "a"), ("helper", "a/helper"), ("key", "b/key")] {
            symlink(folders.path(target), folders.path("c").join(link)).unwrap();
        }
        folders
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn start(&self, [public, key]: [&str; 2]) -> Result<Pair, Error> {
        Pair::new(&self.path(public), &self.path(key), true, Duration::ZERO)
    }

    /// A whole write, with the writer's `name` as the contents of both files.
    fn write(&self, files: [&str; 2], name: &str) -> Result<(), Error> {
        self.start(files)?.write(name.as_bytes(), name.as_bytes())
    }

    /// Who wrote each of the `files`.
    fn writers(&self, files: [&str; 2]) -> [String; 2] {
        files.map(|file| fs::read_to_string(self.path(file)).unwrap())
    }
}

/// The files of two writers, who share at least one.
const RIVALS: [[[&str; 2]; 2]; 6] = [
    [["a/helper", "a/key"], ["a/helper", "a/key"]],
    [["a/helper", "b/key"], ["a/helper", "b/key"]],
    [["a/helper", "b/key"], ["c/helper", "c/key"]],
    [["a/helper", "a/key"], ["c/a/helper", "a/key"]],
    [["a/helper", "b/key"], ["c/other", "b/key"]],
    [["a/helper", "b/key"], ["b/other", "c/key"]],
];

#[test]
fn no_writer_comes_between_the_two_files_of_another() {
    for [first, second] in RIVALS {
        let folders = Folders::new();
        let mut pair = folders.start(first).unwrap();
        let key = pair.write_public(b"first", 5).unwrap();
        let refusal = folders.write(second, "second").unwrap_err().to_string();
        assert!(refusal.contains("the lock on its folder"), "{refusal}");
        pair.write_key(key, b"first").unwrap();
        drop(pair);
        assert_eq!(folders.writers(first), ["first", "first"]);
        folders.write(second, "second").unwrap();
        assert_eq!(folders.writers(second), ["second", "second"]);
    }
}

#[test]
fn without_the_lock_the_key_is_of_the_other_writer() {
    for [first, second] in RIVALS {
        let folders = Folders::new();
        let mut pair = folders.start(first).unwrap();
        pair.lock.release();
        let key = pair.write_public(b"first", 5).unwrap();
        folders.write(second, "second").unwrap();
        pair.write_key(key, b"first").unwrap();
        assert_eq!(folders.writers(second), ["second", "first"]);
    }
}

#[test]
fn writers_in_other_folders_do_not_wait() {
    let folders = Folders::new();
    let _first = folders.start(["a/helper", "a/key"]).unwrap();
    folders.write(["b/helper", "c/key"], "second").unwrap();
    assert_eq!(folders.writers(["b/helper", "b/key"]), ["second", "second"]);
}

#[test]
fn a_writer_who_waited_finds_what_was_written_meanwhile() {
    for replace in [true, false] {
        let folders = Folders::new();
        let mut key = Destination::find(&folders.path("a/key"), replace).unwrap();
        folders.write(["a/helper", "a/key"], "first").unwrap();
        assert!(key.former.is_none());
        let turn = Lock::take(&mut [&mut key], Duration::ZERO);
        assert!(key.former.is_some());
        assert_eq!(matches!(turn, Err(Error::Exists(_))), !replace);
    }
}

#[test]
fn a_key_is_not_written_once_its_public_file_was_replaced() {
    let (folders, files) = (Folders::new(), ["a/helper", "b/key"]);
    let [helper, key] = files.map(|file| folders.path(file));
    let reproduce = || write_key_of((&helper, b"first"), (&key, b"first"), true);
    folders.write(files, "first").unwrap();
    reproduce().unwrap();

    folders.write(files, "second").unwrap();
    let refusal = reproduce().unwrap_err().to_string();
    assert!(refusal.contains("helper has changed"), "{refusal}");
    assert_eq!(folders.writers(files), ["second", "second"]);

    // The control: a plain write.
    crate::files::write(&key, b"first", Access::Private, true).unwrap();
    assert_eq!(folders.writers(files), ["second", "first"]);
}
