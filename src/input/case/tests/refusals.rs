//! Each bad case gets an error with its cause, its place and its cure.

use super::{FULL, SMALL, assert_refused, parse};

#[test]
fn mistakes_in_the_file_are_named_with_their_line() {
    let mistakes: &[(&str, &str, &[&str])] = &[
        ("velocity", "velocty", &["unknown key `velocty` in [medium]", "line 6", "`velocity`?"]),
        ("[[source]]", "[[sources]]", &["line 8", "did you mean `source`?"]),
        ("[mesh]", "[Mesh]", &["line 1", "did you mean `mesh`?"]),
        ("end = 5", "end = 5\ndt = 1", &["line 14", "did you mean `step`?"]),
        ("end = 5", "end = 5\ndegree = 2", &["belongs under [solver]"]),
        ("end = 5", "", &["time.end is missing", "line 12"]),
        ("frequency = 2", "", &["source.frequency is missing", "line 8"]),
        ("velocity = 1500", "", &["medium.velocity is missing"]),
        ("min = [0, 0, 0]", "", &["mesh.min is missing"]),
        ("1500", "-1500", &["must be a positive", "-1500", "line 6"]),
        ("1500", "nan", &["finite", "line 6"]),
        ("1500", "1e200", &["1e100", "line 6"]),
        ("1500", "1500 m/s", &["not valid TOML", "line 6", "without units"]),
        ("1500", "1500,5", &["line 6", "decimal point"]),
        ("1500", "“v.sgy”", &["line 6", "straight quotes"]),
        ("1500", r#""models\salt.sgy""#, &["line 6", "single quotes"]),
        ("1500", r#""models\new.sgy""#, &["line 6", "escapes"]),
        ("450, 450, 20", "450, 20", &["three numbers", "line 9"]),
        ("450, 450, 20", "450,05, 20", &["not valid TOML", "line 9"]),
        ("450, 450, 20", "450, inf, 20", &["finite", "line 9"]),
        ("900, 300]", "900, 0]", &["the box is empty: z", "line 3"]),
        ("300]", "300]\nsize = 9\ncells = [1, 1, 1]", &["both `cells` and `size`", "line 4"]),
        ("300]", "300]\nfile = 'a.msh'", &["mesh.min has no effect", "line 2"]),
        ("end = 5", "end = 5\nend = 6", &["duplicate", "line 14"]),
        ("[time]", "[shots]\n[time]", &["[shots] has no positions", "line 12"]),
        ("[time]", "[receivers]\npoints = [\n[1, 2, 3],\n[1, 2],\n]\n[time]", &["line 15"]),
    ];
    for (from, to, phrases) in mistakes {
        assert_refused(parse(&SMALL.replace(from, to), &[]), phrases);
    }
    assert_refused(parse("", &[]), &["no source"]);
}

#[test]
fn mistakes_in_an_override_are_named_with_it() {
    let mistakes = [
        ("time.end", "needs a key, = and a value"),
        ("time.end=0", "positive"),
        ("time.step=1e-12", "at least time.end / 1e9"),
        ("time.end.x=1", "has no part"),
        ("tmie.end=1", "did you mean `time`?"),
        ("solver.degree=7", "from 1 to 6"),
        ("solver.degree=2.5", "whole number"),
        ("boundary.order=17", "from 0 to 16"),
        ("boundary.zmin=fre", "did you mean \"free\"?"),
        ("boundary.shift=-1", "zero or a positive"),
        ("medium.density=gardener", "did you mean \"gardner\"?"),
        ("medium.velocity.fastest=zzy", "fastest to the slowest"),
        ("medium.layer.1={ top = 400, velocity = 1 }", "increasing top"),
        ("medium.region.1.tag=2", "same tag"),
        ("source.frequency=3", "which one is meant?"),
        ("source.3.frequency=3", "no entry 3"),
        ("source.0.wavelet=absent.csv", "cannot read survey/absent.csv"),
        ("receivers.points=[1, 2, 3]", "three numbers"),
        ("receivers.points=[[1, 2, 3]", "not valid TOML"),
        ("receivers.grid.count=[4000000, 4000000, 4000000]", "the limit is 4000000"),
    ];
    for (assignment, phrase) in mistakes {
        assert_refused(parse(FULL, &[assignment]), &[phrase, &format!("--> --set {assignment}")]);
    }
}

#[test]
fn keys_that_contradict_each_other_are_refused() {
    assert_refused(parse(SMALL, &["mesh.size=9", "mesh.cells=[1, 1, 1]"]), &["both"]);
    assert_refused(parse(SMALL, &["source.amplitude=0"]), &["other than zero", "--set"]);
    assert_refused(parse(SMALL, &["source.start=1", "source.delay=2"]), &["both"]);
    assert_refused(parse(SMALL, &["source.weights=[1, 2]"]), &["2 weights for 1"]);
    assert_refused(parse(SMALL, &["source.direction=[0, 0, 0]"]), &["points nowhere"]);
    assert_refused(parse(SMALL, &["output.segy=true"]), &["no receivers"]);
    assert_refused(parse(SMALL, &["medium.region={ tag = 1, velocity = 2 }"]), &["mesh.file"]);
    assert_refused(parse(SMALL, &["source.frequency=1", "source.wavelet=w.csv"]), &["both"]);
}
