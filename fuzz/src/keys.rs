//! What the targets for keys share: enrolled devices from the golden files, and checksums repaired
//! so that a mutation reaches the code behind them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use pufkit::{HelperData, Profile, Readout, Secret};
use pufkit_core::helper_digest as sha256;

/// The context of the golden wrapped secrets.
pub const CONTEXT: &[u8] = b"golden";

/// One golden enrolment.
pub struct Enrolled {
    pub profile: Profile,
    pub readout: Vec<f32>,
    pub helper: HelperData,
    pub secret: Secret,
    pub wrapped: Vec<u8>,
}

/// One enrolment for each helper scheme and modulation.
pub static GOLDEN: LazyLock<Vec<Enrolled>> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/pufkit/tests/golden");
    let paths = fs::read_dir(&folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let enrolled = |path: PathBuf| {
        let lines = fs::read_to_string(path.with_extension("txt"))
            .or_else(|_| fs::read_to_string(folder.join("host.txt")));
        let readout: Vec<_> = lines
            .unwrap()
            .lines()
            .map(|line| line.parse().unwrap())
            .collect();
        let profile = Profile::load(path.with_extension("bin")).unwrap();
        let helper = HelperData::load(path.with_extension("helper")).unwrap();
        let found = pufkit::reproduce(&profile, &helper, &Readout::new(&readout), None);
        Enrolled {
            secret: found.unwrap().secret,
            profile,
            readout,
            helper,
            wrapped: fs::read(path).unwrap(),
        }
    };
    paths
        .filter(|path| path.extension() == Some("wrapped".as_ref()))
        .map(enrolled)
        .collect()
});

/// Makes the last `len` bytes the start of the SHA-256 of the others.
pub fn repair_checksum(bytes: &mut [u8], len: usize) {
    if let Some(body) = bytes.len().checked_sub(len) {
        let digest = sha256(&bytes[..body]);
        bytes[body..].copy_from_slice(&digest[..len]);
    }
}

/// Sets the length field that follows the magic value and the version.
pub fn repair_length(bytes: &mut [u8], length: usize) {
    if let Some(field) = bytes.get_mut(6..10) {
        field.copy_from_slice(&(length as u32).to_le_bytes());
    }
}

/// An accepted profile must survive both stored forms, and must not panic in use.
pub fn exercise(profile: &Profile) {
    assert_eq!(&Profile::from_bytes(profile.as_bytes()).unwrap(), profile);
    assert_eq!(
        &Profile::from_bytes(profile.to_json().as_bytes()).unwrap(),
        profile
    );
    // Longer decodings would starve the parser of runs.
    if profile.nodes() * profile.list() > 2048 {
        return;
    }
    let mut readouts = GOLDEN.iter().map(|golden| &golden.readout);
    if let Some(readout) = readouts.find(|readout| readout.len() == profile.raw_values()) {
        let readout = Readout::new(readout);
        if let Ok((helper, _)) = pufkit::enroll(profile, &readout) {
            let _ = pufkit::reproduce(profile, &helper, &readout, None);
        }
    }
}
