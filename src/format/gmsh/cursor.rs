//! The numbers and section marks of an MSH file, whether it is text or binary.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use crate::format::text;
use crate::space::Point;
use crate::{Error, Result};

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub struct Binary {
    pub big_endian: bool,
    /// The width of the writer's `size_t`.
    pub size_bytes: usize,
}

/// A position in a file.
pub struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    path: &'a Path,
    /// `None` while numbers are text.
    pub binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], path: &'a Path) -> Self {
        Self { bytes, position: 0, path, binary: None }
    }

    /// A fault in the file, here.
    pub fn error(&self, cause: impl Display) -> Error {
        let place = if self.binary.is_some() {
            format!("byte {}", self.position)
        } else {
            let before = &self.bytes[..self.position];
            let ends = |end| before.iter().filter(|&&byte| byte == end).count();
            format!("line {}", 1 + Some(ends(b'\n')).filter(|&n| n > 0).unwrap_or(ends(b'\r')))
        };
        Error::input(cause)
            .at(format!("{}, {place}", self.path.display()))
            .cure("the file is damaged or cut short: copy it again, or save it from Gmsh again")
    }

    /// Reads a part that is text even in a binary file.
    pub fn as_text<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let binary = self.binary.take();
        let result = read(self);
        self.binary = binary;
        result
    }

    /// Moves past the next line that starts with `$`, and returns the name on it.
    pub fn next_section(&mut self) -> Option<&'a str> {
        while self.position < self.bytes.len() {
            let name = self.rest_of_line().trim_ascii().strip_prefix(b"$");
            match name.and_then(|name| str::from_utf8(name).ok()) {
                Some(name) if !name.starts_with("End") => return Some(name),
                _ => {}
            }
        }
        None
    }

    /// Moves to the end mark of a section.
    pub fn skip_section(&mut self, name: &str) -> Result<()> {
        let mark = format!("$End{name}");
        let is_mark = |bytes: &[u8]| bytes[0] == b'$' && bytes == mark.as_bytes();
        let distance = self.rest().windows(mark.len()).position(is_mark);
        let unended = || self.error(format!("section ${} has no end", excerpt(name.as_bytes())));
        self.position += distance.ok_or_else(unended)?;
        Ok(())
    }

    pub fn end_section(&mut self, name: &str) -> Result<()> {
        let word = self.word()?;
        if word.strip_prefix(b"$End").is_some_and(|rest| rest.starts_with(name.as_bytes())) {
            return Ok(());
        }
        Err(self.unexpected(&format!("$End{name}"), word))
    }

    /// Returns what is left of this line, and moves to the start of the next.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| byte != b'\n' && byte != b'\r');
        self.take_while(|byte| byte == b'\r');
        self.position += usize::from(self.rest().starts_with(b"\n"));
        line
    }

    /// In text, a record fills its line. A number too many or too few would shift all the rest.
    pub fn end_record(&mut self) -> Result<()> {
        if self.binary.is_none() {
            self.take_while(|byte| byte == b' ' || byte == b'\t');
            if !matches!(self.rest().first(), None | Some(b'\n' | b'\r')) {
                return Err(self.error("this line has too many numbers, or the one before too few"));
            }
        }
        Ok(())
    }

    /// The next bytes, as they stand.
    pub fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = *self.rest().first_chunk().ok_or_else(|| self.ended())?;
        self.position += N;
        Ok(bytes)
    }

    /// A C `int`.
    pub fn int(&mut self) -> Result<i32> {
        match self.binary {
            None => self.whole_number(),
            Some(binary) => self.little_endian(binary).map(i32::from_le_bytes),
        }
    }

    /// A C `int` that cannot be negative.
    pub fn natural(&mut self) -> Result<u64> {
        match self.binary {
            None => self.whole_number(),
            Some(binary) => self.little_endian(binary).map(|b| u32::from_le_bytes(b).into()),
        }
    }

    /// A C `size_t`.
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) if binary.size_bytes == 8 => {
                self.little_endian(binary).map(u64::from_le_bytes)
            }
            _ => self.natural(),
        }
    }

    /// A `size_t` that counts records of at least `numbers_each`. They must fit in the file.
    pub fn count(&mut self, records: &str, numbers_each: usize) -> Result<usize> {
        let count = self.size()?;
        let min_bytes = numbers_each * if self.binary.is_some() { 4 } else { 2 };
        let left = self.rest().len();
        if count > (left / min_bytes) as u64 {
            return Err(self.error(format!(
                "a header claims {count} {records}, but only {left} bytes follow"
            )));
        }
        Ok(count as usize)
    }

    /// A finite `double`.
    pub fn real(&mut self) -> Result<f64> {
        if let Some(binary) = self.binary {
            let value = Some(f64::from_le_bytes(self.little_endian(binary)?));
            return value
                .filter(|x| x.is_finite())
                .ok_or_else(|| self.error("a coordinate is not finite"));
        }
        let word = self.word()?;
        let value = str::from_utf8(word).ok().and_then(text::number);
        value.ok_or_else(|| self.unexpected("a finite number", word))
    }

    pub fn point(&mut self) -> Result<Point> {
        Ok([self.real()?, self.real()?, self.real()?])
    }

    /// Passes over `double`s of any value.
    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| match self.binary {
            None => self.word().map(drop),
            Some(_) => self.take::<8>().map(drop),
        })
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    fn take_while(&mut self, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn word(&mut self) -> Result<&'a [u8]> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        let word = self.take_while(|byte| !byte.is_ascii_whitespace());
        if word.is_empty() { Err(self.ended()) } else { Ok(word) }
    }

    fn whole_number<T: FromStr>(&mut self) -> Result<T> {
        let word = self.word()?;
        let value = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.unexpected("a whole number", word))
    }

    fn little_endian<const N: usize>(&mut self, binary: Binary) -> Result<[u8; N]> {
        let mut bytes = self.take()?;
        if binary.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn unexpected(&self, wanted: &str, word: &[u8]) -> Error {
        let error = self.error(format!("expected {wanted}, but found `{}`", excerpt(word)));
        if self.binary.is_none() && word.contains(&b',') {
            return error.cure("an MSH file has decimal points, and spaces between its numbers");
        }
        error
    }

    fn ended(&self) -> Error {
        self.error("the file ends in the middle of a section")
    }
}

/// The start of some bytes, fit to print.
fn excerpt(bytes: &[u8]) -> impl Display {
    bytes[..bytes.len().min(32)].escape_ascii()
}
