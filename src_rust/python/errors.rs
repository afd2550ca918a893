//! The one place where the crate's errors become Python's.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;

use crate::error::Error;

import_exception!(quakescore.errors, FormatError);
import_exception!(quakescore.errors, InputError);
import_exception!(quakescore.errors, InternalError);
import_exception!(quakescore.errors, LimitError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(message) => InputError::new_err(message),
            Error::Limit(message) => LimitError::new_err(message),
            Error::Format { message, line, column } => {
                FormatError::new_err((message, None::<String>, line, column))
            }
            Error::Io(error) => error.into(),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// Runs `work`, and turns a panic, which is a fault of ours, into an ordinary exception.
pub fn guard<T>(work: impl FnOnce() -> crate::error::Result<T>) -> PyResult<T> {
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)) {
        Ok(outcome) => Ok(outcome?),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            Err(InternalError::new_err(format!("a fault in quakescore itself: {text}")))
        }
    }
}
