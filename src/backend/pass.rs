//! One sweep over the cells: what it does, and which buffers it reads and writes.

/// What a pass does to each cell that takes part. `F` is the right-hand side, and to *publish*
/// some fields is to write their outgoing characteristics and a child's replies to its parents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Publishes the state, before the first Runge-Kutta stage.
    Publish,
    /// `spare = a spare + F(state)`, then `state += b spare`, then publishes the state. The first
    /// stage has `a = 0`, so the last need not keep its `spare`.
    Stage { a: f64, b: f64, last: bool },
    /// Expands the state over the cell's next step `h = 2^rate_level`, as the Taylor terms
    /// `T_0 = state`, `T_k = h / k F(T_(k-1))` for k up to the degree, with no flux in `F`. Keeps
    /// their integral `h sum_k T_k / (k + 1)` in `spare` and publishes it. Cells that a finer one
    /// depends on also publish the integral over the first half step, to [`Buffer::HalfStep`].
    Predict,
    /// `state += F(spare)`, which ends a step, and then [`Action::Predict`] for the next.
    Correct,
}

impl Action {
    /// Whether it changes the state, and so needs the incoming characteristics.
    pub fn advances(self) -> bool {
        matches!(self, Self::Stage { .. } | Self::Correct)
    }
}

/// A level's buffers of characteristics. All number their slots alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Buffer {
    /// The two that swap at each of a cell's passes.
    Swap(usize),
    /// For multirate only: the integrals over the first half of a step.
    HalfStep,
    /// For multirate only: those of Taylor term `k`, below the degree, which the children's own
    /// predictors need. Only spans that feed children have slots here, and there are no replies.
    Term(usize),
}

/// One sweep over the cells.
#[derive(Clone, Copy, Debug)]
pub struct Pass<'a> {
    pub action: Action,
    /// How many passes came before it since the last [`Action::Publish`] or [`Action::Predict`].
    pub index: u64,
    /// The coarsest rate level that takes part. All finer ones do.
    pub coarsest: u8,
    /// What the forcings' shapes are multiplied by, as `[time_function][0..=degree]`. Entry 0 joins the
    /// `F` that changes the state, and entry `k` the `F` that makes Taylor term `k`. Most are
    /// exactly zero once their source is silent.
    pub amplitudes: &'a [f64],
}

impl Pass<'_> {
    /// The buffer that a rate level publishes to.
    pub fn target(&self, rate_level: u8) -> Buffer {
        Buffer::Swap((self.index >> rate_level) as usize % 2)
    }

    /// The buffer that holds what a rate level published in its pass before.
    pub fn source(&self, rate_level: u8) -> Buffer {
        Buffer::Swap(((self.index >> rate_level) as usize + 1) % 2)
    }

    /// The weighted buffers whose sum is a neighbour's integral over the step that `rate_level` ends now.
    pub fn lts_addends(&self, rate_level: u8, from_finer: bool) -> [(f64, Buffer); 2] {
        let first_half = (self.index >> rate_level) % 2 == 1;
        match (from_finer, first_half) {
            (true, _) => [(1.0, Buffer::Swap(0)), (1.0, Buffer::Swap(1))],
            (false, true) => [(1.0, Buffer::HalfStep), (0.0, Buffer::HalfStep)],
            (false, false) => [(1.0, self.source(rate_level + 1)), (-1.0, Buffer::HalfStep)],
        }
    }
}
