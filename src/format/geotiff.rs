//! GeoTIFF maps. Only the strips or tiles that a window touches are read.

use std::fs::File;
use std::io::BufReader;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::array::{Array, Axis, Contents, Packing, Store};
use super::georeference::{self, Reference};
use super::text;
use super::vocabulary::{Meaning, Unit};
use crate::medium::grid::Samples;
use crate::{Error, Result};

/// GDAL's list of `<Item role="scale">0.1</Item>` and the like.
const GDAL_METADATA: u16 = 42112;

const CONVERT: &str = "rewrite it with `gdal_translate -b 1 -co TILED=YES -co COMPRESS=DEFLATE`";

type Reader = Decoder<BufReader<File>>;

#[derive(Debug)]
struct Image {
    path: PathBuf,
    reader: Mutex<Reader>,
    /// Columns and rows.
    size: [usize; 2],
}

pub fn has_signature(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub fn open(path: &Path) -> Result<Array> {
    let fail = |cause| Error::reading(path, cause).cure(CONVERT);
    let file = File::open(path).map_err(|cause| Error::reading(path, cause))?;
    let mut reader = Decoder::new(BufReader::new(file)).map_err(fail)?;
    let size = <[u32; 2]>::from(reader.dimensions().map_err(fail)?).map(|count| count as usize);
    if reader.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1) != 1 {
        return Err(Error::reading(path, "it has several bands, as a picture has").cure(CONVERT));
    }
    let mut words = |tag| reader.get_tag_ascii_string(tag).unwrap_or_default();
    let [citation, no_data, metadata] =
        [Tag::GeoAsciiParamsTag, Tag::GdalNodata, Tag::from_u16_exhaustive(GDAL_METADATA)]
            .map(&mut words);
    let keys = reader.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let reference = match keys.is_empty() {
        true => Reference::beside(path)?,
        false => Reference::of_geokeys(&keys, &citation),
    };
    let axes = match transform(&mut reader, reference.is_point).or(georeference::world_file(path)?)
    {
        Some([dx, 0.0, x, 0.0, dy, y]) => {
            [Axis::stepping(size[0], x, dx), Axis::stepping(size[1], y, dy)]
        }
        Some(_) => {
            return Err(Error::reading(path, "its rows do not run along the map's x")
                .cure("turn it north up with `gdalwarp`"));
        }
        None => [Axis::of(size[0]), Axis { reversed: true, ..Axis::of(size[1]) }],
    };

    let item = |role: &str| metadata.split_once(&format!("role=\"{role}\">"))?.1.split('<').next();
    let packing = Packing {
        factor: item("scale").and_then(text::number).unwrap_or(1.0),
        offset: item("offset").and_then(text::number).unwrap_or(0.0),
        missing: Vec::from_iter(text::number(&no_data)),
    };
    let image = Image { path: path.into(), reader: reader.into(), size };
    let store = Store::Other(Box::new(image), size[0] as u64 * size[1] as u64).unpacked(packing);
    let mut array = reference.map(store, axes, path);
    let (name, unit_text) =
        (item("description").unwrap_or_default(), item("unittype").unwrap_or_default());
    array.contents = Contents {
        name: name.into(),
        meaning: Meaning::of(name).or(array.contents.meaning),
        unit: Unit::leading(unit_text).or(array.contents.unit),
        unit_text: unit_text.into(),
    };
    Ok(array)
}

/// The map's x and y of a pixel's middle, as `[per column, per row, first]` for each.
fn transform(reader: &mut Reader, is_point: bool) -> Option<[f64; 6]> {
    let mut numbers = |tag| reader.get_tag_f64_vec(tag).unwrap_or_default();
    let [matrix, scale, tie] =
        [Tag::ModelTransformationTag, Tag::ModelPixelScaleTag, Tag::ModelTiepointTag]
            .map(&mut numbers);
    let [a, b, x, d, e, y] = match (&matrix[..], &scale[..], &tie[..]) {
        (&[a, b, _, x, d, e, _, y, ..], ..) => [a, b, x, d, e, y],
        (_, &[dx, dy, ..], &[i, j, _, x, y, ..]) => [dx, 0.0, x - i * dx, 0.0, -dy, y + j * dy],
        _ => return None,
    };
    let half = if is_point { 0.0 } else { 0.5 };
    Some([a, b, x + half * (a + b), d, e, y + half * (d + e)])
}

impl Samples for Image {
    fn read(&self, counts: [usize; 3], block: &[Range<usize>; 3]) -> Result<Vec<f64>> {
        let [columns, rows] = match (counts, self.size) {
            ([a, b, 1], size) if [a, b] == size => [&block[0], &block[1]],
            ([b, 1, 1], [1, rows]) if b == rows => [&block[1], &block[0]],
            _ => return Err(Error::reading(&self.path, "`shape` must be that of the image")),
        };
        let mut reader = self.reader.lock().expect("no reader panics");
        let [width, height] =
            <[u32; 2]>::from(reader.chunk_dimensions()).map(|n| n.max(1) as usize);
        let mut values = vec![f64::NAN; columns.len() * rows.len()];
        for down in rows.start / height..rows.end.div_ceil(height) {
            for across in columns.start / width..columns.end.div_ceil(width) {
                let number = (down * self.size[0].div_ceil(width) + across) as u32;
                let chunk = reader.read_chunk(number);
                let chunk =
                    chunk.map_err(|cause| Error::reading(&self.path, cause).cure(CONVERT))?;
                let length = reader.chunk_data_dimensions(number).0.max(1) as usize;
                for (at, value) in doubles(chunk).into_iter().enumerate() {
                    let (i, j) = (across * width + at % length, down * height + at / length);
                    if columns.contains(&i) && rows.contains(&j) {
                        values[(j - rows.start) * columns.len() + i - columns.start] = value;
                    }
                }
            }
        }
        Ok(values)
    }
}

fn doubles(chunk: DecodingResult) -> Vec<f64> {
    macro_rules! convert {
        ($($kind:ident)*) => {
            match chunk {
                $(DecodingResult::$kind(numbers) => numbers.iter().map(|&n| n as f64).collect(),)*
                DecodingResult::F16(numbers) => numbers.iter().map(|n| n.to_f64()).collect(),
                DecodingResult::F64(numbers) => numbers,
            }
        };
    }
    convert!(U8 U16 U32 U64 I8 I16 I32 I64 F32)
}
