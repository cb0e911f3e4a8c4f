//! Madagascar's RSF: a history of `key=value` words, with the samples after it or in another file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::array::{Array, Axis, Cube, Store, likely_metres};
use super::encoding::{Encoding, Number};
use super::raw::{Input, Samples};
use super::text;
use crate::space::AXES;
use crate::{Error, Result};

/// What separates the history from samples in the same file.
pub const END_OF_HEADER: &[u8] = b"\x0c\x0c\x04";

const MAX_HEADER_BYTES: usize = 4 << 20;

/// The last value of each key.
struct Header(HashMap<String, String>);

const MEND_HEADER: &str = "correct the header, or read the samples' own file with format = \"raw\"";

pub fn open(input: Input, encoding: Option<Encoding>) -> Result<Array> {
    let path = input.path.clone();
    let head = input.head(MAX_HEADER_BYTES)?;
    let end = head.windows(END_OF_HEADER.len()).position(|bytes| bytes == END_OF_HEADER);
    let header = Header::parse(&text::decode(&head[..end.unwrap_or(head.len())]));
    let refuse = |cause| Error::reading(&path, cause).cure(MEND_HEADER);

    let axes = header.axes().map_err(refuse)?;
    let (data, start) = match end {
        Some(end) => (input, (end + END_OF_HEADER.len()) as u64),
        None => (Input::open(&header.data_file(&path)?)?, 0),
    };
    let format = header.get("data_format").unwrap_or("native_float");
    let store = if format.starts_with("ascii") {
        Store::Memory(numbers(&data, start)?.into())
    } else {
        let encoding = encoding.map_or_else(|| header.encoding(format), Ok).map_err(refuse)?;
        Store::Binary(Samples::packed(data, start, encoding)?)
    };

    let mut array = Array::new(store, axes);
    // Labels are too often stale to be followed, but one that contradicts the convention leaves the
    // order unknown.
    let is_depth =
        |axis| header.word("label", axis).is_some_and(|l| l == "z" || l.contains("depth"));
    if is_depth(1) || !(is_depth(2) || is_depth(3)) {
        let is = |axis, label: &str| header.word("label", axis).as_deref() == Some(label);
        array.order = Some(if is(2, "y") && is(3, "x") { [2, 1, 0] } else { [2, 0, 1] });
        array.order_is_assumed = !is_depth(1);
    }
    Ok(array)
}

/// The other file that holds the samples, if this is a header that names one.
pub fn samples_file(path: &Path) -> Option<PathBuf> {
    let head = Input::open(path).ok()?.head(MAX_HEADER_BYTES).ok()?;
    let is_header = !head.contains(&0) && head.windows(3).any(|bytes| bytes == b"n1=");
    is_header.then(|| Header::parse(&text::decode(&head)).data_file(path).ok())?
}

/// The samples of `ascii_float`.
fn numbers(input: &Input, start: u64) -> Result<Vec<f64>> {
    if input.length > 256 << 20 {
        return Err(input.refuse("it is over 256 MB of text").cure("store the samples in binary"));
    }
    let text = text::decode(&input.head(usize::MAX)?[start as usize..]);
    let number = |word: &str| {
        text::number(word).ok_or_else(|| input.refuse(format!("{word:.20} is not a number")))
    };
    text.split_whitespace().map(number).collect()
}

impl Header {
    fn parse(text: &str) -> Self {
        let mut keys = HashMap::new();
        for line in text.lines() {
            let mut rest = line;
            while let Some((before, after)) = rest.split_once('=') {
                let key = before.split_whitespace().next_back().unwrap_or_default();
                // A `#` that begins a word begins a comment.
                if before.split_whitespace().any(|word| word.starts_with('#')) {
                    break;
                }
                let after = after.trim_start();
                let value;
                (value, rest) = match after.chars().next() {
                    Some(quote @ ('"' | '\'')) => {
                        after[1..].split_once(quote).unwrap_or((&after[1..], ""))
                    }
                    _ => after.split_once(char::is_whitespace).unwrap_or((after, "")),
                };
                keys.insert(key.to_ascii_lowercase(), value.to_string());
            }
        }
        Self(keys)
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    fn word(&self, key: &str, axis: usize) -> Option<String> {
        self.get(&format!("{key}{axis}")).map(|word| word.trim().to_lowercase())
    }

    fn number(&self, key: &str, axis: usize) -> std::result::Result<Option<f64>, String> {
        let Some(word) = self.word(key, axis) else { return Ok(None) };
        let number = text::number(&word);
        number.map(Some).ok_or(format!("{key}{axis}={word:.20} is not a number"))
    }

    fn axes(&self) -> std::result::Result<Vec<Axis>, String> {
        if self.get("n1").is_none() {
            return Err("it has no n1=, so it is not an RSF header".into());
        }
        let mut axes =
            (1..=9).map(|axis| self.axis(axis)).collect::<std::result::Result<Vec<_>, _>>()?;
        while axes.len() > 1 && axes[axes.len() - 1].count == 1 {
            axes.pop();
        }
        Ok(axes)
    }

    fn axis(&self, axis: usize) -> std::result::Result<Axis, String> {
        let count = self.number("n", axis)?.unwrap_or(1.0);
        if count < 1.0 || count.fract() != 0.0 {
            return Err(format!("n{axis}={count} is not a number of samples"));
        }
        let step = self.number("d", axis)?.filter(|&step| step != 0.0);
        let first = self.number("o", axis)?.unwrap_or(0.0);
        let span = step.unwrap_or(0.0) * (count - 1.0);
        Ok(Axis {
            spacing: step.map(f64::abs),
            origin: first + span.min(0.0),
            reversed: span < 0.0,
            unit: unit(axis, self.word("unit", axis), step.map(f64::abs)),
            ..Axis::of(count as usize)
        })
    }

    fn encoding(&self, format: &str) -> std::result::Result<Encoding, String> {
        let unknown = || format!("data_format={format:.30} does not hold real numbers");
        let (form, kind) = format.split_once('_').ok_or_else(unknown)?;
        let number = match kind {
            "float" => Number::F32,
            "double" => Number::F64,
            "int" => Number::Signed(4),
            "short" => Number::Signed(2),
            "char" => Number::Signed(1),
            "uchar" => Number::Unsigned(1),
            _ => return Err(unknown()),
        };
        match form {
            "native" | "xdr" => Ok(Encoding { number, big_endian: form == "xdr" }),
            _ => Err(unknown()),
        }
    }

    /// The file that `in=` names. A pair that was copied elsewhere keeps a stale path, so a file of
    /// that name beside the header is tried too.
    fn data_file(&self, header: &Path) -> Result<PathBuf> {
        let Some(named) = self.get("in").filter(|&name| name != "stdin") else {
            return Err(Error::reading(
                header,
                "it has no samples, and no in= that names their file",
            )
            .cure(MEND_HEADER));
        };
        let folder = header.parent().unwrap_or(Path::new(""));
        let name = named.rsplit(['/', '\\']).next().unwrap_or(named);
        [folder.join(named), folder.join(name)].into_iter().find(|path| path.is_file()).ok_or_else(
            || {
                Error::reading(header, format!("its samples are in {named}, which is not there"))
                    .cure(format!("put {name} beside the header, or correct in="))
            },
        )
    }
}

/// The metres in an axis's unit, which is believed only if it makes the step a likely one.
fn unit(axis: usize, name: Option<String>, step: Option<f64>) -> std::result::Result<f64, String> {
    let name = name.unwrap_or_default();
    let metres = match name.as_str() {
        "km" => 1000.0,
        "kft" => 304.8,
        "ft" | "feet" => 0.3048,
        "cm" => return Ok(0.01),
        "mm" => return Ok(0.001),
        _ => 1.0,
    };
    match step {
        Some(step) if metres > 1.0 && step > 1.0 => {
            Err(format!("d{axis}={step} looks like metres, but unit{axis} is {name}"))
        }
        Some(step) if metres == 1.0 => likely_metres(step),
        _ => Ok(metres),
    }
}

/// The header that goes before the samples of [`super::raw::write`].
pub fn header(cube: &Cube) -> Vec<u8> {
    let mut text = format!("anechoic {}\n\n", env!("CARGO_PKG_VERSION"));
    for (number, axis) in [(1, 2), (2, 1), (3, 0)] {
        let (count, step, label) = (cube.shape[axis], cube.spacing[axis], AXES[axis]);
        text += &format!("\tn{number}={count} d{number}={step} o{number}=0 ");
        text += &format!("label{number}=\"{label}\" unit{number}=\"m\"\n");
    }
    text += &format!("\tlabel=\"{}\" unit=\"{}\"\n", cube.name, cube.unit);
    text += "\tdata_format=\"native_float\" esize=4 in=\"stdin\"\n\n";
    [text.as_bytes(), END_OF_HEADER].concat()
}
