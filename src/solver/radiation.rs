//! The two parameters of the extended boundary condition.

use super::work::triangles;
use crate::case::{Case, Condition, ReferenceSpeed};
use crate::parallel::World;
use crate::setup::Part;

/// The automatic shift, in reference speeds per shortest side of the box.
const SHIFT: f64 = 1.5;

/// Its limit, as a multiple of the sources' highest frequency: waves whose angular frequency is
/// below the shift are reflected. docs/validation.md has the measurements behind both numbers.
const MOST_SHIFT: f64 = 1.2;

/// The reference speed and the frequency shift, with `"auto"` resolved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Radiation {
    /// `None` is each cell's own speed.
    pub reference_speed: Option<f64>,
    pub shift: f64,
}

impl Radiation {
    /// Collective. Both are off where no side has auxiliary fields.
    pub fn new(case: &Case, part: &Part, world: &World) -> Self {
        let boundary = &case.boundary;
        let absorbing = (0..6).filter(|&side| boundary.sides[side] == Condition::Absorbing);
        let absorbing: Vec<usize> = absorbing.collect();
        let triangles = triangles(boundary, part);
        let has_triangle = |&cell: &usize| triangles[cell] > 0;
        let speeds = (0..part.owned).filter(has_triangle).map(|cell| part.materials[cell].speed);
        let widen =
            |[low, high]: [f64; 2], [least, most]: [f64; 2]| [low.min(least), high.max(most)];
        let own = speeds.map(|speed| [speed; 2]).fold([f64::INFINITY, 0.0], widen);
        let [slowest, fastest] = world.all_gather(&own).into_iter().fold(own, widen);
        if fastest == 0.0 {
            return Self::default();
        }
        let speed = match boundary.reference_speed {
            ReferenceSpeed::Fixed(speed) => speed,
            ReferenceSpeed::Auto | ReferenceSpeed::Local => slowest * (fastest / slowest).sqrt(),
        };
        // Between two close walls the waves run in a plane, and the gap is no scale of theirs.
        let (extent, frequency) = (part.bounds.extent(), case.max_frequency());
        let counts = |&axis: &usize| {
            absorbing.iter().any(|side| side / 2 == axis) || extent[axis] > speed / frequency
        };
        let shortest = (0..3).filter(counts).map(|axis| extent[axis]).fold(f64::INFINITY, f64::min);
        let automatic = (SHIFT * speed / shortest).min(MOST_SHIFT * frequency);
        Self {
            reference_speed: (boundary.reference_speed != ReferenceSpeed::Local).then_some(speed),
            shift: boundary.shift.unwrap_or(automatic),
        }
    }
}
