//! `anechoic completions`: a script that teaches a shell the commands and flags.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Result;

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic completions bash > ~/.local/share/bash-completion/completions/anechoic
  anechoic completions fish > ~/.config/fish/completions/anechoic.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "anechoic", &mut script);
    super::print(String::from_utf8_lossy(&script))
}
