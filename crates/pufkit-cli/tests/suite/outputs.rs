//! What writing a file does to links, modes, owners and the files that were there.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};

use crate::harness::{Folder, around};
use pufkit::files;

const ENROLL: &str = "enroll --profile p.json chip.csv --force";
const DEVICE: &str = "--profile p.json --helper helper.bin chip.csv";

/// A simulated chip that is enrolled, with its key in `vault/key.hex`.
fn enrolled() -> Folder {
    let folder = Folder::new();
    folder.ok("design --snr 20 --nodes 128 --regions 16 --subregions 3 -o p.json");
    folder.write_values("chip.csv", &around(&[0.0; 128], 1.0, 1));
    fs::create_dir(folder.path("vault")).unwrap();
    folder.ok(&format!("{ENROLL} -o helper.bin --key-out vault/key.hex"));
    folder
}

/// The key that belongs to `helper.bin`.
fn key(folder: &Folder) -> Vec<u8> {
    folder.ok(&format!("reproduce {DEVICE} --key-out -")).into()
}

fn link(folder: &Folder, name: &str, target: impl AsRef<Path>) {
    symlink(target, folder.path(name)).unwrap();
}

fn mode(folder: &Folder, name: &str) -> u32 {
    folder.path(name).metadata().unwrap().mode() & 0o7777
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
}

/// Everything at and below `path`, each with its mode and its contents or target.
fn listing(path: &Path) -> Vec<(PathBuf, u32, Vec<u8>)> {
    let metadata = path.symlink_metadata().unwrap();
    if metadata.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        let mut all: Vec<_> = entries
            .flat_map(|entry| listing(&entry.unwrap().path()))
            .collect();
        all.sort();
        return all;
    }
    let contents = match fs::read_link(path) {
        Ok(target) => target.into_os_string().into_encoded_bytes(),
        Err(_) => fs::read(path).unwrap(),
    };
    vec![(path.into(), metadata.mode(), contents)]
}

#[test]
fn a_key_goes_where_its_links_lead() {
    let folder = enrolled();
    fs::create_dir(folder.path("vault/inner")).unwrap();
    link(&folder, "relative", "vault/key.hex");
    link(&folder, "absolute", folder.path("vault/key.hex"));
    link(&folder, "shortcut", "vault/inner");
    link(&folder, "vault/inner/up", "../key.hex");
    link(&folder, "chain", "shortcut/up");
    for name in ["relative", "absolute", "shortcut/up", "chain"] {
        for dangling in [false, true] {
            let (old, names) = (key(&folder), listing(&folder.path("")).len());
            if dangling {
                fs::remove_file(folder.path("vault/key.hex")).unwrap();
            }
            folder.ok(&format!("{ENROLL} -o helper.bin --key-out {name}"));
            assert!(folder.path(name).is_symlink(), "{name}");
            assert_eq!(folder.read("vault/key.hex"), key(&folder), "{name}");
            assert_ne!(key(&folder), old);
            assert_eq!(mode(&folder, "vault/key.hex"), 0o600);
            assert_eq!(listing(&folder.path("")).len(), names);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_link_may_lead_to_another_file_system() {
    let folder = enrolled();
    let device = |path: &Path| path.metadata().unwrap().dev();
    let other = ["/dev/shm", env!("CARGO_TARGET_TMPDIR")]
        .into_iter()
        .find(|other| device(other.as_ref()) != device(&folder.path("")))
        .expect("this test needs a second file system");
    let other = tempfile::tempdir_in(other).unwrap();
    link(&folder, "far", other.path().join("key.hex"));
    for _dangling_and_then_not in 0..2 {
        folder.ok(&format!("{ENROLL} -o helper.bin --key-out far"));
        let expected = (other.path().join("key.hex"), 0o100_600, key(&folder));
        assert_eq!(listing(other.path()), [expected]);
    }
}

#[test]
fn every_command_keeps_a_link_and_a_narrow_mode() {
    let folder = enrolled();
    folder.ok("agree simulate --probes 100 -o radio");
    for (command, name) in [
        ("design --snr 22 --nodes 64 --regions 16 -o", "q.json"),
        ("export --profile p.json -o", "p.h"),
        ("convert chip.csv -o", "chip.npy"),
        ("enroll --profile p.json chip.csv -o", "h.bin"),
        (&format!("reproduce {DEVICE} --key-out"), "k.hex"),
        (&format!("wrap {DEVICE} --in p.json -o"), "wrapped"),
        (&format!("unwrap {DEVICE} --in wrapped -o"), "plain"),
        ("agree offer radio/alice.npy --key-out a.hex -o", "offer"),
        (
            "agree accept radio/bob.npy --offer offer --key-out",
            "b.hex",
        ),
    ] {
        let target = format!("vault/{name}");
        link(&folder, name, &target);
        folder.run(&format!("{command} {name}")).fails(2, "--force");
        folder.write(&target, "old");
        set_mode(&folder, &target, 0o600);
        folder.ok(&format!("{command} {name} --force"));
        assert!(folder.path(name).is_symlink(), "{command}");
        assert_ne!(folder.read(&target), b"old", "{command}");
        assert_eq!(mode(&folder, &target), 0o600, "{command}");
    }
    assert_eq!(folder.read("vault/plain"), folder.read("p.json"));
    assert_eq!(folder.read("vault/b.hex"), folder.read("a.hex"));
}

#[test]
fn a_replaced_file_is_never_more_open() {
    let folder = enrolled();
    for (before, helper, key) in [
        (0o600, 0o600, 0o600),
        (0o400, 0o400, 0o400),
        (0o640, 0o640, 0o600),
        (0o666, 0o666, 0o600),
        (0o4755, 0o755, 0o600),
    ] {
        let names = ["helper.bin", "vault/key.hex"];
        names
            .iter()
            .for_each(|name| set_mode(&folder, name, before));
        folder.ok(&format!("{ENROLL} -o helper.bin --key-out vault/key.hex"));
        assert_eq!(names.map(|name| mode(&folder, name)), [helper, key]);
    }
}

#[test]
fn the_library_saves_by_the_same_rules() {
    let folder = enrolled();
    let profile = pufkit::Profile::load(folder.path("p.json")).unwrap();
    link(&folder, "q.json", "vault/q.json");
    profile.save(folder.path("q.json"), true).unwrap();
    set_mode(&folder, "vault/q.json", 0o600);
    profile.save(folder.path("q.json"), true).unwrap();
    assert_eq!(folder.read("vault/q.json"), folder.read("p.json"));
    assert_eq!(mode(&folder, "vault/q.json"), 0o600);
}

#[test]
fn the_owner_stays_unless_anyone_could_have_planted_the_file() {
    let folder = enrolled();
    let owner = || {
        let metadata = folder.path("vault/key.hex").metadata().unwrap();
        (metadata.uid(), metadata.gid())
    };
    let (ours, theirs) = (owner(), (1234, 5678));
    if ours.0 != 0 {
        return eprintln!("skipped: only root can give a file away");
    }
    for (folder_mode, expected) in [(0o755, theirs), (0o1777, ours)] {
        set_mode(&folder, "vault", folder_mode);
        chown(folder.path("vault/key.hex"), Some(theirs.0), Some(theirs.1)).unwrap();
        folder.ok(&format!("{ENROLL} -o helper.bin --key-out vault/key.hex"));
        assert_eq!((owner(), mode(&folder, "vault/key.hex")), (expected, 0o600));
    }
}

#[test]
fn an_output_that_leads_nowhere_or_to_another_file_changes_nothing() {
    let folder = enrolled();
    for (name, target) in [
        ("ping", "pong"),
        ("pong", "ping"),
        ("unmounted", "absent/key.hex"),
        ("slash", "absent/"),
        ("to-vault", "vault"),
        ("to-helper", "helper.bin"),
        ("to-input", "chip.csv"),
        ("to-new", "vault/new"),
        ("also-to-new", "to-vault/new"),
    ] {
        link(&folder, name, target);
    }
    let before = listing(&folder.path(""));
    for (helper, key, cause) in [
        ("helper.bin", "ping", "cannot write ping"),
        ("ping", "vault/key.hex", "cannot write ping"),
        ("helper.bin", "unmounted", "absent"),
        ("helper.bin", "slash", "names a folder"),
        ("helper.bin", "to-vault", "not a regular file"),
        ("helper.bin", "to-helper", "twice"),
        ("helper.bin", "to-input", "twice"),
        ("to-new", "vault/new", "twice"),
        ("to-new", "also-to-new", "twice"),
    ] {
        folder
            .run(&format!("{ENROLL} -o {helper} --key-out {key}"))
            .fails(2, cause);
        assert_eq!(listing(&folder.path("")), before, "{helper} and {key}");
    }
}

#[test]
fn a_file_in_an_input_folder_is_an_input() {
    let folder = Folder::new();
    fs::create_dir(folder.path("chips")).unwrap();
    folder.write("chips/1.csv", "510,720,330\n");
    link(&folder, "p.json", "chips/1.csv");
    folder
        .run("design chips -o p.json --force")
        .fails(2, "read as measurements");
    assert_eq!(folder.read("chips/1.csv"), b"510,720,330\n");
}

#[test]
fn a_pair_that_fails_half_way_is_taken_back() {
    let folder = enrolled();
    set_mode(&folder, "helper.bin", 0o640);
    let before = listing(&folder.path(""));
    // That the two are one file shows only once the first is written.
    for path in [folder.path("helper.bin"), folder.path("new.bin")] {
        let error = files::write_pair((&path, b"helper"), (&path, b"key"), true).unwrap_err();
        assert!(error.to_string().contains("the same file"), "{error}");
        assert_eq!(listing(&folder.path("")), before);
    }
}

#[test]
fn a_key_that_others_can_read_is_noticed() {
    let folder = enrolled();
    let run = folder.run(&format!("reproduce {DEVICE} --key-out k.hex"));
    assert!(!run.stderr.contains("other users"), "{}", run.stderr);
    assert!(files::is_private(&folder.path("k.hex")));
    set_mode(&folder, "k.hex", 0o640);
    assert!(!files::is_private(&folder.path("k.hex")));
}
