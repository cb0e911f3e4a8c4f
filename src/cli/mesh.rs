//! `anechoic mesh`: writes a case's mesh with its medium.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::{CaseFlags, destination};
use crate::case::{Case, is_prepared};
use crate::format::{gmsh, vtkhdf};
use crate::parallel::World;
use crate::setup::{Whole, prepared};
use crate::{Error, Result};

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic mesh case.toml -o mesh.vtkhdf                  look at it in ParaView
  anechoic mesh case.toml -o mesh.h5                      prepare it once,
  srun anechoic run case.toml --set mesh.file=mesh.h5     and each rank reads only its share")]
pub struct Args {
    #[command(flatten)]
    case: CaseFlags,

    /// The file to write: .h5 (prepared, for large runs), .msh (Gmsh) or .vtkhdf (ParaView)
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: PathBuf,

    /// Replaces the file if it exists
    #[arg(long)]
    force: bool,
}

type Writer = fn(&Path, &Case, &Whole) -> Result<()>;

pub fn run(args: &Args) -> Result<()> {
    let Args { case: flags, output, force } = args;
    let write = writer(output)?;
    destination::require_vacant(output, *force)?;
    let case = flags.load(&World::alone())?;
    let source = prepared::path(&case);
    if let Some(source) = source.filter(|_| is_prepared(output)) {
        return Err(Error::input(format!("{} is prepared already", source.display()))
            .at(case.place("mesh.file"))
            .cure("one prepared mesh serves any number of ranks"));
    }

    destination::publish(output, |draft| {
        let whole = match source {
            Some(source) => prepared::read_whole(source, &case)?,
            None => Whole::build(&case)?,
        };
        let (file, cells) = (output.display(), whole.mesh.cells.len());
        tracing::info!("writing {file}: {cells} cells in the box {}", whole.bounds);
        write(draft, &case, &whole)
    })
}

fn writer(output: &Path) -> Result<Writer> {
    match destination::extension(output).as_str() {
        _ if is_prepared(output) => Ok(prepared::write),
        "msh" => Ok(|path, _, whole| gmsh::write(path, &whole.mesh, &whole.materials)),
        "vtkhdf" => Ok(|path, _, whole| vtkhdf::write_mesh(path, &whole.mesh, &whole.materials)),
        _ => Err(Error::input(format!("{} names no mesh format", output.display()))
            .cure("end it in .h5, .msh or .vtkhdf")),
    }
}
