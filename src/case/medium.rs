//! `[medium]`: the background, its grids, layers and regions.

use toml::{Table, Value};

use super::section::Section;
use super::value::{Reading, choice, number, point, positive, triple, whole, words};
use super::{
    Density, GridSpec, Layer, MediumSpec, Property, Quantity, Region, RegionTag, Sampling,
};
use crate::Result;
use crate::format::text;
use crate::words::nearest;

const MAX_LAYERS_OR_REGIONS: usize = 100_000;
const MAX_SAMPLES_PER_AXIS: usize = 1_000_000;

/// Reads `[medium]`, which may be left out if the mesh brings its own.
pub fn read(medium: &mut Section, mesh_has_one: bool) -> Result<MediumSpec> {
    let velocity =
        medium.get("velocity").is_some().then(|| property(medium, "velocity")).transpose()?;
    let density = density(medium)?;
    let (layers, regions) = (layers(medium)?, regions(medium)?);
    let in_part = layers.iter().map(|l| l.velocity).chain(regions.iter().map(|r| r.velocity));
    if !mesh_has_one && velocity.is_none() && in_part.flatten().next().is_none() {
        return Err(medium.missing("velocity", "1500.0"));
    }
    let samplings = [("exact", Sampling::Exact), ("mean", Sampling::Mean)];
    let sampling = medium.or("sampling", "exact", choice(&samplings))?;
    Ok(MediumSpec { velocity, density, layers, regions, sampling })
}

fn density(medium: &mut Section) -> Result<Density> {
    // A word with no extension that is near "gardner" is a slip, not a file.
    let word = medium.get("density").and_then(Value::as_str).filter(|word| !word.contains('.'));
    if word.is_some_and(|word| nearest(word, &["gardner"]).is_some()) {
        medium.optional("density", choice(&[("gardner", ())]))?;
        return Ok(Density::Gardner);
    }
    if medium.get("density").is_none() {
        medium.set("density", 1000.0);
    }
    property(medium, "density").map(Density::Given)
}

/// A number, a grid, or the name of a file that describes itself.
fn property(medium: &mut Section, key: &str) -> Result<Property> {
    let is_file = |word: &&str| {
        text::number(word).is_none()
            && word.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic))
    };
    if let Some(file) = medium.get(key).and_then(Value::as_str).filter(is_file) {
        medium.set(key, Table::from_iter([("file".to_owned(), file.into())]));
    }
    if medium.get(key).is_some_and(Value::is_table) {
        return Ok(Property::Grid(Box::new(grid(&mut medium.table(key)?, key)?)));
    }
    medium.required(key, "1500.0", positive).map(Property::Uniform)
}

fn grid(grid: &mut Section, property: &str) -> Result<GridSpec> {
    const QUANTITIES: [(&str, Quantity); 3] = [
        ("velocity", Quantity::Velocity),
        ("slowness", Quantity::Slowness),
        ("slowness_squared", Quantity::SlownessSquared),
    ];
    if property == "density" && grid.get("quantity").is_some() {
        return Err(grid
            .refuse("quantity", "only a velocity grid has a `quantity`")
            .cure("take it out"));
    }
    let lower = |word: String| word.trim().to_lowercase();
    Ok(GridSpec {
        file: grid.path("file")?.ok_or_else(|| grid.missing("file", "\"model.segy\""))?,
        shape: grid.optional("shape", triple(whole(1, MAX_SAMPLES_PER_AXIS)))?,
        spacing: grid.optional("spacing", triple(positive))?,
        origin: grid.optional("origin", point)?,
        fastest: grid.optional("fastest", axis_order)?,
        sample_type: grid.optional("type", words)?.map(lower),
        format: grid.optional("format", words)?.map(lower),
        scale: grid.optional("scale", positive)?,
        quantity: grid.optional("quantity", choice(&QUANTITIES))?,
        length_scale: grid.optional("length_scale", positive)?,
        dataset: grid.optional("dataset", words)?,
        place: grid.place(),
    })
}

/// The axes of `"zxy"`. A section may name two, as in `"zx"`: the third is then the slowest.
fn axis_order(value: &mut Value) -> Reading<[usize; 3]> {
    let letters = value.as_str().unwrap_or_default().trim().to_lowercase();
    let axes: Option<Vec<usize>> = letters.chars().map(|letter| "xyz".find(letter)).collect();
    match axes.as_deref() {
        Some(&[a, b]) if a != b => Ok([a, b, 3 - a - b]),
        Some(&[a, b, c]) if a != b && a + b + c == 3 && c != a => Ok([a, b, c]),
        _ => Err("the axes from the fastest to the slowest, such as \"zxy\"".into()),
    }
}

fn layers(medium: &mut Section) -> Result<Vec<Layer>> {
    let mut above = f64::NEG_INFINITY;
    medium.each("layer", MAX_LAYERS_OR_REGIONS, |layer| {
        let top = layer.required("top", "500.0", number)?;
        if top <= above {
            return Err(layer
                .refuse(
                    "top",
                    format!("this layer's top, {top}, is not below the last one's, {above}"),
                )
                .cure("list the layers by increasing top: z is depth, positive downwards"));
        }
        above = top;
        let (velocity, density) = material(layer)?;
        Ok(Layer { top, velocity, density })
    })
}

fn regions(medium: &mut Section) -> Result<Vec<Region>> {
    let mut seen = std::collections::BTreeSet::new();
    medium.each("region", MAX_LAYERS_OR_REGIONS, |region| {
        let tag = region.required("tag", "2", tag)?;
        if !seen.insert(tag.clone()) {
            return Err(region
                .refuse("tag", "an earlier region has the same tag")
                .cure("keep one of them"));
        }
        let (velocity, density) = material(region)?;
        Ok(Region { tag, velocity, density, place: region.place_of("tag") })
    })
}

fn tag(value: &mut Value) -> Reading<RegionTag> {
    if value.is_str() {
        return words(value).map(RegionTag::Name);
    }
    let number = whole(0, i32::MAX as usize)(value);
    Ok(RegionTag::Number(number.map_err(|_| "the number or name of a physical volume")? as i64))
}

/// The velocity and density of a layer or region, of which one at least is given.
fn material(part: &mut Section) -> Result<(Option<f64>, Option<f64>)> {
    match (part.optional("velocity", positive)?, part.optional("density", positive)?) {
        (None, None) => Err(part.missing("velocity", "2500.0")),
        given => Ok(given),
    }
}
