//! Every kernel on every back end of this processor, against the plain code or a closed form.

mod bpsk;
mod cases;
mod encoder;
mod list;
mod noise;
mod real_data;
mod sc;
mod tables;

/// A test that loops over the back ends must not pass because one was silently left out.
#[test]
fn every_instruction_set_of_this_processor_is_offered() {
    let names: Vec<_> = pufkit_simd::Backend::available()
        .iter()
        .map(|backend| backend.name())
        .collect();
    println!("back ends under test: {names:?}");
    assert_eq!(names.last(), Some(&"portable"));
    #[cfg(target_arch = "x86_64")]
    {
        assert_eq!(names.contains(&"avx2"), is_x86_feature_detected!("avx2"));
        assert_eq!(
            names.contains(&"avx512"),
            is_x86_feature_detected!("avx512vbmi2")
        );
    }
    #[cfg(target_arch = "aarch64")]
    assert!(names.contains(&"neon"));
}
