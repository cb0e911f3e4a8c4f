//! The axes of a variable, from its dimensions and from the vectors of coordinates beside it.

use super::{Container, Variable};
use crate::format::array::{Axis, likely_metres};
use crate::format::vocabulary::{Dimension, Meaning, Unit};
use crate::medium::grid::Samples;
use crate::{Error, Result};

const MAX_COORDINATES: usize = 1 << 24;

/// The axes, fastest first, and whether it is certain which coordinates belong to which.
pub fn axes(file: &dyn Container, variable: &Variable) -> Result<(Vec<Axis>, bool)> {
    let (vectors, is_certain) = match variable.dimensions.is_empty() {
        true => by_length(file.variables(), variable),
        false => (by_dimension(file.variables(), variable), true),
    };
    let axis = |(number, &count): (usize, &usize)| match vectors[number] {
        Some(vector) => along(file, vector),
        None => {
            let name = variable.dimensions.get(number).and_then(|name| name.rsplit('/').next());
            Ok(Axis::of(count).labelled(name.and_then(Meaning::of), None))
        }
    };
    Ok((variable.shape.iter().enumerate().rev().map(axis).collect::<Result<_>>()?, is_certain))
}

/// A coordinate variable has the name of its dimension.
fn by_dimension<'a>(all: &'a [Variable], variable: &Variable) -> Vec<Option<&'a Variable>> {
    let of = |(name, &count): (&String, &usize)| {
        all.iter().find(|other| other.is_called(name) && other.shape == [count])
    };
    variable.dimensions.iter().zip(&variable.shape).map(of).collect()
}

/// Vectors named as coordinates, if each long axis has one of its length. Equally long axes take
/// them in the order x, y, z.
fn by_length<'a>(all: &'a [Variable], variable: &Variable) -> (Vec<Option<&'a Variable>>, bool) {
    let direction = |vector: &Variable| vector.meaning()?.axes().first().copied();
    let is_vector = |v: &&Variable| v.long_axes() == 1 && v.name != variable.name;
    let mut vectors: Vec<_> =
        all.iter().filter(is_vector).filter(|v| direction(v).is_some()).collect();
    vectors.sort_by_key(|vector| direction(vector));
    let none = vec![None; variable.shape.len()];
    let (mut found, mut is_certain) = (none.clone(), true);
    let mut numbers: Vec<_> = (0..found.len()).filter(|&n| variable.shape[n] > 1).collect();
    if variable.first_is_fastest {
        numbers.reverse();
    }
    // A square section may be x and z either way round.
    let is_section = numbers.len() == 2 && vectors.iter().any(|v| direction(v) == Some(2));
    for number in numbers {
        let fits = |vector: &&Variable| vector.shape.contains(&variable.shape[number]);
        is_certain &= vectors.iter().copied().filter(fits).count() == 1;
        match vectors.iter().position(fits) {
            Some(first) if is_certain || !is_section => found[number] = Some(vectors.remove(first)),
            _ => return (none, true),
        }
    }
    (found, is_certain)
}

fn numbers(file: &dyn Container, vector: &Variable) -> Result<Vec<f64>> {
    let store = file.store(vector)?.unpacked(vector.packing());
    let count = store.count() as usize;
    if !(1..=MAX_COORDINATES).contains(&count) {
        return Err(Error::input(format!("the coordinate {} has {count} values", vector.name)));
    }
    store.read([count, 1, 1], &[0..count, 0..1, 0..1])
}

fn along(file: &dyn Container, vector: &Variable) -> Result<Axis> {
    let Some(mut axis) = Axis::through(numbers(file, vector)?) else {
        let cause = format!("the coordinate {} does not rise or fall all the way", vector.name);
        return Err(Error::input(cause).cure("sort the array along it"));
    };
    let (text, unit) = (vector.text("units"), vector.unit(Dimension::Length));
    axis.unit = match axis.spacing {
        Some(_) if !text.is_empty() && text != "1" => Err(format!("{text:?} is not a known unit")),
        Some(step) => likely_metres(step),
        None => Ok(1.0),
    };
    Ok(axis.labelled(vector.meaning(), unit))
}

/// GMT's first layout keeps the rows, from the north, in one vector `z`.
pub fn of_old_gmt_grid(file: &dyn Container) -> Result<Option<(&Variable, Vec<Axis>)>> {
    let find = |name| file.variables().iter().find(|variable| variable.is_called(name));
    let [Some(z), Some(x), Some(y), Some(spacing), Some(counts)] =
        ["z", "x_range", "y_range", "spacing", "dimension"].map(find)
    else {
        return Ok(None);
    };
    let (spacing, counts) = (numbers(file, spacing)?, numbers(file, counts)?);
    let mut axes = Vec::new();
    for (number, (range, meaning)) in [(x, Meaning::X), (y, Meaning::Y)].into_iter().enumerate() {
        let (&[low, high], Some(&step), Some(&count)) =
            (&numbers(file, range)?[..], spacing.get(number), counts.get(number))
        else {
            return Ok(None);
        };
        // The range is that of the nodes or of the cells around them. Either has the same middle.
        let origin = (low + high - step * (count - 1.0)) / 2.0;
        let axis = Axis { reversed: number == 1, ..Axis::stepping(count as usize, origin, step) };
        let text = range.text("units");
        let meaning = Meaning::of(text)
            .filter(|m| matches!(m, Meaning::Longitude | Meaning::Latitude))
            .or(Some(meaning));
        axes.push(axis.labelled(meaning, Unit::leading(text)));
    }
    Ok(Some((z, axes)))
}
