//! What a map's coordinate system says of its units: from GeoTIFF's keys, or from a `.prj` file.

use std::path::Path;

use super::array::{Array, Axis, Contents, Store};
use super::text;
use super::vocabulary::{Dimension, Meaning, Unit, unit_of};
use crate::Result;

// The keys of the GeoTIFF standard.
const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const PROJECTION: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

// Codes of the EPSG registry.
const UNITS: [(u16, &str); 5] =
    [(9001, "m"), (9002, "ft"), (9003, "usft"), (9014, "fathom"), (9036, "km")];
const HEIGHTS_IN_FEET: [(u16, &str); 4] =
    [(5702, "usft"), (6358, "usft"), (6360, "usft"), (8228, "ft")];
const DEPTHS: [u16; 6] = [5715, 5831, 5861, 5866, 6357, 6358];
const WEB_MERCATOR: u16 = 3857;

#[derive(Default)]
pub struct Reference {
    horizontal: Option<Unit>,
    vertical: Option<Unit>,
    is_depth: bool,
    is_web_mercator: bool,
    /// Whether coordinates are those of a pixel's middle, and not of its corner.
    pub is_point: bool,
}

impl Reference {
    /// A system given by its code alone states its unit only in its name, the `citation`.
    pub fn of_geokeys(keys: &[u16], citation: &str) -> Self {
        let entries = keys.as_chunks::<4>().0;
        let key =
            |id| entries.iter().skip(1).find(|entry| entry[..2] == [id, 0]).map(|entry| entry[3]);
        let unit = |id, table: &[(u16, &str)]| {
            Unit::named(table.iter().find(|(code, _)| Some(*code) == key(id))?.1)
        };
        let (map, heights) = citation.split_once(" + ").unwrap_or((citation, ""));
        let cited = |name: &str| {
            unit_of(name.split('|').next()?, Dimension::Length)
                .filter(|unit| Unit::is_feet(unit.size))
        };
        let horizontal = match key(MODEL_TYPE) {
            Some(2) => Unit::named("degree"),
            Some(1) => unit(LINEAR_UNIT, &UNITS).or(cited(map)).or(Unit::named("m")),
            _ => unit(LINEAR_UNIT, &UNITS),
        };
        let vertical = unit(VERTICAL_UNIT, &UNITS).or(unit(VERTICAL_SYSTEM, &HEIGHTS_IN_FEET));
        Self {
            horizontal,
            vertical: vertical.or(cited(heights)).or(key(VERTICAL_SYSTEM).and(Unit::named("m"))),
            is_depth: heights.contains("depth")
                || key(VERTICAL_SYSTEM).is_some_and(|code| DEPTHS.contains(&code)),
            is_web_mercator: key(PROJECTION) == Some(WEB_MERCATOR),
            is_point: key(RASTER_TYPE) == Some(2),
        }
    }

    /// From the `.prj` file beside a map, if there is one: well-known text, or ArcInfo's keywords.
    pub fn beside(path: &Path) -> Result<Self> {
        let Some(text) = sidecar(path, &["prj", "PRJ"])? else { return Ok(Self::default()) };
        let text = text.to_uppercase();
        let (map, heights) = text.split_at(
            ["VERTCS[", "VERT_CS[", "VERTCRS["]
                .iter()
                .find_map(|word| text.find(word))
                .unwrap_or(text.len()),
        );
        // A projected system names the degree of its base first, and its own unit last.
        let last_unit = |text: &str| Unit::leading(text.rsplit_once("UNIT[")?.1.split(',').next()?);
        let keyword = |name: &str| {
            let value = text.lines().find_map(|line| line.trim().strip_prefix(name))?.trim();
            Unit::named(if value == "DD" { "degree" } else { value })
        };
        Ok(Self {
            horizontal: last_unit(map).or(keyword("UNITS")),
            vertical: last_unit(heights).or(keyword("ZUNITS")),
            is_depth: heights.contains("\"DIRECTION\",-1") || heights.contains(",DOWN]"),
            is_web_mercator: map.contains("WEB_MERCATOR") || map.contains("PSEUDO-MERCATOR"),
            is_point: false,
        })
    }

    /// A map whose rows run along x.
    pub fn map(&self, store: Store, [x, y]: [Axis; 2], path: &Path) -> Array {
        if self.is_web_mercator {
            tracing::warn!(
                "{} is in Web Mercator, which stretches lengths away from the equator; project it \
                 to UTM for true distances",
                path.display()
            );
        }
        let axes = [(x, Meaning::X), (y, Meaning::Y)];
        let axes = axes.map(|(axis, meaning)| axis.labelled(Some(meaning), self.horizontal));
        let meaning = self.is_depth.then_some(Meaning::Depth);
        let contents = Contents { meaning, unit: self.vertical, ..Contents::default() };
        Array { is_map: true, contents, ..Array::indexed(store, axes.into(), true) }
    }
}

fn sidecar(path: &Path, endings: &[&str]) -> Result<Option<String>> {
    let found =
        endings.iter().map(|ending| path.with_extension(ending)).find(|path| path.is_file());
    found.map(|path| text::read_at_most(&path, 1)).transpose()
}

/// The x and y of a pixel's middle, as `[per column, per row, first]` for each, from a world file.
pub fn world_file(path: &Path) -> Result<Option<[f64; 6]>> {
    let text = sidecar(path, &["tfw", "TFW", "tifw", "wld"])?.unwrap_or_default();
    let numbers: Vec<f64> = text.split_whitespace().filter_map(text::number).collect();
    Ok(<[f64; 6]>::try_from(numbers).ok().map(|[a, d, b, e, x, y]| [a, b, x, d, e, y]))
}
