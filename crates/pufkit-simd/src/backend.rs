//! The one place that dispatches on the processor.

use fearless_simd::{Level, Simd};

use crate::Error;

/// An instruction set that this processor has. Holding one is proof that it may be used.
#[derive(Clone, Copy)]
pub struct Backend {
    name: &'static str,
    pub(crate) level: Level,
}

impl Backend {
    /// Every back end of this processor, fastest first: `avx512`, `avx2` or `neon` where present,
    /// and then `portable`, which uses only what the compilation target guarantees.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        let levels = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", best.as_avx512().map(Simd::level)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", best.as_avx2().map(Simd::level)),
            #[cfg(target_arch = "aarch64")]
            ("neon", best.as_neon().map(Simd::level)),
            ("portable", Some(portable(best))),
        ];
        levels
            .into_iter()
            .filter_map(|(name, level)| {
                Some(Self {
                    name,
                    level: level?,
                })
            })
            .collect()
    }

    /// The back end that the environment variable `PUFKIT_BACKEND` names, or else the fastest.
    ///
    /// # Errors
    /// The variable names a back end that is unknown or that this processor lacks.
    pub fn from_env() -> Result<Self, Error> {
        match std::env::var_os("PUFKIT_BACKEND") {
            Some(name) if !name.is_empty() => Self::named(&name.to_string_lossy()),
            _ => Ok(Self::available()[0]),
        }
    }

    fn named(name: &str) -> Result<Self, Error> {
        let available = Self::available();
        let found = available
            .iter()
            .find(|backend| backend.name.eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::Backend {
            name: name.to_owned(),
            offered: available
                .iter()
                .map(|backend| backend.name)
                .collect::<Vec<_>>()
                .join(", "),
        })
    }

    /// The name by which `PUFKIT_BACKEND` selects this back end.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl std::fmt::Debug for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

#[cfg(target_arch = "x86_64")]
fn portable(best: Level) -> Level {
    best.as_sse2().map_or(best, Level::Sse2)
}

#[cfg(not(target_arch = "x86_64"))]
fn portable(_best: Level) -> Level {
    Level::baseline()
}

/// Evaluates `$body` with `$simd` bound to the back end's token and its instructions enabled.
/// All that the body calls must be `#[inline(always)]`, or it is compiled without them.
///
/// The library's own macro would compile a fourth copy of each kernel, for SSE4.2.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($backend:expr, $simd:pat => $body:expr) => {{
        use fearless_simd::{Level, Simd};
        match $backend.level {
            Level::Avx512(token) => token.vectorize(
                #[inline(always)]
                || {
                    let $simd = token;
                    $body
                },
            ),
            Level::Avx2(token) => token.vectorize(
                #[inline(always)]
                || {
                    let $simd = token;
                    $body
                },
            ),
            level => {
                let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
                $body
            }
        }
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! dispatch {
    ($backend:expr, $simd:pat => $body:expr) => {
        fearless_simd::dispatch!($backend.level, $simd => $body)
    };
}

pub(crate) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_back_end_is_found_by_its_name() {
        for backend in Backend::available() {
            let found = Backend::named(&backend.name().to_uppercase()).unwrap();
            assert_eq!(found.name(), backend.name());
        }
    }

    #[test]
    fn an_unknown_name_is_refused_with_the_choices() {
        let message = Backend::named("mmx").unwrap_err().to_string();
        assert!(
            message.contains("\"mmx\"") && message.contains("portable"),
            "{message}"
        );
    }
}
