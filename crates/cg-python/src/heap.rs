//! Keeps the C library from handing a NumPy objective's temporaries back to the system at each call.

/// A block near the top of the heap, which is never touched, with free room below it.
///
/// glibc shrinks its heap whenever the free space at the top exceeds twice the largest block that
/// it has unmapped so far. If the largest arrays have length `n`, this happens after every call of
/// an objective with a few temporaries, and the next call must fault their pages in again. At
/// n = 1e5 that is about 900 faults a call, and three quarters of a run's time. The heap cannot
/// shrink past this block until the block is dropped.
pub struct Headroom {
    _top: Option<Vec<u8>>,
}

impl Headroom {
    pub fn for_temporaries(n: usize) -> Self {
        const TEMPORARIES: usize = 16;
        /// Less than this is kept anyway.
        const LEAST_BYTES: usize = 128 << 10;
        const MOST_BYTES: usize = 64 << 20;

        // A larger block than the objective's own would raise glibc's threshold for good.
        let bytes = n * size_of::<f64>();
        let helps = cfg!(all(target_os = "linux", target_env = "gnu"))
            && bytes.saturating_mul(TEMPORARIES) > LEAST_BYTES
            && bytes < MOST_BYTES / 2;
        if !helps {
            return Self { _top: None };
        }
        let blocks: [_; TEMPORARIES + 1] = std::array::from_fn(|index| {
            let mut block = Vec::<u8>::new();
            if index * bytes <= MOST_BYTES {
                // It is only a hint, so a refusal does no harm.
                let _ = block.try_reserve_exact(bytes);
            }
            block
        });
        let top = std::hint::black_box(blocks).into_iter().max_by_key(|block| block.as_ptr());
        Self { _top: top }
    }
}
