//! The echo of the absorbing sides in a uniform medium, from their reflection coefficient.
//!
//! A side reflects a plane wave `exp(s t - lambda n)` by `((mu - lambda) / (mu + lambda))^(2N + 1)`,
//! with `mu = (s + sigma) / c0`. Between two reflecting walls the field is a sum of modes. Along the
//! other axes a point source is a sum of plane waves at complex angles around the specular one,
//! which holds the near field and grazing waves too (Di and Gilbert 1993).

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use nalgebra::{Complex, ComplexField};

use crate::element::gauss;

type Number = Complex<f64>;

/// The most modes along one closed axis, if there is one such axis and if there are two.
const MAX_MODES: [usize; 2] = [10, 6];
/// The sum over the plane waves runs over `u` with the weight `exp(-u^2)`, and over three azimuths.
static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let node = |(fraction, weight): (f64, f64)| {
        (2.8 * fraction, 2.8 * weight * (-(2.8 * fraction).powi(2)).exp())
    };
    gauss(6, 0.0, 0.0).into_iter().map(node).collect()
});
const AZIMUTHS: [&[f64]; 2] = [&[-1.0, 1.0], &[-0.8660254037844386, 0.0, 0.8660254037844386]];

/// A source and a receiver along one axis of the box, counted from its first side.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub stations: [f64; 2],
    pub length: f64,
    /// For each side: `None` if it absorbs, and else the sign of its mirror image.
    pub walls: [Option<f64>; 2],
}

/// The field at one receiver, as plane waves that have met an absorbing side.
pub struct Trace {
    /// The energy of the waves that have not.
    signal: f64,
    /// Their energies add.
    echoes: Vec<Echo>,
}

/// The plane waves of one frequency and mode, each as its `lambda` and its amplitude.
struct Echo {
    s: Number,
    speed: f64,
    waves: Vec<(Number, Number)>,
}

/// The medium and the time that a trace is found for.
pub struct Conditions<'a> {
    /// For the direct wave, and at each side.
    pub speed: f64,
    pub side_speeds: [f64; 6],
    /// A medium that varies reflects about this much, beside which a weak direct wave does not count.
    pub contrast: f64,
    /// Frequencies, each with its share of the wavelet's energy.
    pub spectrum: &'a [(f64, f64)],
    /// Later echoes are not heard.
    pub duration: f64,
}

impl Span {
    fn is_closed(&self) -> bool {
        self.walls.iter().all(Option::is_some)
    }

    /// A station's distance from side `end`, and that of its image in the other side, with their signs.
    fn reaches(&self, station: usize, end: usize) -> Vec<(f64, f64)> {
        let distance =
            if end == 0 { self.stations[station] } else { self.length - self.stations[station] };
        [(distance, 1.0)]
            .into_iter()
            .chain(self.walls[1 - end].map(|sign| (2.0 * self.length - distance, sign)))
            .collect()
    }

    /// How far the receiver is from the source and from its image.
    fn offsets(&self) -> Vec<(f64, f64)> {
        let sum = self.stations[0] + self.stations[1];
        let images = [sum, 2.0 * self.length - sum]
            .into_iter()
            .zip(self.walls)
            .filter_map(|(offset, sign)| Some((offset, sign?)));
        [((self.stations[1] - self.stations[0]).abs(), 1.0)].into_iter().chain(images).collect()
    }

    /// Some modes up to a little beyond a wavenumber, each with its weight in the trace's energy.
    fn modes(&self, wavenumber: f64, most: usize) -> Vec<(f64, f64)> {
        let [first, second] = self.walls.map(|sign| sign == Some(-1.0));
        let count = (wavenumber * self.length / PI) as usize + 3;
        let stride = count.div_ceil(most) | 1;
        let mode = |number: usize| {
            let k = (number as f64 + 0.5 * f64::from(u8::from(first) + u8::from(second))) * PI
                / self.length;
            let [source, receiver] =
                self.stations.map(|at| if first { (k * at).sin() } else { (k * at).cos() });
            let weight = if k == 0.0 { 1.0 } else { 4.0 * stride as f64 };
            (k, weight * (source * receiver).powi(2))
        };
        (0..count).step_by(stride).map(mode).collect()
    }
}

/// Adds the plane waves of a point source in so many open dimensions, at a distance along a side's
/// normal and another across it.
fn add_waves(
    dimensions: usize,
    kappa: Number,
    [normal, across]: [f64; 2],
    sign: f64,
    waves: &mut Vec<(Number, Number)>,
) {
    let r = normal.hypot(across).max(0.05 / kappa.modulus());
    let phase = (-kappa * r).exp() * sign;
    if dimensions == 1 {
        return waves.push((kappa, phase / kappa));
    }
    let azimuths = if across == 0.0 { &[0.0] } else { AZIMUTHS[dimensions - 2] };
    for &(u, weight) in RULE.iter() {
        let root = (kappa * (2.0 * r) + u * u).sqrt();
        let amplitude = phase * weight / azimuths.len() as f64
            * if dimensions == 2 { root.inv() } else { Number::from(u / r) };
        let (along, spread) =
            ((kappa + u * u / r) * (normal / r), Number::i() * root * (u / r * across / r));
        waves.extend(azimuths.iter().map(|cosine| (along + spread * cosine, amplitude)));
    }
}

impl Trace {
    pub fn new(spans: [Span; 3], conditions: &Conditions) -> Self {
        let open = Vec::from_iter((0..3).filter(|&axis| !spans[axis].is_closed()));
        let images = |skipped: usize| {
            let each =
                open.iter().filter(|&&axis| axis != skipped).map(|&axis| spans[axis].offsets());
            each.fold(vec![(0.0, 1.0)], |all, more| {
                all.iter()
                    .flat_map(|&(a, b)| more.iter().map(move |&(c, d)| (f64::hypot(a, c), b * d)))
                    .collect()
            })
        };
        let sum =
            |waves: &[(Number, Number)]| waves.iter().map(|wave| wave.1).sum::<Number>().norm_sqr();
        let mut trace = Self { signal: 0.0, echoes: Vec::new() };
        for &(frequency, energy) in conditions.spectrum {
            let s = Number::new(conditions.duration.recip(), TAU * frequency);
            let each = spans
                .iter()
                .filter(|span| span.is_closed())
                .map(|span| span.modes(s.im / conditions.speed, MAX_MODES[2 - open.len()]));
            let modes = each.fold(vec![(0.0, energy)], |all, more| {
                all.iter()
                    .flat_map(|&(a, b)| {
                        more.iter().map(move |&(k, weight)| (a + k * k, b * weight))
                    })
                    .collect()
            });
            for (k_squared, weight) in modes {
                let (kappa, mut direct) =
                    (|speed: f64| ((s / speed).powi(2) + k_squared).sqrt(), Vec::new());
                for (distance, sign) in images(3) {
                    add_waves(
                        open.len(),
                        kappa(conditions.speed),
                        [distance, 0.0],
                        sign * weight.sqrt(),
                        &mut direct,
                    );
                }
                trace.signal += sum(&direct);
                for (axis, end) in open
                    .iter()
                    .flat_map(|&axis| [(axis, 0), (axis, 1)])
                    .filter(|&(axis, end)| spans[axis].walls[end].is_none())
                {
                    let (speed, mut waves) = (conditions.side_speeds[2 * axis + end], Vec::new());
                    for ((from, a), (across, b)) in spans[axis]
                        .reaches(0, end)
                        .into_iter()
                        .flat_map(|from| images(axis).into_iter().map(move |image| (from, image)))
                    {
                        for (to, c) in spans[axis]
                            .reaches(1, end)
                            .into_iter()
                            .filter(|to| (from + to.0).hypot(across) < speed * conditions.duration)
                        {
                            add_waves(
                                open.len(),
                                kappa(speed),
                                [from + to, across],
                                a * b * c * weight.sqrt(),
                                &mut waves,
                            );
                        }
                    }
                    trace.signal += conditions.contrast.powi(2) * sum(&waves);
                    trace.echoes.push(Echo { s, speed, waves });
                }
            }
        }
        trace.echoes.retain(|echo| {
            echo.waves.iter().map(|wave| wave.1.norm_sqr()).sum::<f64>() > 1e-12 * trace.signal
        });
        trace
    }

    /// The echo over the signal, in the 2-norm, at each order below `orders`. With no reference
    /// speed, each side has its own.
    pub fn echo(&self, reference_speed: Option<f64>, shift: f64, orders: usize) -> Vec<f64> {
        let (mut energies, mut sums) = (vec![0.0; orders], vec![Number::ZERO; orders]);
        for Echo { s, speed, waves } in &self.echoes {
            sums.fill(Number::ZERO);
            for &(lambda, amplitude) in waves {
                // Far from the specular angle the sum's path may pass a pole, and no wave gains.
                let ratio = |mu: Number| {
                    let ratio = (mu - lambda) / (mu + lambda);
                    if ratio.norm_sqr() > 1.0 { ratio / ratio.norm_sqr().sqrt() } else { ratio }
                };
                sums[0] += amplitude * ratio(s / speed);
                let ratio = ratio((s + shift) / reference_speed.unwrap_or(*speed));
                let (mut term, square) = (amplitude * ratio, ratio * ratio);
                for sum in &mut sums[1..] {
                    term *= square;
                    *sum += term;
                }
            }
            energies.iter_mut().zip(&sums).for_each(|(energy, sum)| *energy += sum.norm_sqr());
        }
        energies
            .into_iter()
            .map(|energy| if self.signal > 0.0 { (energy / self.signal).sqrt() } else { 0.0 })
            .collect()
    }
}
