//! The two parameters of the extended boundary condition.

use super::work::triangles;
use crate::display::rounded;
use crate::parallel::World;
use crate::partition::LocalMesh;
use crate::problem::{Problem, ReferenceSpeed};
use crate::{Error, Result};

/// The automatic shift, in units of the reference speed over the box's shortest side.
const SHIFT_FACTOR: f64 = 1.5;

/// The automatic shift's limit, as a multiple of the sources' highest frequency: waves whose
/// angular frequency is below the shift are reflected. docs/validation.md has the measurements
/// behind both numbers.
const MAX_SHIFT: f64 = 1.2;

/// A reference speed beyond this factor from the boundary's speeds absorbs nothing, and is refused.
const MAX_SPEED_RATIO: f64 = 100.0;

/// The reference speed and the frequency shift, with `"auto"` resolved.
#[derive(Clone, Copy, Debug, Default)]
pub struct HabcParameters {
    /// `None` is each cell's own speed.
    pub reference_speed: Option<f64>,
    pub shift: f64,
}

impl HabcParameters {
    /// Both are off where no side has auxiliary fields. Collective.
    pub fn new(problem: &Problem, local: &LocalMesh, world: &World) -> Result<Self> {
        let boundary = &problem.boundary;
        let sides = world.reduce(
            local.topology.levels[1].sides.iter().fold(0, |all, side| all | side),
            |a, b| a | b,
        );
        let absorbing = (0..6).filter(|&side| sides >> side & 1 == 1);
        let absorbing: Vec<usize> = absorbing.collect();
        let has_triangle = |&cell: &usize| triangles(local, cell) > 0;
        let speed = |cell: usize| local.mean(cell).speed;
        let speeds = (0..local.owned).filter(has_triangle).map(speed);
        let widen = |[low, high]: [f64; 2], [min, max]: [f64; 2]| [low.min(min), high.max(max)];
        let own = speeds.map(|speed| [speed; 2]).fold([f64::INFINITY, 0.0], widen);
        let [slowest, fastest] = world.reduce(own, widen);
        if fastest == 0.0 {
            return Ok(Self::default());
        }
        let speed = match boundary.reference_speed {
            ReferenceSpeed::Fixed(speed) => speed,
            ReferenceSpeed::Auto | ReferenceSpeed::Local => slowest * (fastest / slowest).sqrt(),
        };
        if !(slowest / MAX_SPEED_RATIO..=fastest * MAX_SPEED_RATIO).contains(&speed) {
            let [speed, slowest, fastest] = [speed, slowest, fastest].map(rounded);
            return Err(Error::input(format!(
                "a reference speed of {speed} is far from the velocities on the absorbing sides, \
                 {slowest} to {fastest}"
            ))
            .at(problem.place("boundary.reference_speed"))
            .cure("give it in the units of the velocities, or use \"auto\""));
        }
        // Between two close walls the waves run in a plane, and the gap does not set their length
        // scale.
        let (extent, frequency) = (local.bounds.extent(), problem.max_frequency());
        let counts = |&axis: &usize| {
            absorbing.iter().any(|side| side / 2 == axis) || extent[axis] > speed / frequency
        };
        let shortest = (0..3).filter(counts).map(|axis| extent[axis]).fold(f64::INFINITY, f64::min);
        let automatic = (SHIFT_FACTOR * speed / shortest).min(MAX_SHIFT * frequency);
        Ok(Self {
            reference_speed: (boundary.reference_speed != ReferenceSpeed::Local).then_some(speed),
            shift: boundary.shift.unwrap_or(automatic),
        })
    }
}
