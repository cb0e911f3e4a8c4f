//! The command line itself: help, completions and mistakes in the flags.

use crate::support::Folder;

#[test]
fn help_shows_examples() {
    let help = Folder::new().anechoic(&["--help"]).succeeds().stdout;
    assert!(help.contains("Examples:\n  anechoic init"), "{help}");
}

#[test]
fn completions_name_the_flags() {
    let script = Folder::new().anechoic(&["completions", "bash"]).succeeds().stdout;
    assert!(script.contains("--quiet"), "{script}");
}

#[test]
fn an_unknown_flag_is_bad_usage() {
    Folder::new().anechoic(&["--loud"]).is_refused(&["--loud"]);
}
