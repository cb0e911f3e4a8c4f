//! A grid's geometry, from its header and the keys that override it.

use std::array::from_fn;
use std::sync::Arc;

use super::{GridSpec, Measure};
use crate::format::array::{Array, Axis};
use crate::medium::Grid;
use crate::medium::grid::TILE_SAMPLES;
use crate::space::{AXES, Frame};
use crate::{Error, Result};

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

pub fn lay_out(mut array: Array, spec: &GridSpec, measure: Measure) -> Result<Grid> {
    if let (Some(flaw), None) = (array.flaw.take(), spec.shape) {
        return Err(flaw);
    }
    let mut order = order(&array, spec)?;
    let axes = axes(&array, spec, order);
    let shape = from_fn(|axis| axes[axis].count);
    check_size(&array, spec, shape)?;
    // An axis of one sample can stand anywhere. As the slowest it breaks up no row.
    order.sort_by_key(|&axis| shape[axis] == 1);

    if array.order_is_assumed && spec.fastest.is_none() {
        let names = order.map(|axis| AXES[axis]).join(", then ");
        array.assumptions.push(format!("{names} varies fastest in the file (`fastest` overrides)"));
    }

    let (mut spacing, mut origin) = ([0.0; 3], [0.0; 3]);
    for axis in 0..3 {
        (spacing[axis], origin[axis]) = lengths(&axes[axis], axis, spec)?;
    }
    let grid = Grid {
        name: spec.file.display().to_string(),
        place: spec.place.clone(),
        shape,
        spacing,
        origin,
        frame: frame(&array, &axes, spec),
        tile_samples: TILE_SAMPLES,
        order,
        reversed: from_fn(|axis| axes[axis].reversed),
        in_feet: spec
            .length_scale
            .or(axes[2].unit.clone().ok())
            .is_some_and(|metres| [0.3048, 304.8].contains(&metres)),
        samples: Arc::new(array.store),
        is_array: spec.values.is_some(),
        measure,
        quantity: spec.quantity,
        scale: spec.scale,
        air: None,
    };
    if !(0..3).all(|axis| spacing[axis] > 0.0 && grid.bounds().extent()[axis].is_finite()) {
        let cause = format!("a spacing of {spacing:?} from {origin:?} is no grid");
        return Err(Error::reading(&spec.file, cause).cure("give `spacing` and `origin`"));
    }
    log(&grid, &array.assumptions);
    Ok(grid)
}

fn log(grid: &Grid, assumptions: &[String]) {
    let (file, name) = (&grid.name, grid.measure.name());
    let fastest = grid.order.map(|axis| AXES[axis]).concat();
    let (shape, spacing) = (product(&grid.shape), grid.spacing.map(|step| step as f32));
    let bounds = grid.bounds();
    tracing::info!(
        "{name}: {file}, {shape} samples {spacing:?} m apart, fastest {fastest}, {bounds}"
    );
    for assumption in assumptions {
        tracing::info!("{name}: assumed that {assumption}");
    }
    if let Some(frame) = grid.frame {
        tracing::info!("{name}: the survey is rotated, and is used in its own frame: {frame}");
    }
}

fn product(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")
}

/// The counts that are more than one, which alone say how samples are arranged.
fn long(counts: impl IntoIterator<Item = usize>) -> Vec<usize> {
    counts.into_iter().filter(|&count| count != 1).collect()
}

/// Which of x, y and z each axis of the file is.
fn order(array: &Array, spec: &GridSpec) -> Result<[usize; 3]> {
    let file = spec.file.display();
    let stated: Vec<_> = array.axes.iter().map(|axis| axis.count).collect();
    let unknown = || {
        Error::input(format!("the order of the axes in {file} is not certain")).cure(
            "list them from the fastest varying in the file to the slowest, as in fastest = \"zxy\"",
        )
    };

    let Some(shape) = spec.shape else {
        if stated.is_empty() {
            return Err(Error::input(format!(
                "{file} is read as raw samples, which state no shape"
            ))
            .cure("give `shape`, `spacing` and `fastest`, or the file's `format`"));
        }
        if stated.len() > 3 {
            return Err(Error::input(format!(
                "{file} has more than three axes: {}",
                product(&stated)
            ))
            .cure("a grid holds one property; give `shape` if the other axes have one sample"));
        }
        return match spec.fastest.or(array.order).ok_or_else(unknown)? {
            // Two axes are a section, not a map.
            [first, second, 2] if stated.len() == 2 => Ok([first, 2, second]),
            order => Ok(order),
        };
    };

    let fits = |order: &[usize; 3]| long(order.map(|axis| shape[axis])) == long(stated.clone());
    let mut fitting: Vec<_> = ORDERS.into_iter().filter(fits).collect();
    for order in &mut fitting {
        order.sort_by_key(|&axis| if shape[axis] == 1 { 1 + axis } else { 0 });
    }
    match (spec.fastest, array.order) {
        (Some(order), _) if fits(&order) || fitting.is_empty() => Ok(order),
        (Some(_), _) => {
            let (stated, likely) = (product(&stated), fitting[0].map(|axis| AXES[axis]).concat());
            let cause = format!("{file} holds {stated} samples, fastest first, against `fastest`");
            Err(Error::input(cause).cure(format!("with this `shape`, fastest = \"{likely}\" fits")))
        }
        (None, Some(order)) if fits(&order) || fitting.is_empty() => Ok(order),
        _ if !fitting.is_empty() && fitting.iter().all(|order| *order == fitting[0]) => {
            Ok(fitting[0])
        }
        _ => check_size(array, spec, shape).and(Err(unknown())),
    }
}

/// The axes x, y and z. Where `shape` recounts an axis, the header still gives its lengths.
fn axes(array: &Array, spec: &GridSpec, order: [usize; 3]) -> [Axis; 3] {
    let mut axes = from_fn(|_| Axis::of(1));
    let Some(shape) = spec.shape else {
        for (axis, stated) in order.into_iter().zip(&array.axes) {
            axes[axis] = stated.clone();
        }
        return axes;
    };
    let mut stated = array.axes.iter().filter(|axis| axis.count != 1);
    for axis in order.into_iter().filter(|&axis| shape[axis] != 1) {
        axes[axis] = Axis { count: shape[axis], ..stated.next().cloned().unwrap_or(Axis::of(1)) };
    }
    axes
}

fn check_size(array: &Array, spec: &GridSpec, shape: [usize; 3]) -> Result<()> {
    let wanted = shape.iter().fold(1u128, |product, &count| product.saturating_mul(count as u128));
    let held = array.store.count();
    if wanted == u128::from(held) && held > 0 {
        return Ok(());
    }
    let size = |samples: u128| match array.store.encoding() {
        Some(encoding) => {
            let bytes = samples.saturating_mul(encoding.width() as u128);
            format!("{samples} samples ({bytes} bytes of {})", encoding.name())
        }
        None => format!("{samples} samples"),
    };
    let hint = match array.store.encoding().map(|encoding| encoding.width() as u128) {
        Some(4) if u128::from(held) == wanted.saturating_mul(2) => ". Are they f64?",
        Some(width) if u128::from(held).checked_sub(wanted) == Some(8 / width) => {
            ". Are the 8 bytes too many Fortran's record marks? Write it with access='stream'"
        }
        _ => "",
    };
    let (file, shape) = (spec.file.display(), product(&shape));
    let (held, wanted) = (size(held.into()), size(wanted));
    let whose = if spec.shape.is_some() { "the" } else { "its header's" };
    Err(Error::input(format!("{file} holds {held}, but {whose} shape {shape} needs {wanted}"))
        .cure(format!("check `shape` and `type`, and that the file was copied whole{hint}")))
}

/// An axis's spacing and origin in metres.
fn lengths(stated: &Axis, axis: usize, spec: &GridSpec) -> Result<(f64, f64)> {
    let file = spec.file.display();
    let in_metres = |length: f64| match (spec.length_scale, &stated.unit) {
        (Some(metres), _) | (None, &Ok(metres)) => Ok(length * metres),
        // Zero is zero in any unit, and one sample fills its whole axis.
        _ if length == 0.0 || stated.count == 1 => Ok(length),
        (None, Err(ambiguity)) => Err(Error::input(format!(
            "the unit of length in {file} is in doubt: {ambiguity}"
        ))
        .cure("set length_scale = 1 for metres or 1000 for km, or give `spacing` and `origin`")),
    };
    let spacing = match (spec.spacing, stated.spacing) {
        (Some(spacing), _) if spacing[axis] > 0.0 => spacing[axis],
        (None, Some(spacing)) => in_metres(spacing)?,
        _ if stated.count == 1 => 1.0,
        _ => {
            return Err(Error::input(format!(
                "{file} does not state its spacing along {}",
                AXES[axis]
            ))
            .cure("give spacing = [dx, dy, dz], in metres"));
        }
    };
    Ok((spacing, spec.origin.map_or_else(|| in_metres(stated.origin), |origin| Ok(origin[axis]))?))
}

/// The frame that puts a rotated survey's first sample where its headers say.
fn frame(array: &Array, [x, y, _]: &[Axis; 3], spec: &GridSpec) -> Option<Frame> {
    let (corner, axes) = match (x.heading, y.heading) {
        (Some(x), Some(y)) => (array.corner?, [x, y]),
        (Some(x), None) => (array.corner?, [x, [-x[1], x[0]]]),
        (None, Some(y)) => (array.corner?, [[y[1], -y[0]], y]),
        (None, None) => return None,
    };
    let metres = spec.length_scale.or(x.unit.clone().ok()).unwrap_or(1.0);
    let [first_x, first_y, _] = spec.origin.unwrap_or_default();
    let origin = from_fn(|i| metres * corner[i] - first_x * axes[0][i] - first_y * axes[1][i]);
    Some(Frame { origin, axes })
}
