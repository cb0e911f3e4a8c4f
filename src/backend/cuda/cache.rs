//! Compiled kernels and tunings, kept between runs in the [`Store`] that the program provides.

use std::sync::OnceLock;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// Keeps bytes of some kind under a key.
pub trait Store: Sync {
    fn get(&self, kind: &str, key: &str) -> Option<Vec<u8>>;

    /// Stores the bytes, and returns their location.
    fn put(&self, kind: &str, key: &str, bytes: &[u8]) -> Result<String>;

    /// The stored bytes, or else new ones, which one process makes while the others wait.
    fn get_or_make(
        &self,
        kind: &str,
        key: &str,
        make: &dyn Fn() -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>>;
}

/// If this is not set, each run compiles its kernels.
pub static STORE: OnceLock<&dyn Store> = OnceLock::new();

pub fn get<T: DeserializeOwned>(kind: &str, key: &str) -> Option<T> {
    postcard::from_bytes(&STORE.get()?.get(kind, key)?).ok()
}

pub fn put(kind: &str, key: &str, value: &impl Serialize) -> Result<String> {
    STORE.get().ok_or_else(|| Error::failure("there is no cache"))?.put(kind, key, &encode(value))
}

pub fn get_or_make<T: Serialize + DeserializeOwned>(
    kind: &str,
    key: &str,
    make: impl Fn() -> Result<T>,
) -> Result<T> {
    let Some(store) = STORE.get() else { return make() };
    let bytes = store.get_or_make(kind, key, &|| make().map(|value| encode(&value)))?;
    postcard::from_bytes(&bytes).or_else(|_| make())
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("it is plain data")
}
