//! How many pairs a growing memory allocates at a time, and how much memory it leaves for the rest
//! of the program.

use crate::OutOfMemory;

/// Pairs of up to this many bytes in all are allocated at set-up, so a small run never allocates again.
const FIRST_BYTES: usize = 1 << 18;
/// The program is left room for this many vectors, or for this many bytes if that is more.
const SPARE_VECTORS: usize = 16;
const SPARE_BYTES: usize = 64 << 20;

/// The pairs to allocate at set-up, of the `most` that a run on that many `variables` may keep.
pub fn first_room<T>(variables: usize, most: usize) -> usize {
    (FIRST_BYTES / (2 * size_of::<T>()) / variables.max(1)).max(1).min(most)
}

/// The next capacity. Growing moves all the pairs, so it adds a quarter each time.
pub(crate) fn next(room: usize) -> usize {
    room + room.div_ceil(4)
}

/// Checks that there is enough memory to grow from `room` to `pairs` pairs of `n` elements, with
/// enough left for a checkpoint's copy of them and for the objective's own temporaries.
pub(crate) fn check<T>(n: usize, room: usize, pairs: usize) -> Result<(), OutOfMemory> {
    let elements =
        n.max(SPARE_BYTES / size_of::<T>() / SPARE_VECTORS).saturating_mul(SPARE_VECTORS);
    let vectors = 2 * (pairs - room) + 2 * pairs;
    OutOfMemory::check::<T>(1, elements.saturating_add(vectors.saturating_mul(n)))
}
