//! Memory for a hash that fills tens of megabytes once.

/// So many default values. Linux is asked to keep them in huge pages, since the faults of small ones
/// cost a quarter of opening a wallet.
pub fn filled<T: Clone + Default>(count: usize) -> Vec<T> {
    let mut values = Vec::<T>::with_capacity(count);
    #[cfg(target_os = "linux")]
    ask_for_huge_pages(values.spare_capacity_mut());
    values.resize(count, T::default());
    values
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library cannot give the system advice on memory")]
fn ask_for_huge_pages<T>(memory: &mut [T]) {
    use std::ffi::{c_int, c_void};
    const HUGE_PAGE: usize = 2 << 20;
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, len: usize, advice: c_int) -> c_int;
    }

    let (len, start) = (size_of_val(memory), memory.as_mut_ptr().cast::<u8>());
    let skipped = start.align_offset(HUGE_PAGE).min(len);
    let whole = (len - skipped) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range lies within `memory`, and this advice changes no byte. If it is refused, the
    // pages stay small.
    unsafe { madvise(start.add(skipped).cast(), whole, MADV_HUGEPAGE) };
}
