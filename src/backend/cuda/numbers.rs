//! Numbers in a precision that is known only at run time, as the kernels' `Real` is.

use crate::problem::Precision;

pub fn encode(precision: Precision, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let values = values.into_iter();
    match precision {
        Precision::F32 => values.flat_map(|value| (value as f32).to_le_bytes()).collect(),
        Precision::F64 => values.flat_map(f64::to_le_bytes).collect(),
    }
}

pub fn decode(precision: Precision, bytes: &[u8]) -> Vec<f64> {
    match precision {
        Precision::F32 => {
            bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b).into()).collect()
        }
        Precision::F64 => bytes.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect(),
    }
}

/// A kernel's argument that is declared `alignas(8) Real`.
pub fn argument(precision: Precision, value: f64) -> u64 {
    match precision {
        Precision::F32 => (value as f32).to_bits().into(),
        Precision::F64 => value.to_bits(),
    }
}
