use pufkit_simd::{Backend, Random};

/// P(|Z| > 1, 2, … 6) for a standard normal Z.
const TAILS: [f64; 6] = [
    0.317_310_507_9,
    4.550_026_390e-2,
    2.699_796_063e-3,
    6.334_248_367e-5,
    5.733_031_438e-7,
    1.973_175_290e-9,
];

fn normals(backend: Backend, key: &[u64], count: usize) -> Vec<f32> {
    let mut values = vec![0.0; count];
    Random::new(backend, key).fill_normal(&mut values);
    values
}

#[test]
fn all_back_ends_give_the_same_noise() {
    let expected = normals(Backend::available()[0], &[1], 1_000_003);
    assert!(
        Backend::available()
            .into_iter()
            .all(|backend| normals(backend, &[1], 1_000_003) == expected)
    );
}

#[test]
#[ignore = "slow"]
fn the_tails_are_gaussian_out_to_six_sigma() {
    // Enough for 17 values beyond 6σ, where a generator that stops short gives none.
    const ROUNDS: usize = 1 << 21;
    let mut random = Random::new(Backend::available()[0], &[2]);
    let (mut values, mut counts) = ([0.0; 4096], [0u64; 6]);
    // The inner limits need no such number of values, and would take most of the time.
    let rounds = |limit| if limit < 4 { 1 << 12 } else { ROUNDS };
    for round in 0..ROUNDS {
        random.fill_normal(&mut values);
        let peak = values
            .iter()
            .fold(0, |peak, z| peak.max(z.abs().to_bits() as i32));
        for (limit, count) in counts
            .iter_mut()
            .enumerate()
            .filter(|&(limit, _)| round < rounds(limit))
        {
            let limit = limit as f32 + 1.0;
            if f32::from_bits(peak as u32) > limit {
                *count += values.iter().filter(|z| z.abs() > limit).count() as u64;
            }
        }
    }
    for (limit, (count, tail)) in counts.into_iter().zip(TAILS).enumerate() {
        let expected = tail * (rounds(limit) * values.len()) as f64;
        assert!(
            (count as f64 - expected).abs() < 3.3 * expected.sqrt(),
            "{}σ: {count} for {expected}",
            limit + 1
        );
    }
}

#[test]
fn values_are_uncorrelated_within_and_between_streams() {
    const COUNT: usize = 1 << 20;
    let backend = Backend::available()[0];
    let base = normals(backend, &[5, 0], COUNT + 64);
    let others = [[5, 1], [6, 0], [0, 5]].map(|key| normals(backend, &key, COUNT));
    let lagged = [1, 2, 16, 32].map(|lag| &base[lag..]);
    let limit = 4.0 / (COUNT as f64).sqrt();
    for other in others.iter().map(Vec::as_slice).chain(lagged) {
        let correlation = |of: fn(f64) -> f64| {
            let products = base[..COUNT]
                .iter()
                .zip(other)
                .map(|(&a, &b)| of(a.into()) * of(b.into()));
            products.sum::<f64>() / COUNT as f64
        };
        assert!(correlation(|z| z).abs() < limit);
        // The two values of a Box–Muller pair share a radius: a fault there shows in the squares.
        assert!(correlation(|z| (z * z - 1.0) / 2f64.sqrt()).abs() < limit);
    }
    assert!((base.iter().map(|&z| f64::from(z)).sum::<f64>() / COUNT as f64).abs() < limit);
}
