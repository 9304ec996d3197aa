//! Gives freed memory back to the system.

/// glibc keeps what a thread frees for that thread's arena. A round's ciphertexts pass through other
/// threads than the last round's did, so without this what one round frees stays resident.
pub fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        #[expect(unsafe_code, reason = "declares a C function that takes no pointer")]
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
