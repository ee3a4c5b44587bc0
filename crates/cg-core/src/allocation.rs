//! Allocation of long vectors. It returns an error instead of aborting, and asks for huge pages.
#![expect(
    unsafe_code,
    reason = "safe Rust cannot ask for zeroed memory and survive a refusal; writing the zeros would touch every page of \
              the pairs that a short run never needs. Huge pages save 12 to 18% of the time between evaluations at n = 1e6"
)]

use crate::{OutOfMemory, Scalar};
use std::alloc::{Layout, alloc_zeroed};

/// A vector smaller than this may not contain a whole aligned huge page.
const WORTHWHILE_BYTES: usize = 4 << 20;

/// An empty vector with room for `n` elements.
#[inline]
pub fn reserved<T>(n: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut storage = Vec::new();
    storage.try_reserve_exact(n).map_err(|_| OutOfMemory::of::<T>(1, n))?;
    prefer_huge_pages(storage.spare_capacity_mut());
    Ok(storage)
}

/// Allocates `n` zeros. The system provides each page only when it is first used.
#[inline]
pub fn zeros<T: Scalar>(n: usize) -> Result<Vec<T>, OutOfMemory> {
    let refused = || OutOfMemory::of::<T>(1, n);
    let layout = Layout::array::<T>(n).map_err(|_| refused())?;
    // For small blocks, a plain allocation that is then filled is faster than a zeroed one.
    if layout.size() <= 1024 {
        let mut storage = reserved(n)?;
        storage.resize(n, std::hint::black_box(T::default()));
        return Ok(storage);
    }
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) }.cast::<T>();
    if start.is_null() {
        return Err(refused());
    }
    // SAFETY: the block has the layout of `n` elements, and zero bits are a value of `f32` and `f64`.
    let mut storage = unsafe { Vec::from_raw_parts(start, n, n) };
    prefer_huge_pages(&mut storage);
    Ok(storage)
}

/// Appends zeros until there are at least `n` elements. On failure, `storage` is unchanged.
pub fn lengthen<T: Scalar>(storage: &mut Vec<T>, n: usize) -> Result<(), OutOfMemory> {
    enlarge(storage, n).map(|()| storage.resize(n.max(storage.len()), T::default()))
}

/// Reserves room for `n` elements in total. On failure, `storage` is unchanged.
pub(crate) fn enlarge<T>(storage: &mut Vec<T>, n: usize) -> Result<(), OutOfMemory> {
    const PAGE: usize = 4096;
    let more = n.saturating_sub(storage.len());
    storage.try_reserve_exact(more).map_err(|_| OutOfMemory::of::<T>(1, n))?;
    let (start, bytes) = (storage.as_mut_ptr().cast::<u8>(), storage.capacity() * size_of::<T>());
    if bytes >= WORTHWHILE_BYTES {
        // Advise on the whole block. Advising on a part would split the mapping, and Linux could
        // then enlarge it only by copying.
        let before = start.addr() % PAGE;
        advise(start.wrapping_sub(before), before + bytes);
    }
    Ok(())
}

/// Asks the system to back `storage` with huge pages, as NumPy does. This affects only pages that
/// have not been touched yet.
#[inline]
pub fn prefer_huge_pages<T>(storage: &mut [T]) {
    if size_of_val(storage) >= WORTHWHILE_BYTES {
        const HUGE_PAGE: usize = 2 << 20;
        let start = storage.as_mut_ptr().cast::<u8>();
        let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
        let whole_pages = (size_of_val(storage) - skipped) / HUGE_PAGE * HUGE_PAGE;
        advise(start.wrapping_add(skipped), whole_pages);
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
fn advise(start: *mut u8, bytes: usize) {
    // The libc crate would add a tenth to a cold build.
    unsafe extern "C" {
        fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
    }
    use std::ffi::{c_int, c_void};
    const MADV_HUGEPAGE: c_int = 14;
    // SAFETY: this advice changes no contents, and a refusal leaves ordinary pages.
    unsafe { madvise(start.cast(), bytes, MADV_HUGEPAGE) };
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn advise(_: *mut u8, _: usize) {}
