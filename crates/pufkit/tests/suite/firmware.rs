//! A device that runs the constant-time calls, and one that runs the floating-point calls.

use pufkit::{Key, Profile, Readout, Secret, export::Tables};
use pufkit_core::{Error, ct};
use rand::{Rng, SeedableRng};

pub struct Firmware(pub Tables);

pub fn key(secret: &Secret) -> Key {
    Key::derive(secret, b"", None).unwrap()
}

/// The source of the random bytes that each enrolment draws.
pub fn random() -> impl FnMut(&mut [u8]) -> Result<(), ()> {
    let mut rng = rand_xoshiro::SplitMix64::seed_from_u64(1);
    move |bytes| {
        rng.fill_bytes(bytes);
        Ok(())
    }
}

pub fn enroll_in_floats(profile: &Profile, readout: &Readout<'_>) -> Result<(Vec<u8>, Key), Error> {
    let core = &profile.core();
    let (mut helper, workspace) = (
        vec![0; core.helper_len()],
        &mut vec![0; core.workspace_len()],
    );
    let secret = pufkit_core::enroll(core, readout, &mut random(), &mut helper, workspace)?;
    Ok((helper, key(&secret)))
}

impl Firmware {
    pub fn new(profile: &Profile) -> Self {
        Self(Tables::new(profile).unwrap())
    }

    fn parts(&self) -> (ct::Tables<'_>, Vec<u8>) {
        let tables = ct::Tables::parse(self.0.as_bytes()).unwrap();
        (tables, vec![0xa5; self.0.workspace_len()])
    }

    pub fn enroll(&self, readout: &Readout<'_>) -> Result<(Vec<u8>, Key), Error> {
        let ((tables, mut workspace), random) = (self.parts(), &mut random());
        let mut helper = vec![0xa5; tables.helper_len()];
        let secret = ct::enroll(&tables, readout, random, &mut helper, &mut workspace);
        assert!(workspace.iter().all(|&byte| byte == 0));
        assert!(secret.is_ok() || helper.iter().all(|&byte| byte == 0));
        Ok((helper, key(&secret?)))
    }

    /// The key, and the margin in dB.
    pub fn reproduce(
        &self,
        helper: &[u8],
        readout: &Readout<'_>,
        pin: Option<&[u8; 32]>,
    ) -> Result<(Key, f64), Error> {
        let ((tables, mut workspace), mut margin) = (self.parts(), i32::MIN);
        let secret = ct::reproduce(
            &tables,
            helper,
            readout,
            pin,
            &mut workspace,
            Some(&mut margin),
        );
        assert!(workspace.iter().all(|&byte| byte == 0));
        assert_eq!(secret.is_ok(), margin != i32::MIN);
        Ok((key(&secret?), f64::from(margin) / 100.0))
    }
}
