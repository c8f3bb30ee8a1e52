//! The figures of `analyze` and `evaluate`.

use pufkit::analysis::{Estimate, Verdict, analyze, evaluate};

use super::*;

#[track_caller]
fn assert_near(estimate: Estimate, truth: f64) {
    // Twice the 95 % interval, which is about four standard errors.
    let width = estimate.ci95[1] - estimate.ci95[0];
    assert!(
        (estimate.value - truth).abs() < width && width < 0.03,
        "{estimate:?}, {truth}"
    );
}

#[test]
#[ignore = "slow"]
fn figures_match_their_closed_forms() {
    let (common, mut devices) = (Random::new(1).normals(2000), gaussian_devices(24, 2000, 2));
    for device in &mut devices {
        device
            .iter_mut()
            .zip(&common)
            .for_each(|(own, common)| *own += common);
    }
    let analysis = analyze(&batch(&devices, 0.1), &plain(), &coded(8)).unwrap();

    // Gaussians with correlation ρ differ in sign with probability acos(ρ)/π.
    let differ = |correlation: f64| correlation.acos() / std::f64::consts::PI;
    assert_near(analysis.bits.uniformity, 0.5);
    assert!((analysis.bits.uniqueness.unwrap().value - differ(1.0 / 2.01)).abs() < 0.012);
    assert_near(analysis.conditions[0].reliability, 1.0 - differ(2.0 / 2.01));
    assert!(analysis.bits.bit_aliasing.unwrap().biased_nodes > 800);
    assert!((analysis.common_share - 0.5).abs() < 0.03);
    let snr = 10.0 * (1.01_f64 / 0.02).log10();
    assert!((analysis.conditions[0].snr_db - snr).abs() < 0.3);
    assert_eq!(analysis.conditions[0].devices.len(), 24);
    assert_eq!(analysis.verdict, Verdict::Caution, "one condition only");
}

#[test]
fn what_design_refuses_is_still_described() {
    let devices = gaussian_devices(10, 256, 3);
    let once = Dataset::new(vec![condition("room", &devices, 1, |_, value| value)]).unwrap();
    for (data, cause) in [
        (batch(&devices[..2], 0.03), "Too few devices"),
        (once, "read once"),
    ] {
        let analysis = analyze(&data, &plain(), &coded(16)).unwrap();
        assert_eq!(analysis.verdict, Verdict::Fail);
        assert!(analysis.summary.contains(cause), "{}", analysis.summary);
        assert!((analysis.bits.uniqueness.unwrap().value - 0.5).abs() < 0.1);
    }
}

#[test]
fn evaluation_counts_failures_refusals_and_copies() {
    let snr = pufkit::Snr::from_db(20.0).unwrap();
    let profile = pufkit::design(snr, 128, &coded(16)).unwrap().profile;
    let (mut devices, mut noise) = (gaussian_devices(5, 128, 4), Random::new(5));
    let mut trial = |devices: &[Vec<f64>], sigmas: &[f64]| {
        let mut conditions = vec![condition("enrolment", devices, 1, |_, value| value)];
        for sigma in sigmas {
            let read = |_, value| value + sigma * noise.normal();
            conditions.push(condition(&sigma.to_string(), devices, 2, read));
        }
        evaluate(
            &profile,
            &Dataset::new(conditions).unwrap(),
            &Default::default(),
        )
        .unwrap()
    };

    let sound = trial(&devices, &[0.05]);
    assert_eq!(
        (sound.verdict, sound.attempts, sound.failures),
        (Verdict::Pass, 10, 0)
    );
    assert_eq!((sound.impostor_attempts, sound.impostors_accepted), (20, 0));
    assert!((sound.conditions[0].median_margin_db.unwrap() - 6.0).abs() < 1.5);

    let noisy = trial(&devices, &[0.05, 0.5]);
    assert_eq!(
        (noisy.verdict, noisy.failures, noisy.wrong_keys),
        (Verdict::Fail, 10, 0)
    );
    assert_eq!(noisy.conditions[1].failures, 10);

    (devices[1], devices[4]) = (devices[0].clone(), vec![0.0; 128]);
    let bad = trial(&devices, &[0.05]);
    assert_eq!(
        (bad.verdict, bad.impostors_accepted, bad.wrong_keys),
        (Verdict::Fail, 2, 2)
    );
    assert_eq!((bad.not_enrolled, bad.failures), (1, 2));
}
