//! The one error type of the crate.

/// Why a call gave no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The input is wrong; the message names the cause.
    #[error("{0}")]
    Input(String),
    /// The input is past a stated limit.
    #[error("{0}")]
    Limit(String),
    /// A file is malformed. The caller, who knows the file's name, adds it.
    #[error("{message}")]
    Format {
        /// What is wrong.
        message: String,
        /// The line, counted from 1, where there is one.
        line: Option<u64>,
        /// The column, counted from 1, where there is one.
        column: Option<usize>,
    },
    /// Reading failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Input`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;
