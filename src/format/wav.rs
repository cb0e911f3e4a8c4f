//! Sound files, as wavelets.

use std::path::Path;

use hound::{SampleFormat, WavReader};

use super::encoding::{Encoding, Number};
use super::raw::Input;
use crate::{Error, Result};

pub fn has_signature(head: &[u8]) -> bool {
    head.starts_with(b"RIFF") && head.get(8..12) == Some(b"WAVE")
}

/// The interval in seconds and at most `limit` samples. Full scale is 1.
pub fn read(path: &Path, limit: usize) -> Result<(f64, Vec<f64>)> {
    let (rate, channels, values) = match integers_or_floats(path, limit) {
        Ok(sound) => sound,
        Err(cause) => {
            doubles(&Input::open(path)?.head(16 * limit + (1 << 16))?).ok_or_else(|| {
                Error::reading(path, cause).cure("save it as WAV with no compression")
            })?
        }
    };
    let frames = values.chunks(channels.max(1).into());
    if frames.clone().any(|frame| frame.iter().any(|value| *value != frame[0])) {
        return Err(Error::reading(
            path,
            format!("its {channels} channels differ, and a wavelet is one"),
        )
        .cure("save the channel that you want as a mono file"));
    }
    Ok((f64::from(rate).recip(), frames.map(|frame| frame[0]).take(limit).collect()))
}

/// The rate, the number of channels, and their samples in turn.
type Sound = (u32, u16, Vec<f64>);

fn integers_or_floats(path: &Path, limit: usize) -> hound::Result<Sound> {
    let mut reader = WavReader::open(path)?;
    let spec = reader.spec();
    let (count, full) =
        (limit * usize::from(spec.channels), (f64::from(spec.bits_per_sample) - 1.0).exp2());
    let values: hound::Result<_> = match spec.sample_format {
        SampleFormat::Float => {
            reader.samples::<f32>().take(count).map(|x| x.map(f64::from)).collect()
        }
        SampleFormat::Int => {
            reader.samples::<i32>().take(count).map(|x| x.map(|x| f64::from(x) / full)).collect()
        }
    };
    Ok((spec.sample_rate, spec.channels, values?))
}

/// SciPy saves NumPy's usual arrays as 64-bit floats, which `hound` does not read.
fn doubles(bytes: &[u8]) -> Option<Sound> {
    let chunk = |name: &[u8]| {
        let mut rest = bytes.get(12..)?;
        loop {
            let length = u32::from_le_bytes(rest.get(4..8)?.try_into().ok()?) as usize;
            if rest.starts_with(name) {
                return rest.get(8..8 + length);
            }
            rest = rest.get(8 + length.next_multiple_of(2)..)?;
        }
    };
    let &[3, 0, channels, 0, a, b, c, d, _, _, _, _, _, _, 64, 0, ..] = chunk(b"fmt ")? else {
        return None;
    };
    let data = chunk(b"data")?;
    let mut values = vec![0.0; data.len() / 8];
    Encoding { number: Number::F64, big_endian: false }.decode(data, &mut values);
    Some((u32::from_le_bytes([a, b, c, d]), channels.into(), values))
}
