//! The command line itself: help, completions and mistakes in the flags.

use std::process::Command;

use crate::support::Folder;

#[test]
fn help_shows_examples() {
    let help = Folder::new().anechoic(&["--help"]).succeeds().stdout;
    assert!(help.contains("Examples:\n  anechoic init"), "{help}");
}

#[test]
fn bash_completes_flags_and_examples() {
    let script = Folder::new().anechoic(&["completions", "bash"]).succeeds().stdout;
    assert!(script.contains("--quiet"), "{script}");
    let complete = |command: &str, word: &str| {
        let tab = format!(
            "{script}\nCOMP_WORDS=(anechoic {command} {word}) COMP_CWORD=2\n\
             _anechoic anechoic {word} {command}; echo \"${{COMPREPLY[*]}}\""
        );
        let output = Command::new("bash").args(["-c", &tab]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(complete("run", "--res"), "--resume\n");
    assert_eq!(complete("init", "se"), "seam-small seam\n");
}

#[test]
fn an_unknown_flag_is_bad_usage() {
    Folder::new().anechoic(&["--loud"]).is_refused(&["--loud"]);
}
