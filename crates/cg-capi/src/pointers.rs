//! Reading and writing C's arrays and strings. Each pointer is null, or valid as the header says.

use crate::status::{Status, Verdict};
use std::ffi::{CStr, CString, c_char};
use std::path::PathBuf;

/// A copy of `n` elements. None is read unless there is room for all.
pub(crate) unsafe fn read<T: Copy>(
    name: &str,
    n: usize,
    array: *const T,
) -> Result<Vec<T>, Verdict> {
    if array.is_null() {
        return Err(Verdict::null(name));
    }
    let mut copy = Vec::new();
    copy.try_reserve_exact(n).map_err(|_| {
        let message = format_args!("out of memory for a copy of `{name}`, with n = {n} elements");
        Verdict::new(Status::CgsOutOfMemory, message)
    })?;
    // SAFETY: the caller's array has n elements.
    copy.extend_from_slice(unsafe { std::slice::from_raw_parts(array, n) });
    Ok(copy)
}

/// Fails unless there is an `array`, and its length `n` is the `expected` one.
pub(crate) fn check(
    name: &str,
    n: usize,
    array: *const f64,
    expected: usize,
) -> Result<(), Verdict> {
    if array.is_null() {
        Err(Verdict::null(name))
    } else if n != expected {
        Err(Verdict::invalid(format_args!("`{name}` has n = {n}; it must have {expected}")))
    } else {
        Ok(())
    }
}

/// Fills the `n` elements of `array`.
pub(crate) unsafe fn write(
    name: &str,
    n: usize,
    array: *mut f64,
    elements: &[f64],
) -> Result<(), Verdict> {
    check(name, n, array, elements.len())?;
    // SAFETY: the caller's array has n elements, and `elements` is the library's own.
    unsafe { array.copy_from_nonoverlapping(elements.as_ptr(), n) };
    Ok(())
}

pub(crate) unsafe fn text<'a>(name: &str, text: *const c_char) -> Result<&'a CStr, Verdict> {
    if text.is_null() {
        return Err(Verdict::null(name));
    }
    // SAFETY: the caller's string ends in a zero.
    Ok(unsafe { CStr::from_ptr(text) })
}

/// Any bytes on Unix, and UTF-8 elsewhere.
pub(crate) fn path(text: &CStr) -> PathBuf {
    #[cfg(unix)]
    let text = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes());
    #[cfg(not(unix))]
    let text = text.to_string_lossy().into_owned();
    text.into()
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}
