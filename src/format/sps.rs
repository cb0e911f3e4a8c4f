//! SEG's SPS files of source points, receiver points and their relations, in revisions 0 and 2.1.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::text;
use crate::{Error, Result};

const MAX_MEBIBYTES: u64 = 512;

/// A field's columns, counted from 1, in revision 0 and in revision 2.1.
struct Field(&'static str, [RangeInclusive<usize>; 2]);

/// The fields that name a point: its line, its number and its index.
type Name = [Field; 3];

const POINT: Name = [
    Field("line", [2..=17, 2..=11]),
    Field("point number", [18..=25, 12..=21]),
    Field("point index", [26..=26, 24..=24]),
];
const CODE: Field = Field("point code", [27..=28, 25..=26]);
const DEPTH: Field = Field("point depth", [33..=36, 31..=34]);
const EASTING: Field = Field("easting", [47..=55, 47..=55]);
const NORTHING: Field = Field("northing", [56..=65, 56..=65]);
const ELEVATION: Field = Field("elevation", [66..=71, 66..=71]);

const RECORD: Field = Field("field record number", [8..=11, 8..=15]);
const SOURCE: Name = [
    Field("source line", [14..=29, 18..=27]),
    Field("source point", [30..=37, 28..=37]),
    Field("source index", [38..=38, 38..=38]),
];
const FIRST_CHANNEL: Field = Field("first channel", [39..=42, 39..=43]);
const LAST_CHANNEL: Field = Field("last channel", [43..=46, 44..=48]);
const CHANNEL_STEP: Field = Field("channel increment", [47..=47, 49..=49]);
const FIRST_RECEIVER: Name = [
    Field("receiver line", [48..=63, 50..=59]),
    Field("first receiver", [64..=71, 60..=69]),
    Field("receiver index", [80..=80, 80..=80]),
];
const LAST_RECEIVER: Field = Field("last receiver", [72..=79, 70..=79]);

/// What tells a point from all others.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PointName {
    pub line: String,
    pub hundredths: i64,
    pub index: u32,
}

impl Display for PointName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.line, self.hundredths as f64 / 100.0)?;
        if self.index == 1 { Ok(()) } else { write!(f, "/{}", self.index) }
    }
}

/// An S or R record, in metres.
pub struct Point {
    pub name: PointName,
    /// Easting and northing. A point that was killed may have none.
    pub on_map: Option<[f64; 2]>,
    /// That of the surface, from which the depth counts.
    pub elevation: f64,
    pub depth: f64,
    pub place: String,
}

/// An X record: some channels of a shot, and the evenly numbered receivers that feed them.
pub struct Relation {
    pub record: u32,
    pub source: PointName,
    pub channels: Vec<u32>,
    pub first_receiver: PointName,
    pub last_hundredths: i64,
    pub place: String,
}

pub struct SpsFile {
    path: PathBuf,
    text: String,
    pub is_revision_2: bool,
    metres: f64,
}

/// Whether a file that starts with this text is SPS, by its first header or else by its name.
pub fn recognises(path: &Path, head: &str) -> bool {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_named = ["sps", "rps", "xps", "s", "r", "x"]
        .contains(&ending.trim_end_matches(|c: char| c.is_ascii_digit()));
    let mut lines = head.lines().filter(|line| !line.trim().is_empty());
    let has_header = lines.clone().any(|line| line.starts_with("H00") && line.contains("SPS"));
    let is_record = |line: &str| line.starts_with(['S', 'R', 'X']) && line.len() >= 65;
    has_header || (is_named && lines.any(is_record))
}

impl SpsFile {
    /// `is_revision_2` is taken where neither the point records nor the header tell.
    pub fn read(path: &Path, is_revision_2: bool) -> Result<Self> {
        let text = text::read_at_most(path, MAX_MEBIBYTES)?;
        let mut file = Self { path: path.into(), text, is_revision_2, metres: 1.0 };
        let is_known = |line: &str| line.starts_with(['H', 'S', 'R', 'X', 'C']);
        if let Some(record) = file.lines().find(|record| !is_known(record.text)) {
            return Err(record.refuse("an SPS record starts with H, S, R, X or C in column 1"));
        }
        file.is_revision_2 = file.revision().unwrap_or(is_revision_2);
        file.metres = file.unit()?;
        Ok(file)
    }

    /// Headers are copied from file to file, so the layout of the records counts first.
    fn revision(&self) -> Option<bool> {
        let point = self.lines().find(|record| record.text.starts_with(['S', 'R']));
        let by_layout = point.and_then(|point| match (point.cut(19..=19), point.cut(22..=23)) {
            (".", "") => Some(true),
            (_, "") => None,
            _ => Some(false),
        });
        let stated = self.header(&["H00"]).map(|(version, _)| version.replace(' ', ""));
        by_layout.or(stated.map(|version| version.starts_with("sps2") || version.starts_with('2')))
    }

    /// The metres in the unit of the grid.
    fn unit(&self) -> Result<f64> {
        let factor = self.header(&["H201"]).and_then(|(factor, _)| text::number(&factor));
        let named =
            self.header(&["H20 ", "H200"]).filter(|(name, _)| !["", "n/a"].contains(&&**name));
        let has = |word| named.as_ref().is_some_and(|(name, _)| name.contains(word));
        let metres = match (factor.filter(|&factor| factor > 0.0), &named) {
            (_, Some((name, record))) if has("deg") || has("arc") => {
                return Err(record
                    .refuse(format!("the coordinates are in {name}, and not on a map grid"))
                    .cure("project them, for example to UTM"));
            }
            (Some(factor), _) => factor,
            _ if has("feet") || has("foot") || has("ft") => {
                if has("us") || has("american") {
                    1200.0 / 3937.0
                } else {
                    0.3048
                }
            }
            (_, Some((name, record))) if name != "m" && (!has("met") || has("kilo")) => {
                return Err(record
                    .refuse(format!("{name:?} is not a known unit of length"))
                    .cure("state its metres in a header H201"));
            }
            _ => 1.0,
        };
        if metres != 1.0 {
            tracing::info!("lengths in {} are in units of {metres} m", self.path.display());
        }
        Ok(metres)
    }

    /// The first value of a header, in lower case.
    fn header(&self, kinds: &[&str]) -> Option<(String, Record<'_>)> {
        let record = self.lines().find(|at| kinds.iter().any(|kind| at.text.starts_with(kind)))?;
        let value = record.cut(33..=80).split([',', ';']).next()?.trim().to_lowercase();
        Some((value, record))
    }

    fn lines(&self) -> impl Iterator<Item = Record<'_>> {
        let lines = self.text.lines().zip(1..).filter(|(text, _)| !text.trim().is_empty());
        lines.map(|(text, line)| Record { file: self, text, line })
    }

    fn records(&self, kind: char) -> Result<impl Iterator<Item = Record<'_>>> {
        let mut records = self.lines().filter(move |at| at.text.starts_with(kind)).peekable();
        match records.peek() {
            Some(_) => Ok(records),
            None => Err(Error::reading(&self.path, format!("it has no {kind} records")).cure(
                "shots.file takes the S records, receivers.file the R records, and \
                 shots.relation the X records",
            )),
        }
    }

    /// The records of the `kind` S or R.
    pub fn points(&self, kind: char) -> Result<impl Iterator<Item = Result<Point>>> {
        Ok(self.records(kind)?.map(|record| {
            let length = |field| Ok(self.metres * record.number(field, Some(0.0))?);
            let is_killed = record.field(&CODE) == "KL" && record.field(&EASTING).is_empty();
            let coordinate = |field| Ok(self.metres * record.number(field, None)?);
            // A row that has lost a space, or its end, could otherwise be read with other numbers.
            if !is_killed && [55, 65].iter().any(|&last| record.cut(last..=last).is_empty()) {
                return Err(
                    record.refuse("the easting and northing do not end in columns 55 and 65")
                );
            }
            let on_map = || Ok([coordinate(&EASTING)?, coordinate(&NORTHING)?]);
            Ok(Point {
                name: record.name(&POINT)?,
                on_map: (!is_killed).then(on_map).transpose()?,
                elevation: length(&ELEVATION)?,
                depth: length(&DEPTH)?,
                place: record.place(),
            })
        }))
    }

    pub fn relations(&self) -> Result<impl Iterator<Item = Result<Relation>>> {
        Ok(self.records('X')?.map(|record| {
            let [first, last] = [FIRST_CHANNEL, LAST_CHANNEL].map(|of| record.count(&of, None));
            let (first, last, step) = (first?, last?, record.count(&CHANNEL_STEP, Some(1.0))?);
            if last < first {
                return Err(record.refuse(format!("the channels run from {first} down to {last}")));
            }
            Ok(Relation {
                record: record.count(&RECORD, Some(0.0))?,
                source: record.name(&SOURCE)?,
                channels: (first..=last).step_by(step.max(1) as usize).collect(),
                first_receiver: record.name(&FIRST_RECEIVER)?,
                last_hundredths: record.hundredths(&LAST_RECEIVER)?,
                place: record.place(),
            })
        }))
    }
}

struct Record<'a> {
    file: &'a SpsFile,
    text: &'a str,
    line: usize,
}

impl<'a> Record<'a> {
    fn place(&self) -> String {
        format!("{}, line {}", self.file.path.display(), self.line)
    }

    fn refuse(&self, cause: impl Display) -> Error {
        Error::input(cause).at(self.place()).cure("SPS has fixed columns: keep every space of it")
    }

    fn cut(&self, columns: RangeInclusive<usize>) -> &'a str {
        let byte = |count| self.text.char_indices().nth(count).map_or(self.text.len(), |at| at.0);
        self.text[byte(columns.start() - 1)..byte(*columns.end())].trim()
    }

    fn columns(&self, field: &Field) -> RangeInclusive<usize> {
        field.1[usize::from(self.file.is_revision_2)].clone()
    }

    fn field(&self, field: &Field) -> &'a str {
        self.cut(self.columns(field))
    }

    fn number(&self, field: &Field, if_blank: Option<f64>) -> Result<f64> {
        let word = self.field(field);
        let number = if word.is_empty() { if_blank } else { text::number(word) };
        number.filter(|number| number.abs() < 1e10).ok_or_else(|| self.misfit(field, "a number"))
    }

    fn count(&self, field: &Field, if_blank: Option<f64>) -> Result<u32> {
        let (number, limit) = (self.number(field, if_blank)?, self.columns(field).count());
        let is_count = (0.0..10_f64.powi(limit as i32)).contains(&number) && number.fract() == 0.0;
        is_count.then_some(number as u32).ok_or_else(|| self.misfit(field, "a whole number"))
    }

    fn misfit(&self, field: &Field, wanted: &str) -> Error {
        let (word, (first, last)) = (self.field(field), self.columns(field).into_inner());
        self.refuse(format!("the {} {word:?} in columns {first}-{last} is not {wanted}", field.0))
    }

    fn hundredths(&self, field: &Field) -> Result<i64> {
        Ok((100.0 * self.number(field, None)?).round() as i64)
    }

    fn name(&self, [line, point, index]: &Name) -> Result<PointName> {
        let line = self.field(line);
        Ok(PointName {
            line: text::number(line).map_or(line.into(), |number| number.to_string()),
            hundredths: self.hundredths(point)?,
            index: self.count(index, Some(1.0))?.max(1),
        })
    }
}
