//! The receivers that are live for one shot.

/// A shot's own receivers, as indices into those of the survey, with their channel numbers.
#[derive(Clone, Debug)]
pub struct Spread {
    /// The field record number that the survey's files give the shot.
    pub record: Option<u32>,
    /// A rolling spread of thousands of channels is a few of these.
    runs: Vec<Run>,
}

/// Consecutive receivers on consecutive channels.
#[derive(Clone, Copy, Debug)]
struct Run {
    channel: u32,
    receiver: u32,
    count: u32,
}

impl Spread {
    /// An empty one. A `record` of zero is none.
    pub fn of_record(record: u32) -> Self {
        Self { record: (record > 0).then_some(record), runs: Vec::new() }
    }

    /// Adds a receiver. A `channel` of zero is the one after the last.
    pub fn push(&mut self, channel: u32, receiver: usize) {
        let next = self.runs.last().map_or(1, |run| run.channel + run.count);
        let (channel, receiver) = (if channel > 0 { channel } else { next }, receiver as u32);
        match self.runs.last_mut() {
            Some(run) if channel == next && receiver == run.receiver + run.count => run.count += 1,
            _ => self.runs.push(Run { channel, receiver, count: 1 }),
        }
    }

    pub fn count(&self) -> usize {
        self.runs.iter().map(|run| run.count as usize).sum()
    }

    /// Each channel's number, with the index of its receiver.
    pub fn channels(&self) -> impl Iterator<Item = (u32, usize)> {
        let of_run = |&Run { channel, receiver, count }| {
            (0..count).map(move |k| (channel + k, (receiver + k) as usize))
        };
        self.runs.iter().flat_map(of_run)
    }
}
