//! Large arrays of draws.
//!
//! The system hands out fresh memory a page at a time, and for a quick sampler that costs as much as the draws. Linux
//! has pages of 2 MB for those who ask, as NumPy does.

/// Makes room for exactly so many more numbers.
pub fn reserve(values: &mut Vec<f64>, more: usize) {
    values.reserve_exact(more);
    advise(values.spare_capacity_mut());
}

pub fn with_capacity(capacity: usize) -> Vec<f64> {
    let mut values = Vec::new();
    reserve(&mut values, capacity);
    values
}

pub fn zeros(len: usize) -> Vec<f64> {
    let mut values = vec![0.0; len];
    advise(&mut values);
    values
}

/// Asks for huge pages, wherever a whole one lies within the memory.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise<T>(memory: &mut [T]) {
    const PAGE: usize = 1 << 21;
    let (start, bytes) = (memory.as_mut_ptr().cast::<u8>(), size_of_val(memory));
    let skipped = start.align_offset(PAGE);
    let len = bytes.saturating_sub(skipped) / PAGE * PAGE;
    if len > 0 {
        // SAFETY: the range lies within memory that is borrowed mutably, and this advice changes neither its contents
        // nor who may access it. If it is refused, the pages are just the usual ones.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut [T]) {}
