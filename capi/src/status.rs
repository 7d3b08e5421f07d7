//! Return codes, and the guard that turns a panic into one.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tessera_codec::{DecodeError, Unsupported};

pub const TESSERA_OK: c_int = 0;
/// There is nothing to give yet. It is not an error.
pub const TESSERA_AGAIN: c_int = 1;
/// A null pointer, a value out of range, or a frame that does not fit.
pub const TESSERA_ERROR_ARGUMENT: c_int = -1;
/// The stream needs a later version of the library, or wider limits.
pub const TESSERA_ERROR_UNSUPPORTED: c_int = -2;
/// The bytes are damaged, or are not Tessera's.
pub const TESSERA_ERROR_DAMAGED: c_int = -3;
/// The picture builds on one that the decoder lacks. Go on with the next packet.
pub const TESSERA_ERROR_MISSING_REFERENCE: c_int = -4;
pub const TESSERA_ERROR_MEMORY: c_int = -5;
/// A fault in the library, or an encoder out of memory. Close the encoder or the decoder.
pub const TESSERA_ERROR_INTERNAL: c_int = -6;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

pub(crate) struct Failure(c_int, String);

pub(crate) type Outcome<Value = c_int> = Result<Value, Failure>;

impl Failure {
    pub(crate) fn argument(cause: impl Display) -> Self {
        Self(TESSERA_ERROR_ARGUMENT, cause.to_string())
    }

    pub(crate) fn null() -> Self {
        Self::argument("a pointer is null")
    }
}

impl From<DecodeError> for Failure {
    fn from(error: DecodeError) -> Self {
        let code = match error {
            DecodeError::Unsupported(Unsupported::Memory) => TESSERA_ERROR_MEMORY,
            DecodeError::Unsupported(_) => TESSERA_ERROR_UNSUPPORTED,
            DecodeError::NoKeyFrame | DecodeError::MissingReference { .. } => {
                TESSERA_ERROR_MISSING_REFERENCE
            }
            _ => TESSERA_ERROR_DAMAGED,
        };
        Self(code, error.to_string())
    }
}

/// Runs the body of a C function.
pub(crate) fn guarded(body: impl FnOnce() -> Outcome) -> c_int {
    let panicked = |_| Err(Failure(TESSERA_ERROR_INTERNAL, "the library has panicked".into()));
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(panicked).unwrap_or_else(
        |Failure(code, cause)| {
            // This fails only while the thread ends.
            _ = LAST_ERROR.try_with(|last| last.replace(CString::new(cause).unwrap_or_default()));
            code
        },
    )
}

/// Frees what `place` points to, and sets that to null.
///
/// # Safety
/// The pointer in `place` must be null, or come from `Box::into_raw`.
pub(crate) unsafe fn close<Handle>(place: Option<&mut *mut Handle>) {
    let handle = place.map(std::mem::take).filter(|handle| !handle.is_null());
    guarded(|| {
        // SAFETY: the caller vouches for the pointer, and no longer has it.
        drop(handle.map(|handle| unsafe { Box::from_raw(handle) }));
        Ok(TESSERA_OK)
    });
}

/// A few words for a return code.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_error_string(code: c_int) -> *const c_char {
    let text = match code {
        TESSERA_OK => c"success",
        TESSERA_AGAIN => c"nothing to give yet",
        TESSERA_ERROR_ARGUMENT => c"invalid argument",
        TESSERA_ERROR_UNSUPPORTED => c"unsupported stream",
        TESSERA_ERROR_DAMAGED => c"damaged stream",
        TESSERA_ERROR_MISSING_REFERENCE => c"missing reference picture",
        TESSERA_ERROR_MEMORY => c"out of memory",
        TESSERA_ERROR_INTERNAL => c"internal error",
        _ => c"unknown return code",
    };
    text.as_ptr()
}

/// The cause of this thread's last error. The text lasts until its next.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code() {
        assert_eq!(guarded(|| panic!("on purpose")), TESSERA_ERROR_INTERNAL);
    }
}
