//! The changing fields of one level, in blocks.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::kernel::{Fields, LevelPass, Workspace};
use super::lanes::{Lanes, Real};
use super::pages::Pages;
use super::tables::Tables;
use super::workers;
use crate::Result;
use crate::backend::Group;

/// The least and most vectors of state in one job. A smaller job is not worth waking a thread for,
/// and a larger one leaves threads idle at the end of a pass.
const JOB_VECTORS: Range<usize> = 640..5120;

pub struct Blocks<V> {
    /// As `[block][value][lane]`, with the values of [`crate::backend::Layout`].
    state: Pages<V>,
    residual_or_integral: Pages<V>,
    quiet: Vec<bool>,
    /// How many values a cell has.
    values: usize,
    /// Runs of blocks that share a group and a rate level.
    runs: Vec<(Group, u8, Range<usize>)>,
    workspaces: Vec<Workspace<V>>,
    pub elapsed: Duration,
}

impl<V: Lanes> Blocks<V> {
    pub fn new(tables: &Tables<V>) -> Result<Self> {
        let (count, values) = (tables.blocks.len(), tables.layout.values());
        let mut runs = Vec::new();
        for run in tables.blocks.chunk_by(|a, b| (a.group, a.rate_level) == (b.group, b.rate_level))
        {
            let start = runs.last().map_or(0, |(_, _, blocks): &(_, _, Range<usize>)| blocks.end);
            runs.push((run[0].group, run[0].rate_level, start..start + run.len()));
        }
        let threads = rayon::current_num_threads().min(count);
        Ok(Self {
            state: Pages::new(count * values)?,
            residual_or_integral: Pages::new(count * values)?,
            quiet: vec![false; count],
            values,
            runs,
            workspaces: (0..threads).map(|_| Workspace::new(&tables.layout)).collect(),
            elapsed: Duration::ZERO,
        })
    }

    /// Puts the fields at rest. With `quiet`, blocks are skipped until a wave reaches them.
    pub fn clear(&mut self, quiet: bool) {
        self.state.clear();
        self.residual_or_integral.clear();
        self.quiet.fill(quiet);
        self.workspaces.iter_mut().for_each(|workspace| workspace.updates = 0);
        self.elapsed = Duration::ZERO;
    }

    pub fn activate(&mut self, block: usize) {
        self.quiet[block] = false;
    }

    /// A block's state, unless it is known to be zero.
    pub fn active_state(&self, block: usize) -> Option<&[V]> {
        (!self.quiet[block]).then(|| self.state(block))
    }

    pub fn state(&self, block: usize) -> &[V] {
        &self.state[block * self.values..][..self.values]
    }

    /// Replaces one cell's state.
    pub fn set(&mut self, (block, lane): (usize, usize), values: &[f64]) {
        self.quiet[block] &= values.iter().all(|&value| value == 0.0);
        for (vector, &value) in self.state[block * self.values..].iter_mut().zip(values) {
            vector.lanes_mut()[lane] = V::Real::round_from(value);
        }
    }

    /// How often a cell's right-hand side has been evaluated.
    pub fn updates(&self) -> u64 {
        self.workspaces.iter().map(|workspace| workspace.updates).sum()
    }

    /// Does a pass on one group, calling `poll` now and then.
    pub fn update(&mut self, level: &LevelPass<V>, group: Group, poll: &mut dyn FnMut()) {
        let mut due: Vec<Range<usize>> = Vec::new();
        for (_, _, run) in
            self.runs.iter().filter(|run| run.0 == group && run.1 <= level.pass.coarsest)
        {
            match due.last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => due.push(run.clone()),
            }
        }
        for blocks in due {
            let start = Instant::now();
            self.update_run(level, blocks, poll);
            self.elapsed += start.elapsed();
        }
    }

    fn update_run(&mut self, level: &LevelPass<V>, blocks: Range<usize>, poll: &mut dyn FnMut()) {
        let values = self.values;
        let share = blocks.len() * values / (8 * self.workspaces.len());
        let each = share.clamp(JOB_VECTORS.start, JOB_VECTORS.end).div_ceil(values);
        let range = blocks.start * values..blocks.end * values;
        let state = self.state[range.clone()].chunks_mut(each * values);
        let residual_or_integral = self.residual_or_integral[range].chunks_mut(each * values);
        let quiet = self.quiet[blocks.clone()].chunks_mut(each);
        let jobs = blocks.step_by(each).zip(state.zip(residual_or_integral).zip(quiet));
        workers::distribute(
            jobs,
            &mut self.workspaces,
            poll,
            |(first, ((state, residual_or_integral), quiet)), workspace| {
                let fields = state
                    .chunks_exact_mut(values)
                    .zip(residual_or_integral.chunks_exact_mut(values))
                    .zip(quiet);
                for (number, ((state, residual_or_integral), quiet)) in (first..).zip(fields) {
                    level.update(number, Fields { state, residual_or_integral, quiet }, workspace);
                }
            },
        );
    }
}
