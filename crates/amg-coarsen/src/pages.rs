//! Long vectors on huge pages.
//!
//! A hierarchy is built in fresh memory, and on pages of 4 kB the faults take a fifth of the time.
//! Many Linux systems give huge pages only for the ranges that ask for them.

/// An empty vector with room for this many entries.
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    advised(Vec::with_capacity(capacity))
}

/// A vector of zeros.
pub(crate) fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    advised(vec![T::default(); length])
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "set-up and solve at 10⁶ rows take an eighth less time")]
fn advised<T>(mut vector: Vec<T>) -> Vec<T> {
    /// The huge page of x86-64 and of most Arm systems, and a multiple of any small page.
    const HUGE: usize = 2 << 20;
    let start = vector.as_mut_ptr().cast::<u8>();
    let skipped = start.addr().wrapping_neg() % HUGE;
    let length = (vector.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE * HUGE;
    if length > 0 {
        // SAFETY: the range lies within the vector's own allocation, and this advice changes neither
        // its contents nor the rights to it. If it is refused, the pages stay small.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
    vector
}

#[cfg(not(target_os = "linux"))]
fn advised<T>(vector: Vec<T>) -> Vec<T> {
    vector
}
