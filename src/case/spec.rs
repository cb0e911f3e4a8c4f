//! What a checked case holds. Defaults are filled in, paths are resolved and tables are read.

use std::path::PathBuf;

use super::places::Places;
use crate::space::Point;
use crate::wavelet::Wavelet;

/// Everything that a run needs to know, read from a case file and checked.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) mesh: MeshSpec,
    pub(crate) medium: MediumSpec,
    pub(crate) boundary: Boundary,
    pub(crate) sources: Vec<Source>,
    /// Positions that the first source takes in turn. Empty without `[shots]`.
    pub(crate) shots: Vec<Station>,
    pub(crate) receivers: Receivers,
    pub(crate) solver: SolverSpec,
    pub(crate) time: Time,
    pub(crate) output: Output,
    /// The case as TOML, with its overrides and defaults written out.
    pub(crate) resolved: toml::Table,
    /// Which of [`super::METHOD_KEYS`] the case gives itself.
    pub(super) states_method: [bool; 2],
    pub(super) places: Places,
}

/// Where the mesh comes from. A missing `min` or `max` is taken from the velocity grid.
#[derive(Clone, Debug)]
pub enum MeshSpec {
    File { path: PathBuf, scale: f64 },
    Generated { min: Option<Point>, max: Option<Point>, sizing: Sizing },
}

/// How large the cells of a generated mesh are.
#[derive(Clone, Copy, Debug)]
pub enum Sizing {
    /// Bricks per axis.
    Cells([usize; 3]),
    /// The bricks' edge length.
    Size(f64),
    /// Graded to the local wavelength.
    Graded { max_frequency: f64, points_per_wavelength: f64 },
}

/// The background medium, and the layers and regions that override it.
#[derive(Clone, Debug)]
pub struct MediumSpec {
    pub velocity: Option<Property>,
    pub density: Density,
    /// By increasing `top`.
    pub layers: Vec<Layer>,
    pub regions: Vec<Region>,
    pub sampling: Sampling,
}

/// What a cell holds of the medium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sampling {
    /// All that its polynomials can tell apart.
    Exact,
    /// One material, with the mean speed and density.
    Mean,
}

/// A property of the background.
#[derive(Clone, Debug)]
pub enum Property {
    Uniform(f64),
    Grid(Box<GridSpec>),
}

#[derive(Clone, Debug)]
pub enum Density {
    Given(Property),
    Gardner,
}

/// A property that a layer or region leaves out is that of what lies beneath it.
#[derive(Clone, Debug)]
pub struct Layer {
    pub top: f64,
    pub velocity: Option<f64>,
    pub density: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub tag: RegionTag,
    pub velocity: Option<f64>,
    pub density: Option<f64>,
    pub place: String,
}

/// A Gmsh physical volume.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RegionTag {
    Number(i64),
    Name(String),
}

/// A grid file, and what the case says about it. Keys that are given override the file's header.
#[derive(Clone, Debug, Default)]
pub struct GridSpec {
    pub file: PathBuf,
    pub shape: Option<[usize; 3]>,
    pub spacing: Option<Point>,
    pub origin: Option<Point>,
    /// The axes, from the fastest varying in the file to the slowest.
    pub fastest: Option<[usize; 3]>,
    /// The key `type`, such as `f32le`.
    pub sample_type: Option<String>,
    /// The file's format, where its name does not tell.
    pub format: Option<String>,
    pub scale: Option<f64>,
    pub quantity: Option<Quantity>,
    pub length_scale: Option<f64>,
    pub dataset: Option<String>,
    /// Where this grid stands in the case file.
    pub place: String,
}

/// What the samples of a velocity grid measure.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Velocity,
    Slowness,
    SlownessSquared,
}

#[derive(Clone, Debug)]
pub struct Boundary {
    pub order: usize,
    pub reference_speed: ReferenceSpeed,
    /// `None` is `"auto"`.
    pub shift: Option<f64>,
    /// In the order of [`crate::space::SIDES`].
    pub sides: [Condition; 6],
    /// For facets off the bounding box. Absorbing is the basic condition there.
    pub other: Option<Condition>,
}

impl Boundary {
    /// For each side, whether it carries auxiliary fields.
    pub fn has_children(&self) -> [bool; 6] {
        self.sides.map(|side| side == Condition::Absorbing && self.order > 0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReferenceSpeed {
    Auto,
    Fixed(f64),
    Local,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Absorbing,
    Free,
    Rigid,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub position: Point,
    pub amplitude: f64,
    pub wavelet: Wavelet,
    pub place: String,
}

/// The position of a receiver or a shot.
#[derive(Clone, Debug)]
pub struct Station {
    pub position: Point,
    pub name: String,
    pub place: String,
}

#[derive(Clone, Debug)]
pub struct Receivers {
    pub stations: Vec<Station>,
    pub interval: Option<f64>,
    /// Whether x and y are offsets from the first source.
    pub relative: bool,
    pub velocity: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct SolverSpec {
    pub degree: usize,
    pub precision: Precision,
    pub device: Device,
    /// Which of the visible GPUs to use. No key sets it, and `None` leaves it to the rank.
    pub gpu: Option<usize>,
    /// Whether the CPU passes over cells that no wave has reached. It changes no result.
    pub skip_quiet: bool,
    /// Whether sources and receivers are spread over balls.
    pub spread: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    F32,
    F64,
}

impl Precision {
    /// How many bytes a number has.
    pub fn width(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Device {
    Auto,
    Cpu,
    Cuda,
}

#[derive(Clone, Copy, Debug)]
pub struct Time {
    pub end: f64,
    pub step: Option<f64>,
    /// `None` is `"auto"`.
    pub scheme: Option<Scheme>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Rk4,
    Multirate,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub directory: PathBuf,
    pub segy: bool,
    pub error_interval: Option<f64>,
    pub energy_interval: Option<f64>,
    pub snapshot_interval: Option<f64>,
    pub checkpoint_minutes: f64,
    pub slices: Vec<Slice>,
}

#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub axis: usize,
    pub at: f64,
    pub interval: f64,
    /// The distance between samples. `None` leaves it to the mesh.
    pub spacing: Option<f64>,
}
