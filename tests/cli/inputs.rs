//! The cases in `tests/inputs`: files as users bring them.

use std::fs;
use std::path::Path;

use toml::{Table, Value};

use crate::support::{Folder, peak, repository};

fn number(value: &Value) -> f64 {
    value.as_float().or(value.as_integer().map(|integer| integer as f64)).unwrap()
}

fn list<'a>(expect: &'a Table, key: &str) -> &'a [Value] {
    expect.get(key).map_or(&[], |list| list.as_array().unwrap())
}

/// Whether a message of this kind, apart from its place and the files' names, has a word that starts
/// with one of these.
fn says(log: &str, kind: &str, words: &[Value], files: &[String]) -> bool {
    let (mut text, mut is_within) = (String::new(), false);
    for line in log.lines() {
        is_within = line.starts_with(kind) || (is_within && line.starts_with(' '));
        if is_within && !line.contains("-->") {
            text += &files.iter().fold(line.to_owned(), |line, file| line.replace(file, ""));
        }
    }
    let text = text.to_lowercase();
    words.iter().any(|word| {
        let mut found = text.match_indices(word.as_str().unwrap());
        found.any(|(at, _)| !text[..at].ends_with(char::is_alphabetic))
    })
}

fn check(case: &Path) -> Result<(), String> {
    let folder = Folder::new();
    let names = fs::read_dir(case).unwrap().map(|entry| entry.unwrap().file_name());
    let files = Vec::from_iter(names.map(|name| name.into_string().unwrap()));
    files.iter().for_each(|name| folder.write(name, fs::read(case.join(name)).unwrap()));
    let expect: Table = folder.read("expect.toml").parse().unwrap();
    let checked = folder.anechoic(&["check", "case.toml", "--threads", "1", "--json"]);
    let has = |keys: &[&str]| keys.iter().any(|key| expect.contains_key(*key));
    match checked.code {
        Some(2) if says(&checked.stderr, "error:", list(&expect, "refuse"), &files) => {
            return Ok(());
        }
        Some(0) if says(&checked.stderr, "warning:", list(&expect, "warn"), &files) => {
            return Ok(());
        }
        Some(0) if has(&["check", "peak", "position", "name"]) => {}
        _ => return Err(checked.stderr),
    }

    let tolerance = expect.get("tolerance").map_or(1e-3, number);
    let compare = |name: &str, found: f64, expected: f64, slack: f64| {
        let is_near = (found - expected).abs() <= slack;
        is_near.then_some(()).ok_or(format!("{name} is {found}, not {expected}"))
    };
    for (key, value) in expect.get("check").and_then(Value::as_table).into_iter().flatten() {
        compare(
            key,
            checked.json()[key].as_f64().unwrap(),
            number(value),
            tolerance * number(value),
        )?;
    }
    if !has(&["peak", "position", "name"]) {
        return Ok(());
    }
    let traces = folder.run(1, "out", &[]);
    if let Some(expected) = expect.get("peak").map(number) {
        compare("the peak", peak(traces.pressure.concat()), expected, tolerance * expected)?;
    }
    let positions = list(&expect, "position");
    if has(&["position"]) {
        compare(
            "the count of receivers",
            traces.position.len() as f64,
            positions.len() as f64,
            0.0,
        )?;
    }
    let coordinates = positions.iter().flat_map(|point| point.as_array().unwrap());
    for (&found, expected) in traces.position.as_flattened().iter().zip(coordinates) {
        compare("a coordinate", found, number(expected), 0.01)?;
    }
    let mut names = traces.name.iter().zip(list(&expect, "name"));
    match names.find(|(found, expected)| expected.as_str() != Some(found)) {
        Some((found, expected)) => Err(format!("a name is {found:?}, not {expected}")),
        None => Ok(()),
    }
}

#[test]
fn each_input_is_read_as_it_states_or_refused_with_the_cause() {
    let cases =
        fs::read_dir(repository("tests/inputs")).unwrap().map(|entry| entry.unwrap().path());
    let cases = cases.filter(|case| case.is_dir());
    let results: Vec<_> = cases.map(|case| (check(&case), case)).collect();
    let wrong = results.iter().filter_map(|(result, case)| {
        result.as_ref().err().map(|fault| format!("{}: {fault}\n", case.display()))
    });
    assert!(results.len() > 30);
    assert_eq!(String::from_iter(wrong), "");
}
