//! What a column, an axis or an array holds, by its name.

use Meaning::*;

use super::heading::{name_of, qualifiers, unit_of};
use super::unit::Dimension;
use super::{has_any, words};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    X,
    Y,
    /// The vertical coordinate, with no word on which way it points.
    Z,
    /// A horizontal coordinate, with no word on which.
    Distance,
    Longitude,
    Latitude,
    Depth,
    /// The length along a well.
    MeasuredDepth,
    /// The depth of the sea floor, of a hole or of a horizon.
    OtherDepth,
    Elevation,
    Time,
    /// The number of a sample or a row.
    Count,
    Velocity,
    Slowness,
    Density,
    /// A property that the acoustic equations do not have.
    OtherProperty,
    Amplitude,
    Frequency,
}

/// Each meaning, its names as words of a heading, and those that count only as a whole heading. The
/// first meaning that fits holds, and of several columns the one with the earliest name.
const NAMES: [(Meaning, &str, &str); 19] = [
    (Longitude, "longitude lon lng", "long"),
    (Latitude, "latitude lat", ""),
    (
        OtherProperty,
        "vs vsv vsh swave shear dts qp qs temperature salinity porosity",
        "q temp beta",
    ),
    (Density, "density rho rhob dens", "den"),
    (Slowness, "slowness sonic dtco dtc", ""),
    (
        Velocity,
        "vp velocity speed soundspeed vel vint vpv veloc celerity",
        "c v alpha pwave cp c0 sv ssp sos",
    ),
    (X, "x", "nx ix"),
    (Y, "y", "ny iy"),
    (Elevation, "elevation elev height altitude alt topography topo asl amsl masl", "gelev selev"),
    (Depth, "tvdss tvd depth depths burial mbsl", "dept sdepth"),
    (Z, "z rz sz gz", "nz iz"),
    (X, "easting east eastings rx sx gx utmx", "xcoord"),
    (Y, "northing north northings ry sy gy utmy", "ycoord"),
    (MeasuredDepth, "md", ""),
    (Time, "time t seconds twt twtt times", ""),
    (Distance, "distance range lateral offset midpoint inline crossline xline", ""),
    (Amplitude, "amplitude s st value wavelet signature signal amp pressure", "p"),
    (Frequency, "frequency freq hz khz", ""),
    (Count, "sample samples index idx", "n i k no nr number"),
];

/// Words that make a depth that of something else than a station.
const OTHERS: &str = "water sea seabed seafloor ocean bottom floor bed bathymetry bathymetric \
                      sounding total hole borehole bedrock basement horizon weathering max maximum";

impl Meaning {
    pub fn of(heading: &str) -> Option<Self> {
        Self::ranked(heading).map(|(meaning, _)| meaning)
    }

    /// The meaning, and a rank that is lower for a plainer name: `x` comes before `Receiver X`.
    pub fn ranked(heading: &str) -> Option<(Self, (bool, usize))> {
        let (name, all) = (name_of(heading), words(heading));
        let whole = name.concat();
        let mut names = NAMES.iter().flat_map(|&(meaning, anywhere, alone)| {
            let anywhere = anywhere.split(' ').map(move |word| (meaning, word, true));
            anywhere.chain(alone.split_terminator(' ').map(move |word| (meaning, word, false)))
        });
        let mut rank = 0;
        let (meaning, word, _) = names.find(|&(_, word, anywhere)| {
            rank += 1;
            word == whole || (anywhere && name.iter().any(|part| part == word))
        })?;
        let meaning = match meaning {
            Z | Depth if has_any(&all, "up upward upwards above masl") => Elevation,
            Depth if has_any(&qualifiers(heading), OTHERS) => OtherDepth,
            Z | Depth if has_any(&all, "md measured along") && !word.starts_with("tvd") => {
                MeasuredDepth
            }
            Z if has_any(&all, "down downward downwards below") => Depth,
            Velocity if name.starts_with(&["s".into()]) || has_any(&name, "wind current rms") => {
                OtherProperty
            }
            other => other,
        };
        Some((meaning, (word != whole, rank)))
    }

    /// The property that a heading names, or else that its unit measures.
    pub fn of_property(heading: &str) -> Option<Self> {
        let by_unit = || Self::measured_in(unit_of(heading, Dimension::Slowness)?.dimension);
        let by_speed = || Self::measured_in(unit_of(heading, Dimension::Speed)?.dimension);
        let by_density = || Self::measured_in(unit_of(heading, Dimension::Density)?.dimension);
        Self::of(heading).filter(|meaning| *meaning != Amplitude).or_else(|| {
            by_unit().or_else(by_density).or_else(|| by_speed().filter(|_| heading.contains('/')))
        })
    }

    /// The property that has units of this dimension.
    pub fn measured_in(dimension: Dimension) -> Option<Self> {
        match dimension {
            Dimension::Speed => Some(Velocity),
            Dimension::Slowness | Dimension::SlownessSquared => Some(Slowness),
            Dimension::Density => Some(Density),
            _ => None,
        }
    }

    pub fn is_property(self) -> bool {
        matches!(self, Velocity | Slowness | Density | OtherProperty)
    }

    /// Which of x, y and z a coordinate can be. In a model, time stands in for depth.
    pub fn axes(self) -> &'static [usize] {
        match self {
            X | Longitude => &[0],
            Y | Latitude => &[1],
            Distance => &[0, 1],
            Z | Depth | MeasuredDepth | OtherDepth | Elevation | Time => &[2],
            _ => &[],
        }
    }
}
