//! From what the receivers' balls recorded to what points at their centres would have.

use rayon::prelude::*;

use crate::ball::{Ball, Filter, near_field};
use crate::discretize::SampleTimes;
use crate::mesh::Tree;
use crate::problem::Source;
use crate::problem::wavelet::Wavelet;
use crate::space::{Bounds, moved};

/// The filters of one shot.
pub struct Deconvolution {
    pub times: SampleTimes,
    receivers: Vec<Receiver>,
    wavelets: Vec<Wavelet>,
    /// Whether the field begins with a pressure. It is then even in time, and its velocity odd.
    is_even: bool,
}

struct Receiver {
    ball: Ball,
    /// One for each channel.
    filters: Vec<Filter>,
    /// For each wavelet of the sources that overlap it, the filters of [`near_field`].
    near_fields: Vec<(usize, [Filter; 4])>,
}

impl Deconvolution {
    /// `None` where sources and receivers are points.
    pub fn new(
        times: &SampleTimes,
        sources: &[(Source, Ball)],
        receivers: &[Ball],
        (channels, is_even): (usize, bool),
    ) -> Option<Self> {
        let (design, near_design) = (times.filters.as_ref()?, times.near_field()?);
        let mut wavelets: Vec<Wavelet> =
            sources.iter().map(|(source, _)| source.wavelet.clone()).collect();
        let mut first_with_key = std::collections::HashMap::new();
        let wavelet_of: Vec<usize> = wavelets
            .iter()
            .enumerate()
            .map(|(at, wavelet)| *first_with_key.entry(wavelet.key()).or_insert(at))
            .collect();
        wavelets.truncate(wavelet_of.iter().max().map_or(0, |last| last + 1));

        let tree = Tree::new(sources.iter().map(|(_, ball)| ball.centre).zip(0..).collect());
        let largest = sources.iter().fold(0.0, |largest, (_, ball)| ball.radius.max(largest));
        let receiver = |ball: &Ball| {
            let mut near = Vec::new();
            let reach = Bounds::around([ball.centre]).grown(ball.radius + largest);
            tree.visit(&reach, &mut |_, source| near.push((wavelet_of[source], source)));
            near.retain(|&(_, source)| sources[source].0.amplitude != 0.0);
            near.sort_unstable();
            let mut near_fields: Vec<(usize, [Filter; 4])> = Vec::new();
            for (wavelet, source) in near {
                let (source, its_ball) = &sources[source];
                let Some(filters) =
                    near_field((its_ball, source.direction), ball, &near_design, channels)
                else {
                    continue;
                };
                if near_fields.last().is_none_or(|last| last.0 != wavelet) {
                    near_fields.push((
                        wavelet,
                        filters.each_ref().map(|of| Filter(vec![0.0; of.0.len()])),
                    ));
                }
                let sums = near_fields.last_mut().into_iter().flat_map(|last| &mut last.1);
                for (sum, tap) in
                    sums.flat_map(|sum| &mut sum.0).zip(filters.iter().flat_map(|of| &of.0))
                {
                    *sum += source.amplitude * tap;
                }
            }
            let filters =
                (0..channels).map(|channel| design.deconvolution(ball.crossing_time(channel)));
            Receiver { ball: ball.clone(), filters: filters.collect(), near_fields }
        };
        Some(Self {
            times: times.clone(),
            receivers: receivers.par_iter().map(receiver).collect(),
            wavelets,
            is_even,
        })
    }

    /// Deconvolves the rows so far. Returns those from t = 0 that later rows cannot change, each as
    /// `[receiver][p, ux, uy, uz]`.
    pub fn apply(&self, rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let SampleTimes { lead, samples_per_tap, interval, lookahead, .. } = self.times;
        let (lead, per_tap) = (lead as isize, samples_per_tap as isize);
        let row = |sample: isize| {
            let mut values = Vec::with_capacity(rows[0].len());
            for Receiver { ball, filters, near_fields } in &self.receivers {
                let first = values.len();
                let at = |channel: usize, later: isize| {
                    let row = lead + sample + later;
                    let before_start =
                        if channel == 0 { 1.0 } else { -1.0 } * f64::from(self.is_even);
                    if row < 0 {
                        before_start * rows[row.unsigned_abs()][first + channel]
                    } else {
                        rows[row as usize][first + channel]
                    }
                };
                let filtered =
                    |channel: usize| filters[channel].apply(|tap| at(channel, tap * per_tap));
                values.push(filtered(0));
                if filters.len() > 1 {
                    let rate =
                        (8.0 * (at(0, 1) - at(0, -1)) - (at(0, 2) - at(0, -2))) / (12.0 * interval);
                    let along = [filtered(1) + ball.coupling * rate, filtered(2), filtered(3)];
                    values
                        .extend((0..3).fold([0.0; 3], |sum, k| moved(sum, along[k], ball.axes[k])));
                }
                let time = |tap: isize| (sample + tap * per_tap) as f64 * interval;
                for (wavelet, filters) in near_fields {
                    let wavelet = &self.wavelets[*wavelet];
                    let far = filters[0].0.len() as isize;
                    if time(far) < wavelet.start()
                        || time(-far) > wavelet.end() && !wavelet.leaves_a_flow()
                    {
                        continue;
                    }
                    let value = |tap| if time(tap) < 0.0 { 0.0 } else { wavelet.value(time(tap)) };
                    values[first] += filters[0].apply(value);
                    for (value, filter) in values[first + 1..].iter_mut().zip(&filters[1..]) {
                        *value += filter.apply(|tap| wavelet.causal_integral(time(tap)));
                    }
                }
            }
            values
        };
        (0..rows.len() as isize - lead - lookahead as isize).into_par_iter().map(row).collect()
    }
}
