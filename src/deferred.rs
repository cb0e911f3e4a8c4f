//! Data that is large or slow to get, and that not every rank needs.

use std::fmt::{self, Debug};
use std::sync::Arc;

use crate::Result;

/// A value that is made each time that it is asked for. So a problem can hold a mesh or a grid
/// that stays in its file, without knowing of files.
#[derive(Clone)]
pub struct Deferred<T>(Arc<dyn Fn() -> Result<T> + Send + Sync>);

impl<T> Deferred<T> {
    pub fn new(make: impl Fn() -> Result<T> + Send + Sync + 'static) -> Self {
        Self(Arc::new(make))
    }

    pub fn get(&self) -> Result<T> {
        self.0()
    }
}

impl<T> Debug for Deferred<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Deferred")
    }
}
