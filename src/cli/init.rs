//! `anechoic init`: writes one of the examples of `configs/`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::display::nearest;
use crate::{Error, Result};

macro_rules! embed {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../configs/", $name, ".toml")))),*]
    };
}

/// Each example's name and text. Its first line says what it is, and the commands that run it
/// follow in an indented comment.
const EXAMPLES: &[(&str, &str)] = embed![
    "demo",
    "land",
    "ocean-bottom",
    "underwater",
    "ultrasound",
    "room",
    "cube-centre",
    "cube-offset",
    "cube-centre-free",
    "cube-offset-free",
    "seam-small",
    "seam"
];

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic init                  list the examples
  anechoic init demo             write demo.toml here
  anechoic init seam survey      write survey/seam.toml")]
pub struct Args {
    /// The example to write. Without it, the examples are listed
    name: Option<String>,

    /// The folder to write NAME.toml in, which is made if need be [default: the current one]
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let Some(asked) = &args.name else { return super::print(listing()) };
    let (name, text) = find(asked.trim_end_matches(".toml"))?;
    let directory = args.directory.as_deref().unwrap_or(Path::new(""));
    let path = directory.join(format!("{name}.toml"));
    if directory.is_file() {
        return Err(Error::input(format!("{} is a file, not a folder", directory.display()))
            .cure(format!("name a folder to write {name}.toml in, or none for the current one")));
    }
    fs::create_dir_all(directory).map_err(|cause| Error::writing(directory, cause))?;
    write_new(&path, text)?;

    let commands = text.lines().filter_map(|line| line.strip_prefix("#     anechoic "));
    let commands: String = commands.map(|command| format!("\n  anechoic {command}")).collect();
    let there = if args.directory.is_some() { ", in that folder" } else { "" };
    tracing::info!("wrote {}. Next{there}:{commands}", path.display());
    Ok(())
}

pub fn names() -> Vec<&'static str> {
    EXAMPLES.iter().map(|&(name, _)| name).collect()
}

fn listing() -> String {
    let title =
        |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
    EXAMPLES.iter().map(|(name, text)| format!("{name:18}{}\n", title(text))).collect()
}

fn find(asked: &str) -> Result<(&'static str, &'static str)> {
    EXAMPLES.iter().copied().find(|&(name, _)| name == asked).ok_or_else(|| {
        let names = names();
        let guess = nearest(asked, &names).map(|near| format!("did you mean {near}? "));
        Error::input(format!("there is no example named {asked:?}")).cure(format!(
            "{}The examples are {}",
            guess.unwrap_or_default(),
            names.join(", ")
        ))
    })
}

/// Writes a file that does not exist yet, and leaves no part of it behind on failure.
fn write_new(path: &Path, text: &str) -> Result<()> {
    let mut file = File::create_new(path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{} already exists", path.display()))
            .cure("name another folder, as in `anechoic init NAME DIR`, or move that file away"),
        _ => Error::writing(path, cause),
    })?;
    file.write_all(text.as_bytes()).map_err(|cause| {
        let _ = fs::remove_file(path);
        Error::writing(path, cause)
    })
}
