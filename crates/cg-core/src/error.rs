//! Errors that every layer shares.

use thiserror::Error;

/// A parameter whose value is outside its valid range.
#[derive(Clone, Debug, Error, PartialEq)]
#[error("{name} = {shown} is invalid: it must be {expected}")]
#[non_exhaustive]
pub struct InvalidParameter {
    /// The name of the parameter.
    pub name: &'static str,
    /// The value that was given.
    pub value: f64,
    /// The valid range, in words.
    pub expected: String,
    /// The value as its own type prints it.
    shown: String,
}

impl InvalidParameter {
    /// Returns `value` if it is `legal`, and otherwise an error that quotes `expected`.
    #[inline]
    pub fn check(
        name: &'static str,
        value: f64,
        legal: bool,
        expected: impl std::fmt::Display,
    ) -> Result<f64, Self> {
        if legal { Ok(value) } else { Err(Self::new(name, value, &expected)) }
    }

    #[cold]
    fn new(name: &'static str, value: f64, expected: &dyn std::fmt::Display) -> Self {
        Self { name, value, expected: expected.to_string(), shown: format!("{value:?}") }
    }

    /// As [`Self::check`], for a whole number.
    #[doc(hidden)]
    pub fn check_count(
        name: &'static str,
        count: usize,
        legal: bool,
        expected: impl std::fmt::Display,
    ) -> Result<(), Self> {
        let checked = Self::check(name, count as f64, legal, expected);
        checked.map(drop).map_err(|error| Self { shown: count.to_string(), ..error })
    }
}

/// A name that does not match any known method or problem.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("unknown {kind} `{name}`; the nearest is `{nearest}`")]
#[non_exhaustive]
pub struct UnknownName {
    /// The kind of thing that was looked up, such as "method".
    pub kind: &'static str,
    /// The name that was given.
    pub name: String,
    /// The known name that is the fewest edits away.
    pub nearest: String,
}

impl UnknownName {
    /// Describes a failed look-up of `name` among `known`.
    pub fn new<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let wanted: String = name.trim().to_lowercase().chars().take(64).collect();
        let distance = |candidate: &&str| {
            let unlikeness = 1.0 - strsim::jaro_winkler(&wanted, candidate);
            (strsim::osa_distance(&wanted, candidate), (unlikeness * 1e6) as u32)
        };
        let nearest = known.into_iter().min_by_key(distance).unwrap_or_default();
        Self { kind, name: name.to_owned(), nearest: nearest.to_owned() }
    }
}

/// An allocation that failed because there is not enough memory.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error(
    "{vectors} vector(s) of {n} elements need {bytes} bytes, beyond the limit of what this machine \
     will allocate; use fewer variables or store fewer correction pairs"
)]
#[non_exhaustive]
pub struct OutOfMemory {
    /// How many vectors were asked for.
    pub vectors: usize,
    /// The length of each.
    pub n: usize,
    /// Their total size in bytes.
    pub bytes: u128,
}

impl OutOfMemory {
    /// Asks the allocator whether `vectors` vectors of `n` elements fit, without touching them.
    ///
    /// It makes one request for the total, because a system that overcommits memory might grant
    /// each vector separately.
    pub fn check<T>(vectors: usize, n: usize) -> Result<(), Self> {
        // Smaller requests are assumed to succeed. A larger probe also raises glibc's threshold for
        // returning memory to the system, which avoids page faults in later runs.
        const ALWAYS_FITS: u128 = 1 << 17;
        let refusal = Self::of::<T>(vectors, n);
        let fits = refusal.bytes <= ALWAYS_FITS
            || usize::try_from(refusal.bytes).is_ok_and(|bytes| {
                let mut probe = Vec::<u8>::new();
                let granted = probe.try_reserve_exact(bytes).is_ok();
                // Without this the optimiser removes the allocation and assumes that it succeeded.
                std::hint::black_box(&mut probe);
                granted
            });
        if fits { Ok(()) } else { Err(refusal) }
    }

    #[inline]
    #[doc(hidden)]
    pub fn of<T>(vectors: usize, n: usize) -> Self {
        let bytes = (vectors as u128 * n as u128).saturating_mul(size_of::<T>() as u128);
        Self { vectors, n, bytes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_name_ignores_case_and_swapped_letters() {
        for typo in ["NACG", "ancg", "nacq"] {
            assert_eq!(UnknownName::new("method", typo, ["stcg", "nacg", "ntap"]).nearest, "nacg");
        }
    }

    #[test]
    fn absurd_sizes_are_refused() {
        assert!(OutOfMemory::check::<f64>(8, 1 << 20).is_ok());
        assert_eq!(OutOfMemory::check::<f64>(2, 1 << 50).unwrap_err().bytes, 1 << 54);
        assert!(OutOfMemory::check::<f64>(usize::MAX, usize::MAX).is_err());
    }
}
