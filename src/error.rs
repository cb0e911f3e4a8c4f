//! The one error type: a cause, its place in the input, and a cure.

use std::fmt::{self, Display};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The result of anything that can fail in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a command could not be done. Its [`Display`] form is written for the user.
///
/// ```
/// let refused: anechoic::Result<_> = anechoic::Case::load("absent.toml", &[]);
/// assert_eq!(refused.unwrap_err().exit_code(), 2);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    kind: Kind,
    cause: String,
    place: Option<String>,
    cure: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Input,
    Stopped,
    Failure,
}

impl Error {
    fn new(kind: Kind, cause: impl Display) -> Self {
        Self { kind, cause: cause.to_string(), place: None, cure: None }
    }

    /// Bad input or usage, found before the work starts.
    pub(crate) fn input(cause: impl Display) -> Self {
        Self::new(Kind::Input, cause)
    }

    /// The run was asked to stop, and left a checkpoint.
    pub(crate) fn stopped(cause: impl Display) -> Self {
        Self::new(Kind::Stopped, cause)
    }

    /// Anything that is not the input's fault. An [`crate::Observer`] ends a shot with it.
    ///
    /// ```
    /// assert_eq!(anechoic::Error::failure("the disk is full").exit_code(), 1);
    /// ```
    pub fn failure(cause: impl Display) -> Self {
        Self::new(Kind::Failure, cause)
    }

    /// An input file that cannot be read.
    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    /// An output file that cannot be written.
    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::failure(format!(
            "cannot write {}: {}",
            path.display(),
            system_message(&cause.to_string())
        ))
        .cure("check that the folder is writable and that its disk has room")
    }

    /// Names the place of the cause, unless a more precise place is already known.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        self.place.get_or_insert_with(|| place.to_string());
        self
    }

    /// Says what the user can do about it.
    pub(crate) fn cure(mut self, cure: impl Display) -> Self {
        self.cure = Some(cure.to_string());
        self
    }

    /// Whether the run was stopped on request, and can be resumed.
    pub(crate) fn is_stop(&self) -> bool {
        self.kind == Kind::Stopped
    }

    /// The command line's exit code: 2 for bad input, 75 for a stop with a checkpoint, else 1.
    pub fn exit_code(&self) -> u8 {
        match self.kind {
            Kind::Input => 2,
            Kind::Stopped => 75,
            Kind::Failure => 1,
        }
    }
}

/// The system's message within HDF5's long report, such as "No space left on device".
fn system_message(cause: &str) -> &str {
    let quoted = cause.split_once("error message = '").and_then(|(_, rest)| rest.split_once('\''));
    quoted.map_or(cause, |(message, _)| message)
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)?;
        if let Some(place) = &self.place {
            write!(f, "\n  --> {place}")?;
        }
        if let Some(cure) = &self.cure {
            write!(f, "\n  {cure}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
