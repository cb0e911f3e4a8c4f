//! `anechoic init`, and the examples that it writes.

use std::fs;

use crate::support::{Folder, repository};

#[test]
fn init_lists_and_writes_every_file_of_configs() {
    let folder = Folder::new();
    let listing = folder.anechoic(&["init"]).succeeds().stdout;
    for entry in repository("configs").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(listing.lines().any(|line| line.starts_with(&format!("{name} "))), "{name}");
        folder.anechoic(&["init", name, "new folder"]).succeeds().says(&["anechoic run"]);
        let written = folder.read(&format!("new folder/{name}.toml"));
        assert_eq!(written, fs::read_to_string(&path).unwrap());
    }
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("demo.toml", "mine");
    folder.anechoic(&["init", "demo"]).is_refused(&["demo.toml already exists"]);
    assert_eq!(folder.read("demo.toml"), "mine");
}

#[test]
fn init_suggests_the_nearest_example() {
    Folder::new().anechoic(&["init", "dmeo"]).is_refused(&["did you mean demo?"]);
}
