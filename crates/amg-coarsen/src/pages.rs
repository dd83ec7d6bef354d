//! Long vectors on huge pages.
//!
//! A hierarchy is built in fresh memory, and on pages of 4 kB the faults take a fifth of the time.
//! Many Linux systems give huge pages only for the ranges that ask for them.

/// The huge page of x86-64 and of most Arm systems, and a multiple of any small page.
const HUGE: usize = 2 << 20;

/// An empty vector with room for this many entries.
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    advised(Vec::with_capacity(padded::<T>(capacity)))
}

/// The items of an iterator that knows their number.
pub(crate) fn collect<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut vector = with_capacity(items.size_hint().0);
    vector.extend(items);
    vector
}

/// A vector of zeros.
pub(crate) fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    let mut vector = advised(vec![T::default(); padded::<T>(length)]);
    vector.truncate(length);
    vector
}

/// A long vector gets room for the rest of the huge page that it ends in.
fn padded<T>(length: usize) -> usize {
    let page = HUGE / size_of::<T>();
    if length < page { length } else { length + page }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "set-up and solve at 10⁶ rows take an eighth less time")]
fn advised<T>(mut vector: Vec<T>) -> Vec<T> {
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
