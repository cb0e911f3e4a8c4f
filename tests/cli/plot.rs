//! `anechoic plot`, judged by the pixels that it draws.

use std::fs::File;
use std::io::BufReader;

use hdf5::types::VarLenUnicode;

use crate::support::{CUBE, Folder};

const SLICE: &str = "[[output.slice]]\naxis = \"y\"\nat = 0.52\ninterval = 0.5\n";

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Picture {
    fn read(folder: &Folder, name: &str) -> Self {
        let file = BufReader::new(File::open(folder.path(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        Self { width, pixels: bytes.as_chunks().0.to_vec() }
    }

    /// The left, top, right and bottom of the first panel, from the first long dark line.
    fn frame(&self) -> [usize; 4] {
        let dark = |at: &usize| self.pixels[*at] == [20; 3];
        let mut start = (0..).find(|&at| (at..at + 200).all(|at| dark(&at))).unwrap();
        // A tick may lengthen the line: the corner is where another one runs down.
        while !(0..100).all(|row| dark(&(start + row * self.width))) {
            start += 1;
        }
        let down = |at: usize| (at..).step_by(self.width).take_while(dark).count();
        let right = (start + 10..).find(|&at| down(at) > 100).unwrap();
        let (left, top) = (start % self.width, start / self.width);
        [left, top, right % self.width, top + down(right)]
    }

    /// The middle of the pixels of some colour, as fractions of the first panel.
    fn middle_of(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> Option<[f64; 2]> {
        let [left, top, right, bottom] = self.frame();
        let inside = (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y)));
        let found: Vec<_> =
            inside.filter(|(x, y)| is_wanted(self.pixels[y * self.width + x])).collect();
        let (x, y) = found.iter().fold((0, 0), |sum, (x, y)| (sum.0 + x - left, sum.1 + y - top));
        let fraction = |sum: usize, length: usize| sum as f64 / (found.len() * length) as f64;
        (!found.is_empty()).then(|| [fraction(x, right - left), fraction(y, bottom - top)])
    }
}

fn is_red([red, _, blue]: [u8; 3]) -> bool {
    i32::from(red) > i32::from(blue) + 80
}

fn is_blue([red, green, blue]: [u8; 3]) -> bool {
    is_red([blue, green, red])
}

#[track_caller]
fn assert_near(found: Option<[f64; 2]>, expected: [f64; 2]) {
    let found = found.expect("the colour is in the panel");
    assert!((0..2).all(|i| (found[i] - expected[i]).abs() < 0.02), "{found:?}");
}

/// Writes a line of 50 receivers that runs towards -x, with 101 samples of `value` each.
fn write_line(folder: &Folder, origin: f64, size: f64, value: impl Fn(usize, usize) -> f64) {
    write_traces(folder, |r| [origin - size * f64::from(r), origin, 0.0], size, value);
}

/// Writes 50 receivers, with the source at number 20 and 101 samples `interval` apart.
fn write_traces(
    folder: &Folder,
    position: impl Fn(u8) -> [f64; 3],
    interval: f64,
    value: impl Fn(usize, usize) -> f64,
) {
    let file = hdf5::File::create(folder.path("scratch.h5")).unwrap();
    let put = |name, shape: &[usize], values: Vec<f64>| {
        file.new_dataset::<f64>().shape(shape).create(name).unwrap().write_raw(&values).unwrap()
    };
    put("time", &[101], (0..101).map(|k| interval * f64::from(k)).collect());
    put("position", &[50, 3], (0..50).flat_map(&position).collect());
    put("source_position", &[1, 3], position(20).to_vec());
    put("pressure", &[50, 101], (0..5050).map(|at| value(at / 101, at % 101)).collect());
    let names: Vec<VarLenUnicode> = (0..50).map(|r| format!("é{r}").parse().unwrap()).collect();
    file.new_dataset_builder().with_data(&names).create("name").unwrap();
    file.close().unwrap();
    // A process that another test starts meanwhile inherits HDF5's lock, but not on a copy.
    folder.write("out/traces.h5", std::fs::read(folder.path("scratch.h5")).unwrap());
    std::fs::remove_file(folder.path("scratch.h5")).unwrap();
}

fn blobs(receiver: usize, sample: usize) -> f64 {
    let blob = |r: f64, s: f64| {
        (-((receiver as f64 - r).powi(2) + (sample as f64 - s).powi(2)) / 4.0).exp()
    };
    blob(12.0, 30.0) - blob(37.0, 80.0)
}

#[test]
fn a_gather_has_offset_across_and_time_downwards_at_any_scale() {
    for (origin, size, amplitude) in [(0.0, 1.0, 1.0), (0.0, 1e-6, 1e-60), (6.5e6, 12.5, 1e30)] {
        let folder = Folder::new();
        write_line(&folder, origin, size, |r, s| amplitude * blobs(r, s));
        folder.anechoic(&["plot", "out", "--gain", "0"]).succeeds();
        let gather = Picture::read(&folder, "out/gather.png");
        assert_near(gather.middle_of(is_red), [0.75, 0.3]);
        assert_near(gather.middle_of(is_blue), [0.25, 0.8]);
    }
}

#[test]
fn a_cable_and_a_well_get_a_panel_each_and_strays_a_picture_of_their_own() {
    let folder = Folder::new();
    let position = |r: u8| match r {
        0..24 => [f64::from(r), 0.0, 0.0],
        24..48 => [5.0, 0.0, f64::from(r - 23)],
        _ => [40.0, f64::from(r), 3.0],
    };
    write_traces(&folder, position, 1.0, blobs);
    let listed = folder.anechoic(&["plot", "out", "--gain", "0"]).succeeds().stdout;
    assert_eq!(listed, "out/gather-points.png\nout/gather.png\n");
    let gather = Picture::read(&folder, "out/gather.png");
    assert_near(gather.middle_of(is_red), [12.5 / 24.0, 0.3]);
    assert_eq!(gather.middle_of(is_blue), None);
}

#[test]
fn options_choose_the_window_the_receivers_and_the_scale() {
    let folder = Folder::new();
    write_line(&folder, 0.0, 1.0, blobs);
    let gather = |options: &str| {
        let args = format!("plot out -o other --width 1000 {options}");
        assert_eq!(
            folder.anechoic(&args.split(' ').collect::<Vec<_>>()).succeeds().stdout,
            "other/gather.png\n"
        );
        Picture::read(&folder, "other/gather.png")
    };
    let part = gather("--from 20 --to 60 --receivers 1-25");
    assert_near(part.middle_of(is_red), [0.5, 0.25]);
    assert_eq!((part.width, part.middle_of(is_blue)), (1000, None));
    assert_eq!(gather("--limit 100").middle_of(is_red), None);
    let late = gather("--gain 4");
    assert!(late.middle_of(is_red).is_none() && late.middle_of(is_blue).is_some());
}

#[test]
fn silence_is_blank_and_values_that_are_not_finite_are_marked() {
    let folder = Folder::new();
    write_line(&folder, 0.0, 1.0, |_, sample| if sample > 80 { f64::NAN } else { 0.0 });
    folder.anechoic(&["plot", "out"]).succeeds();
    let gather = Picture::read(&folder, "out/gather.png");
    assert_eq!(gather.middle_of(|colour| is_red(colour) || is_blue(colour)), None);
    assert_near(gather.middle_of(|colour| colour == [222, 205, 165]), [0.5, 0.895]);
    folder.anechoic(&["plot", "out", "--receivers", "3-5"]).succeeds();
}

#[test]
fn a_run_leaves_its_model_with_depth_downwards_and_the_command_adds_the_rest() {
    let layer = "[[medium.layer]]\ntop = 0.66\nvelocity = 2.0\ndensity = 2.0\n";
    let folder = Folder::with_case(&format!("{CUBE}{layer}{SLICE}"));
    folder.run(1, "out", &["output.energy_interval=0.5", "receivers.velocity=true", "time.end=3"]);
    for name in ["gather", "energy", "slice-1"] {
        assert!(folder.path(&format!("out/{name}.png")).exists(), "{name}");
    }
    assert!(!folder.path("out/slice-1.gif").exists());
    let model = Picture::read(&folder, "out/model.png");
    assert_near(model.middle_of(|colour| colour == [255, 214, 0]), [0.45, 0.57]);
    assert_near(
        model.middle_of(|[red, green, _]| red > 240 && green > 225 && green < 235),
        [0.5, 0.83],
    );

    let listed = folder.anechoic(&["plot", "out", "--times", "2.5", "--width", "800"]).succeeds();
    for name in ["gather-uz.png", "density.png", "map.png", "slice-1.gif"] {
        assert!(listed.stdout.contains(name), "{name}");
    }
    // At the wavelet's peak the pressure is high around the source.
    let [x, z] = Picture::read(&folder, "out/slice-1.png").middle_of(is_red).unwrap();
    assert!((x - 0.45).hypot(z - 0.57) < 0.15, "{x}, {z}");
    let mut gif = gif::Decoder::new(File::open(folder.path("out/slice-1.gif")).unwrap()).unwrap();
    assert_eq!(std::iter::from_fn(|| gif.read_next_frame().unwrap().map(drop)).count(), 7);
    folder.anechoic(&["plot", "out", "--times", "9"]).is_refused(&["no frame near 9 s"]);
}

#[test]
fn each_shot_is_drawn_in_its_folder() {
    let shots = "[shots]\npoints = [[0.2, 0.5, 0.3], [0.8, 0.5, 0.6]]\n";
    let folder = Folder::with_case(&format!("{CUBE}{shots}"));
    folder.anechoic(&["run", "case.toml", "--set", "time.end=0.2"]).succeeds();
    folder.anechoic(&["plot", "case-out", "-o", "pictures", "--width", "800"]).succeeds();
    for (shot, source) in [(1, [0.2, 0.3]), (2, [0.8, 0.6])] {
        let model = Picture::read(&folder, &format!("pictures/shot-000{shot}/model.png"));
        assert_near(model.middle_of(|colour| colour == [255, 214, 0]), source);
    }
}

#[test]
fn what_cannot_be_drawn_is_refused_with_its_cause() {
    let folder = Folder::new();
    folder.anechoic(&["plot", "nowhere"]).is_refused(&["nowhere is not a folder"]);
    folder.anechoic(&["plot", "."]).is_refused(&["holds no results"]);
    write_line(&folder, 0.0, 1.0, blobs);
    let plot = |flag, value| folder.anechoic(&["plot", "out", flag, value]);
    plot("--receivers", "40-51").is_refused(&["no receiver 51", "the last is 50"]);
    plot("--from", "200").is_refused(&["from 0 s to 100 s"]);
    plot("--clip", "nan").is_refused(&["not a finite number"]);
    folder.write("out/energy.csv", "time,energy\n0,1\nlater,2\n");
    plot("--gain", "1").is_refused(&["energy.csv, line 3"]);
    folder.write("out/traces.h5", "not HDF5");
    plot("--gain", "1").is_refused(&["cannot read out/traces.h5"]);
}
