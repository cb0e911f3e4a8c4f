//! ParaView's `.series` file: the files of the frames with their times, as JSON.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::Series;
use crate::format::atomic_file;
use crate::{Error, Result};

const HEAD: &str = "{\"file-series-version\": \"1.0\", \"files\": [";
const TAIL: &str = "\n]}\n";

/// A list that grows in place, and is valid JSON after each frame.
pub struct FrameList {
    path: PathBuf,
    file: File,
    /// Where the tail begins.
    end: u64,
}

impl FrameList {
    /// Replaces the list in the folder by that of the frames so far.
    pub fn create(folder: &Path, series: &Series) -> Result<Self> {
        let path = folder.join(Series::LIST);
        let entries = series.frames.iter().enumerate().map(|(index, of)| entry(index, of.time));
        let text = HEAD.to_owned() + &entries.collect::<String>();
        atomic_file::replace(&path, text.clone() + TAIL)?;
        let file = File::options().write(true).open(&path).map_err(|e| Error::writing(&path, e))?;
        Ok(Self { path, file, end: text.len() as u64 })
    }

    pub fn append(&mut self, frame: usize, time: f64) -> Result<()> {
        let text = entry(frame, time) + TAIL;
        let written = self.file.write_all_at(text.as_bytes(), self.end);
        self.end += (text.len() - TAIL.len()) as u64;
        written.map_err(|cause| Error::writing(&self.path, cause))
    }
}

fn entry(frame: usize, time: f64) -> String {
    let separator = if frame > 0 { "," } else { "" };
    format!("{separator}\n{}", json!({ "name": Series::frame_file(frame), "time": time }))
}
