//! The single enrolments and attempts of an evaluation.
//!
//! [`crate::reproduce`] decides them, but for one short cut: a readout that fails the fit test with a
//! device's own labels cannot open its helper data by a list.

use std::sync::atomic::{AtomicUsize, Ordering};

use pufkit_core::ct;
use pufkit_core::host::{Attempt, Guard};
use rand::{SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::compile::Probe;
use crate::fit::sample::Shot;
use crate::keys::{enroll_with, enrolling_tables};
use crate::numerics::parallel;
use crate::{Error, ErrorKind, HelperData, Key, Profile, monitor};

/// A device's helper data and key, or why it has none.
pub(super) type Enrolment = Result<(HelperData, Key), String>;

pub(super) enum Outcome {
    /// The enrolled key, with this margin.
    Key(f64),
    WrongKey,
    NoKey(String),
    /// Its device is among those that the profile says it turns down.
    Untried,
}

impl Outcome {
    pub(super) fn margin(&self) -> Option<f64> {
        match self {
            Self::Key(margin) => Some(*margin),
            _ => None,
        }
    }

    pub(super) fn failed(&self) -> bool {
        matches!(self, Self::NoKey(_))
    }
}

/// A profile under trial.
pub(super) struct Trials<'a> {
    profile: &'a Profile,
}

/// Applies `work` to all `items`, and reports how far this `task` is.
fn each<I: Sync, T: Send>(
    task: &'static str,
    items: &[I],
    work: impl Fn(&I) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let begun = AtomicUsize::new(0);
    parallel::try_map(items, |item| {
        let before = begun.fetch_add(1, Ordering::Relaxed);
        monitor::report(task, Some(before as f64 / items.len() as f64))?;
        work(item)
    })
}

/// The key is discarded, so a seed is safe here, and makes the counts repeatable.
fn seeded(device: usize) -> impl pufkit_core::RandomSource {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(device as u64);
    move |bytes: &mut [u8]| rng.try_fill_bytes(bytes)
}

impl<'a> Trials<'a> {
    pub(super) fn new(profile: &'a Profile) -> Self {
        Self { profile }
    }

    pub(super) fn enrol(&self, references: &[Shot<'_>]) -> Result<Vec<Enrolment>, Error> {
        each("enrolling", references, |shot| {
            match enroll_with(self.profile, &shot.readout(), &mut seeded(shot.device)) {
                Ok(own) => Ok(Ok((own.helper, Key::derive(&own.secret, b"", None)?))),
                Err(error) if error.kind() == ErrorKind::UnhealthyReadout => {
                    Ok(Err(error.to_string()))
                }
                Err(error) => Err(error),
            }
        })
    }

    /// Tries each of the `shots` on its own device's enrolment.
    pub(super) fn reproduce(
        &self,
        enrolments: &[Enrolment],
        shots: &[Shot<'_>],
    ) -> Result<Vec<Outcome>, Error> {
        each("trying the readouts", shots, |shot| {
            self.attempt(&enrolments[shot.device], shot)
        })
    }

    /// Whether each readout among the `pairs` opens the helper data of the device beside it.
    pub(super) fn intrude(
        &self,
        references: &[Shot<'_>],
        enrolments: &[Enrolment],
        pairs: &[(usize, Shot<'_>)],
    ) -> Result<Vec<bool>, Error> {
        let (profile, core) = (self.profile, self.profile.core());
        each("trying impostors", pairs, |(owner, shot)| {
            let reference = references[*owner].readout();
            if let Ok((helper, _)) = &enrolments[*owner]
                && let Some(tables) = &enrolling_tables(profile, &reference)
            {
                let labels = Probe::new(tables).labels(&reference, &mut seeded(*owner))?;
                let (guard, scratch) = (Guard::of(None), &mut vec![0; labels.len()]);
                let (helper, mixing) = (helper.as_bytes(), &mut crate::keys::scratch(profile));
                let attempt = Attempt::new(&core, helper, &shot.readout(), guard, scratch, mixing);
                if !attempt.is_ok_and(|attempt| attempt.health_if_fit(&labels).is_some()) {
                    let workspace = &mut vec![0; tables.workspace_len()];
                    return Ok(ct::reproduce(
                        tables,
                        helper,
                        &shot.readout(),
                        None,
                        workspace,
                        None,
                    )
                    .is_ok());
                }
            }
            Ok(!self.attempt(&enrolments[*owner], shot)?.failed())
        })
    }

    fn attempt(&self, enrolment: &Enrolment, shot: &Shot<'_>) -> Result<Outcome, Error> {
        let Ok((helper, key)) = enrolment else {
            return Ok(Outcome::NoKey(String::new()));
        };
        match crate::reproduce(self.profile, helper, &shot.readout(), None) {
            Ok(found) if Key::derive(&found.secret, b"", None)? == *key => {
                Ok(Outcome::Key(found.health.margin_db.into()))
            }
            Ok(_) => Ok(Outcome::WrongKey),
            Err(error) => match error.kind() {
                ErrorKind::NoKey => Ok(Outcome::NoKey("decoding failed".into())),
                ErrorKind::UnhealthyReadout => Ok(Outcome::NoKey(error.to_string())),
                _ => Err(error),
            },
        }
    }
}
