//! Key agreement over whole traces, window by window.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pufkit_core::ErrorKind;
use pufkit_core::host::MIN_SECURE_BITS;
use pufkit_data::Trace;

use super::accepting::{Policy, accept, decode};
use super::alignment::{MAX_PROBES, Numbering};
use super::coding::Rankings;
use super::conditioning::Conditioned;
use super::entropy::{Assessment, BASIS, Charges, SMOOTHING};
use super::format::assumption;
use super::hopping::Hops;
use super::offering::{Draft, OfferOptions, seeded};
use super::projection::{Excerpt, check_shape};
use super::screening::screen;
use crate::Key;
use crate::error::agreement::Error;
use crate::numerics::parallel;
use crate::numerics::regression::{correlation, series};

/// The share of the windows whose SNR may lie below the calibrated one, before its margin.
const WORST_SHARE: f64 = 0.05;
/// Real noise is neither white nor Gaussian, and carries less than its variance suggests.
const CALIBRATION_MARGIN_DB: f64 = 1.0;
/// An SNR is suggested only if its offer has this many secure bits to spare, because ties are broken
/// anew in each offer, which moves the charges.
const SPARE_BITS: usize = 32;
/// The ends share something if their nodes correlate by this many standard errors.
const SIGNIFICANT: f64 = 4.0;

/// How one window ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// Both ends have the same key.
    Agreed,
    /// The offerer refused its trace.
    NotOffered,
    /// The accepting side refused its trace or the offer.
    NotAccepted,
    /// The accepting side could not open the offer.
    NoKey,
    /// The ends took different keys for good. The tag rules this out.
    WrongKey,
}

/// The result of one window.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Window {
    /// How many of the offerer's probes come before it.
    pub start: usize,
    /// How it ended.
    pub outcome: Outcome,
    /// Why it was refused.
    pub reason: Option<String>,
    /// The error that `reason` words.
    #[doc(hidden)]
    #[serde(skip)]
    pub refusal: Option<Error>,
    /// The length of the default key, or 0 without an offer.
    pub key_bits: usize,
    /// The secure bits of the offer, or 0.
    pub secure_bits: usize,
    /// What was charged against them.
    pub charges: Option<Charges>,
    /// The SNR that the code was built for, in dB.
    pub design_snr_db: Option<f64>,
    /// The SNR that explains how well the two ends' nodes agree, in dB.
    pub snr_db: Option<f64>,
    /// The correlation of the eavesdropper's nodes with the offerer's.
    pub eve_correlation: Option<f64>,
    /// Whether the eavesdropper's trace, with no policy in her way, opened the offer that
    /// [`offer`](super::offer) makes. She can, even where the charge for her trace leaves no offer.
    pub eve_opened: bool,
    /// The correlation of the two ends' nodes, in standard errors.
    #[serde(skip)]
    significance: f64,
}

/// The results of all windows.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The probes of a window.
    pub window_probes: usize,
    /// The share of the windows in which the ends agreed.
    pub agreement_rate: f64,
    /// The secure bits of those windows, over the probes of all windows.
    pub secure_bits_per_probe: f64,
    /// The probability of the traces that the secure bits of a window set aside.
    pub smoothing: f64,
    entropy_basis: &'static str,
    /// What the secure bits assume of the frequencies, in words.
    pub assumption: &'static str,
    /// The SNR to state in offers on this link, in dB: 1 dB under what 95 % of the windows reach.
    /// There is none if the offerer's whole trace gives no offer at that SNR, if the ends share
    /// nothing, or if their traces are identical.
    pub calibrated_snr_db: Option<f64>,
    /// Whether the two traces hold the very same values, as no two radios measure them.
    pub ends_identical: bool,
    /// Whether the nodes of the two ends were compared, and agree no better than by chance.
    pub ends_share_nothing: bool,
    /// If no window agreed: about how many probes give a key at the SNR that the ends reach, if any
    /// number does.
    pub probes_needed: Option<usize>,
    /// The windows, in order.
    pub windows: Vec<Window>,
}

impl Evaluation {
    /// The number of windows with this `outcome`.
    pub fn count(&self, outcome: Outcome) -> usize {
        self.windows
            .iter()
            .filter(|window| window.outcome == outcome)
            .count()
    }
}

/// Runs [`offer`](super::offer) and [`accept`] on each whole window of `window_probes` probes.
///
/// What the trace of an `eavesdropper` tells of the offerer's nodes is charged. A real offerer does
/// not have her trace, so it is tried on each window's offer as made without that charge.
/// If the offerer's whole trace is periodic or retraced, no window makes an offer. Ties are broken
/// from a fixed seed, and no key is kept.
///
/// ```
/// use pufkit::agree::{self, Fading, OfferOptions};
///
/// let traces = Fading::default().simulate(200, 1)?;
/// let eve = Some(&traces.eavesdropper);
/// let result = agree::evaluate(&traces.offerer, &traces.acceptor, eve, 100, &OfferOptions::default())?;
/// assert_eq!(result.agreement_rate, 1.0);
/// assert!(result.windows.iter().all(|window| !window.eve_opened));
/// # Ok::<(), agree::Error>(())
/// ```
///
/// # Errors
/// If an option is out of range, if the traces differ in shape, or if they do not fill a window.
pub fn evaluate(
    offerer: &Trace,
    acceptor: &Trace,
    eavesdropper: Option<&Trace>,
    window_probes: usize,
    options: &OfferOptions,
) -> Result<Evaluation, Error> {
    options.check()?;
    if !(1..=MAX_PROBES).contains(&window_probes) {
        return Err(Error::Option("a window must have from 1 to 65,536 probes"));
    }
    let mut log = Numbering::of(offerer);
    if let Some(theirs) = &options.peer_sequence {
        log.keep_shared(&Numbering::logged(theirs))?;
    }
    let [offerer, acceptor] = [offerer, acceptor].map(|trace| Aligned::new(trace, offerer, &log));
    let (offerer, acceptor) = (offerer?, acceptor?);
    let eavesdropper = eavesdropper
        .map(|trace| Aligned::new(trace, offerer.trace, &log))
        .transpose()?;
    for other in [Some(&acceptor), eavesdropper.as_ref()].iter().flatten() {
        let (found, expected) = (other.channels(), offerer.channels());
        if (found > 1) != (expected > 1) {
            let found = other.trace.channels().map(|_| found);
            return Err(Error::Channels { found, expected });
        }
    }
    // Logs without sequence numbers are compared as far as all of them go.
    let probes = match log.is_numbered() {
        true => log.len(),
        false => [Some(&offerer), Some(&acceptor), eavesdropper.as_ref()]
            .iter()
            .flatten()
            .map(|end| end.trace.probes())
            .min()
            .unwrap_or(0),
    };
    if probes < window_probes {
        return Err(Error::Missing {
            found: probes,
            expected: window_probes,
        });
    }
    let report = |task, done| crate::monitor::report(task, done).map_err(|_| Error::Interrupted);
    report("searching the log for repeats", None)?;
    let (whole, begun) = (screen(offerer.trace), AtomicUsize::new(0));
    let verdict = |window: &Trace| {
        whole.clone()?;
        // A long log is only sampled, so a part of it is searched again, as its offer would be.
        match window.probes() < offerer.trace.probes() {
            true => screen(window),
            false => Ok(()),
        }
    };
    let rankings = Arc::default();
    let run = |index: usize| {
        let done = begun.fetch_add(window_probes, Ordering::Relaxed) as f64 / probes as f64;
        report("trying the windows", Some(done))?;
        let start = index * window_probes;
        let cut = |end: &Aligned| end.window(&log, start, window_probes);
        let hers = eavesdropper.as_ref().and_then(cut);
        let mut window = Window::at(start);
        let ends = cut(&offerer).zip(cut(&acceptor)).ok_or(Error::Missing {
            found: 0,
            expected: window_probes,
        });
        if let Err(error) =
            ends.and_then(|ends| window.run(ends, hers.as_ref(), &verdict, &rankings, options))
        {
            match error.kind() {
                ErrorKind::NoKey => window.outcome = Outcome::NoKey,
                _ => (window.reason, window.refusal) = (Some(error.to_string()), Some(error)),
            }
        }
        Ok::<_, Error>(window)
    };
    let mut windows = parallel::try_map(0..probes / window_probes, run)?;

    let compared = windows.iter().filter(|window| window.snr_db.is_some());
    let (count, sum) = compared.fold((0.0, 0.0), |(count, sum), window| {
        (count + 1.0, sum + window.significance)
    });
    let ends_share_nothing = count > 0.0 && sum < SIGNIFICANT * f64::sqrt(count);
    if ends_share_nothing {
        windows.iter_mut().for_each(|window| window.snr_db = None);
    }

    let agreed = || {
        windows
            .iter()
            .filter(|window| window.outcome == Outcome::Agreed)
    };
    let ends_identical = offerer.trace.values() == acceptor.trace.values();
    let usable = whole.is_ok() && !ends_identical;
    report("calibrating the SNR", None)?;
    let advice = usable.then(|| advise(offerer.trace, &windows, options));
    let (calibrated_snr_db, probes_needed) = advice.flatten().unwrap_or_default();
    Ok(Evaluation {
        window_probes,
        agreement_rate: agreed().count() as f64 / windows.len() as f64,
        secure_bits_per_probe: agreed().map(|window| window.secure_bits).sum::<usize>() as f64
            / (windows.len() * window_probes) as f64,
        smoothing: SMOOTHING,
        entropy_basis: BASIS,
        assumption: assumption(offerer.channels() > 1),
        calibrated_snr_db,
        ends_identical,
        ends_share_nothing,
        probes_needed,
        windows,
    })
}

/// [`Evaluation::calibrated_snr_db`] and [`Evaluation::probes_needed`], from trying the SNR of the
/// `windows` on the offerer's whole `trace`.
fn advise(
    trace: &Trace,
    windows: &[Window],
    options: &OfferOptions,
) -> Option<(Option<f64>, Option<usize>)> {
    let mut snrs: Vec<_> = windows.iter().filter_map(|window| window.snr_db).collect();
    snrs.sort_by(f64::total_cmp);
    let worst = snrs.get((WORST_SHARE * snrs.len() as f64) as usize)?;
    // It is tried just as it is printed.
    let snr_db = Some((10.0 * (worst - CALIBRATION_MARGIN_DB)).round() / 10.0);
    let options = &OfferOptions {
        snr_db,
        ..options.clone()
    };
    let draft = Draft::new(trace, options, &mut seeded(0)).ok()?;
    let assessment = Assessment::new(&draft.own, options.eve_correlation, None);
    let offered = draft.seal_under(&assessment, snr_db, &mut seeded(0));
    let bits = offered.map_or(0, |offered| offered.offer.terms().secure_bits);
    let failed = |window: &Window| window.outcome != Outcome::Agreed;
    let needed = windows
        .iter()
        .all(failed)
        .then(|| draft.probes_needed(&assessment, snr_db));
    Some((
        snr_db.filter(|_| bits >= MIN_SECURE_BITS + SPARE_BITS),
        needed.flatten(),
    ))
}

/// A trace, with the row in it of each of the offerer's probes.
struct Aligned<'a> {
    trace: &'a Trace,
    rows: Vec<Option<usize>>,
}

impl<'a> Aligned<'a> {
    fn new(trace: &'a Trace, offerer: &Trace, log: &Numbering) -> Result<Self, Error> {
        check_shape(trace, (offerer.subcarriers(), offerer.is_complex()))?;
        Ok(Self {
            trace,
            rows: log.rows_in(&Numbering::of(trace))?,
        })
    }

    /// The number of channels that this end has the offerer's probes on.
    fn channels(&self) -> usize {
        Hops::count(Hops::of(self.trace, &self.rows).as_ref())
    }

    /// What this end has of `count` of the offerer's probes from `start`, numbered from there.
    fn window(&self, log: &Numbering, start: usize, count: usize) -> Option<Trace> {
        let (probes, width) = (
            &log.probes()[start..][..count],
            self.trace.values().len() / self.trace.probes(),
        );
        let (mut values, mut sequence) = (Vec::with_capacity(count * width), Vec::new());
        for (probe, row) in probes.iter().zip(&self.rows[start..]) {
            if let Some(row) = row {
                values.extend(&self.trace.values()[row * width..][..width]);
                sequence.push((probe.0 - probes[0].0) as u64);
            }
        }
        let mut trace =
            Trace::new(values, self.trace.subcarriers(), self.trace.is_complex()).ok()?;
        if let Some(channels) = self.trace.channels() {
            let rows = self.rows[start..][..count].iter().flatten();
            trace = trace
                .with_channels(rows.map(|&row| channels[row]).collect())
                .ok()?;
        }
        if log.is_numbered() {
            trace.with_sequence(sequence).ok()
        } else {
            Some(trace)
        }
    }
}

impl Window {
    fn at(start: usize) -> Self {
        Self {
            start,
            outcome: Outcome::NotOffered,
            reason: None,
            refusal: None,
            key_bits: 0,
            secure_bits: 0,
            charges: None,
            design_snr_db: None,
            snr_db: None,
            eve_correlation: None,
            eve_opened: false,
            significance: 0.0,
        }
    }

    /// Fills in the window as far as the two ends get. `verdict` screens the offerer's window.
    fn run(
        &mut self,
        (offerer, acceptor): (Trace, Trace),
        hers: Option<&Trace>,
        verdict: &dyn Fn(&Trace) -> Result<(), Error>,
        rankings: &Arc<Rankings>,
        options: &OfferOptions,
    ) -> Result<(), Error> {
        let random = &mut seeded(self.start as u64);
        // The window holds only probes that the peer listed, under new numbers.
        let listed = options
            .peer_sequence
            .as_ref()
            .and(offerer.sequence())
            .map(Vec::from);
        let options = &OfferOptions {
            peer_sequence: listed,
            ..*options
        };
        let mut draft = Draft::new(&offerer, options, random)?;
        draft.rankings = rankings.clone();
        let recipe = &draft.plan.recipe;
        let view = |trace: &Trace| {
            Excerpt::of(trace, &Numbering::of(trace), recipe)
                .map(|excerpt| Conditioned::repeatable(&excerpt, recipe))
        };
        let agreement = |other: &Conditioned| {
            let shared = series(other.held.len(), |place| {
                draft.own.nodes[place] * f64::from(other.held[place])
            });
            correlation(&shared, &other.nodes)
        };
        let hers = hers.map(view).transpose()?;
        let ends = agreement(&view(&acceptor)?);
        self.snr_db = Some(draft.plan.reciprocity.snr_db(ends));
        self.significance = ends * (recipe.nodes() as f64).sqrt();
        self.eve_correlation = hers.as_ref().map(agreement);
        verdict(&offerer)?;

        let assessment = Assessment::new(&draft.own, options.eve_correlation, hers.as_ref());
        let offered = draft.seal_under(&assessment, options.snr_db, random);
        // The charge refuses the offer just where she hears well enough to open it.
        self.eve_opened = hers.is_some_and(|hers| {
            let uncharged =
                draft.seal_under(&assessment.without_overheard(), options.snr_db, random);
            uncharged.is_ok_and(|made| decode(&made.offer, &hers, &|_| true).is_ok())
        });
        let offered = offered?;
        self.outcome = Outcome::NotAccepted;
        self.key_bits = offered.secret.default_key_bits();
        self.secure_bits = offered.offer.terms().secure_bits;
        (self.charges, self.design_snr_db) = (Some(offered.charges), Some(offered.snr_db));

        let policy = Policy {
            eve_correlation: options.eve_correlation,
            ..Policy::default()
        };
        let accepted = accept(&acceptor, &offered.offer, &policy)?;
        self.outcome =
            match [offered.secret, accepted.secret].map(|secret| Key::derive(&secret, b"", None)) {
                [Ok(ours), Ok(theirs)] if ours == theirs => Outcome::Agreed,
                _ => Outcome::WrongKey,
            };
        Ok(())
    }
}
