//! Raw, RSF, npy, HDF5 and text grids: their axes, their units and their refusals.

use super::*;

const SHAPE: [usize; 3] = [4, 3, 2];

/// The numbered samples, with these axes from the fastest to the slowest.
pub fn in_order([fast, middle, slow]: [usize; 3], shape: [usize; 3]) -> Vec<f32> {
    let value = |[k, j, i]: [usize; 3]| {
        let mut sample = [0; 3];
        (sample[fast], sample[middle], sample[slow]) = (i, j, k);
        numbered(sample) as f32
    };
    indices(all_samples([shape[slow], shape[middle], shape[fast]])).map(value).collect()
}

fn little(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn rsf(header: &str, values: &[f32]) -> Vec<u8> {
    [header.as_bytes(), b"\n\x0c\x0c\x04", &little(values)].concat()
}

pub fn npy(dictionary: &str, values: &[f32]) -> Vec<u8> {
    let length = (dictionary.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], dictionary.as_bytes(), &little(values)].concat()
}

#[test]
fn raw_samples_are_read_in_all_six_orders() {
    for name in ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"] {
        let order = [0, 1, 2].map(|place| usize::from(name.as_bytes()[place] - b'x'));
        let folder = Folder::with("v.dat", little(&in_order(order, SHAPE)));
        let keys =
            format!("file = 'v.dat', shape = [4, 3, 2], spacing = [1, 2, 3], fastest = '{name}'");
        let grid = folder.grid(&keys).unwrap();
        assert_numbered(&grid, SHAPE);
        assert_eq!(grid.bounds().max, [3.0, 4.0, 3.0]);
    }
}

#[test]
fn a_raw_file_needs_keys_that_fit_it() {
    let folder = Folder::with("v.bin", raw(SHAPE, numbered));
    for (keys, phrases) in [
        ("shape = [4, 3, 2], spacing = [1, 1, 1]", ["order of the axes", "fastest = "]),
        ("shape = [4, 3, 2], fastest = 'zyx'", ["spacing along x", "spacing = "]),
        ("fastest = 'zyx'", ["raw", "`shape`"]),
        ("shape = [4, 3, 3], fastest = 'zyx'", ["96 bytes", "144 bytes"]),
        ("shape = [4, 3, 1], fastest = 'zyx'", ["24 samples", "12 samples"]),
        ("type = 'float'", ["\"float\"", "f32"]),
        ("format = 'zgy'", ["\"zgy\"", "segy"]),
    ] {
        assert_refused(folder.grid(&format!("file = 'v.bin', {keys}")), &phrases);
    }
}

#[test]
fn an_unlikely_value_is_refused_with_the_key_that_settles_it() {
    let swapped = f32::from_bits(2000f32.to_bits().swap_bytes());
    for (stored, phrase, key) in [
        (2.0, "km/s", "scale = 1000"),
        (5e-4, "s/m", "quantity = \"slowness\""),
        (2.5e-7, "s^2/m^2", "quantity = \"slowness_squared\""),
        (swapped, "byte order", "type = \"f32be\""),
    ] {
        let folder = Folder::with("v.bin", stored.to_le_bytes());
        let keys = "file = 'v.bin', shape = [1, 1, 1], fastest = 'xyz'";
        assert_refused(values(&folder.grid(keys).unwrap()), &[phrase, key]);
        let settled = values(&folder.grid(&format!("{keys}, {key}")).unwrap()).unwrap();
        assert!((settled[0] - 2000.0).abs() < 1e-3, "{key}: {settled:?}");
    }
    for (stored, phrase) in [(14_700.0, "ft/s"), (f32::NAN, "NaN"), (-999.25, "-999.25 (negative)")]
    {
        let folder = Folder::with("v.bin", little(&[5000.0, stored]));
        let grid =
            folder.grid("file = 'v.bin', shape = [1, 1, 2], spacing = [1, 1, 1], fastest = 'xyz'");
        assert_refused(values(&grid.unwrap()), &[phrase]);
    }
}

#[test]
fn rsf_takes_the_last_value_of_each_key_and_finds_its_samples() {
    let header = "sfspike: n1=9 in=\"/old place/v.rsf@\"\n n1=2 d1=5 o1=200 # n1=7\n\
                  n2=4 d2=0.02 o2=1 unit2=\"km\"\nn3 = 3 d3=1.0D1 label3='two words'";
    let samples = in_order([2, 0, 1], SHAPE);
    let folder = Folder::with("inside.txt0", rsf(header, &samples));
    folder.write("v.rsf", header.replace('\n', "\r\n"));
    assert_refused(folder.grid("file = 'v.rsf'"), &["put v.rsf@ beside the header"]);
    folder.write("v.rsf@", little(&samples));
    for name in ["inside.txt0", "v.rsf"] {
        let grid = folder.grid(&format!("file = '{name}'")).unwrap();
        assert_numbered(&grid, SHAPE);
        assert_eq!((grid.spacing, grid.origin), ([20.0, 10.0, 5.0], [1000.0, 0.0, 200.0]));
    }
}

#[test]
fn an_rsf_axis_may_run_backwards() {
    let folder = Folder::with("v.rsf", rsf("n1=3 d1=-10 o1=50", &[2002.0, 2001.0, 2000.0]));
    let grid = folder.grid("file = 'v.rsf'").unwrap();
    assert_numbered(&grid, [1, 1, 3]);
    assert_eq!(grid.origin[2], 30.0);
}

#[test]
fn an_ambiguous_rsf_header_is_refused_until_a_key_settles_it() {
    for (header, phrase, key) in [
        ("d1=0.02", "looks like km", "length_scale = 1"),
        ("d1=20 unit1=km", "looks like metres", "length_scale = 1"),
        ("d1=20 label2=Depth", "order of the axes", "fastest = \"zxy\""),
        ("d1=20 n2=4000000000", "4000000000 x 1 x 2", "shape"),
    ] {
        let header = format!("n1=2 n2=2 d2=20 {header}");
        let folder = Folder::with("v.rsf", rsf(&header, &in_order([2, 0, 1], [2, 1, 2])));
        assert_refused(folder.grid("file = 'v.rsf'"), &[phrase, key]);
        let key = key.replace("shape", "shape = [2, 1, 2]");
        assert_numbered(&folder.grid(&format!("file = 'v.rsf', {key}")).unwrap(), [2, 1, 2]);
    }
}

#[test]
fn npy_is_indexed_by_x_y_z_in_c_and_fortran_order() {
    for (fortran, order) in [("False", [2, 1, 0]), ("True", [0, 1, 2])] {
        let dictionary =
            format!("{{'descr': '<f4', 'fortran_order': {fortran}, 'shape': (4, 3, 2), }}\n");
        let folder = Folder::with("v.npy", npy(&dictionary, &in_order(order, SHAPE)));
        assert_numbered(&folder.grid("file = 'v.npy', spacing = [1, 1, 1]").unwrap(), SHAPE);
        let contrary = folder.grid("file = 'v.npy', shape = [4, 3, 2], fastest = 'yxz'");
        assert_refused(contrary, &["against `fastest`"]);
    }
}

#[test]
fn a_section_in_an_array_needs_its_shape_or_its_order() {
    let dictionary = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 4), }";
    let folder = Folder::with("v.npy", npy(dictionary, &in_order([0, 2, 1], [4, 1, 2])));
    let grid = |keys| folder.grid(&format!("file = 'v.npy', spacing = [1, 1, 1]{keys}"));
    assert_refused(grid(""), &["fastest"]);
    for keys in [", shape = [4, 1, 2]", ", fastest = 'xzy'", ", fastest = 'xyz'"] {
        assert_numbered(&grid(keys).unwrap(), [4, 1, 2]);
    }
}

#[test]
fn an_hdf5_dataset_is_found_and_read_in_tiles() {
    let folder = Folder::with("v.h5", "");
    let file = hdf5::File::create(folder.0.path().join("v.h5")).unwrap();
    let dataset = file.new_dataset::<i16>().shape([2, 1, 3, 4]).chunk([1, 1, 2, 2]).create("a/vp");
    dataset.unwrap().write_raw(&in_order([0, 1, 2], SHAPE)).unwrap();
    file.close().unwrap();
    let keys = "file = 'v.h5', shape = [4, 3, 2], spacing = [1, 1, 1]";
    let mut grid = folder.grid(keys).unwrap();
    grid.tile_samples = 3;
    assert_numbered(&grid, SHAPE);
    assert_refused(
        folder.grid(&format!("{keys}, dataset = 'vs'")),
        &["no dataset \"vs\"", "/a/vp"],
    );
}

#[test]
fn the_only_dataset_is_not_taken_for_another_property() {
    let folder = Folder::with("v.h5", "");
    let file = hdf5::File::create(folder.0.path().join("v.h5")).unwrap();
    file.new_dataset::<f32>().shape([2, 3, 4]).create("Density").unwrap();
    file.close().unwrap();
    let grid = folder.grid("file = 'v.h5', shape = [4, 3, 2], spacing = [1, 1, 1]");
    assert_refused(grid, &["set `dataset`", "/Density"]);
}

#[test]
fn a_text_matrix_has_a_row_for_each_depth() {
    let folder =
        Folder::with("v.dat", "\u{feff}Section A\r\n2000,0;2100;2200\r\n\r\n2001;2101;2201\r\n");
    assert_numbered(&folder.grid("file = 'v.dat', spacing = [1, 1, 1]").unwrap(), [3, 1, 2]);
    folder.write("v.dat", "0 0 0 1500\n".repeat(30));
    assert_refused(folder.grid("file = 'v.dat', spacing = [1, 1, 1]"), &["look like points"]);
}

#[test]
fn values_that_are_likely_only_in_feet_or_as_ibm_floats_are_refused() {
    let folder = Folder::with("feet.rsf", rsf("n1=2 d1=25 unit1=ft", &[4920.0, 8000.0]));
    assert_refused(values(&folder.grid("file = 'feet.rsf'").unwrap()), &["scale = 0.3048"]);

    folder.write("ibm.bin", [0x43, 0x7d, 0, 0]);
    let grid = |name| {
        folder
            .grid(&format!("file = 'ibm.bin', shape = [1, 1, 1], fastest = 'xyz', type = '{name}'"))
    };
    assert_refused(values(&grid("f32be").unwrap()), &["type = \"ibm32be\""]);
    assert_numbered(&grid("ibm32be").unwrap(), [1; 3]);
}

#[test]
fn coordinates_in_a_text_matrix_do_not_pass_for_values() {
    for (text, phrase) in [
        ("100 1500 1500\n200 1600 1600\n300 1700 1700\n", "first column"),
        ("100 200 300\n1500 1500 1500\n", "first row"),
    ] {
        let folder = Folder::with("v.txt", text);
        assert_refused(folder.grid("file = 'v.txt', spacing = [1, 1, 1]"), &[phrase, "`shape`"]);
    }
    let gradient = Folder::with("v.txt", "2000 2100 2200\n2001 2101 2201\n2002 2102 2202\n");
    assert_numbered(&gradient.grid("file = 'v.txt', spacing = [1, 1, 1]").unwrap(), [3, 1, 3]);
}

#[test]
fn packed_netcdf_samples_are_unpacked_behind_a_user_block() {
    let folder = Folder::with("v.nc", "");
    let write = |missing: i16| {
        let mut builder = hdf5::File::with_options();
        let builder = builder.with_fcpl(|options| options.userblock(512));
        let file = builder.create(folder.0.path().join("v.nc")).unwrap();
        let stored = in_order([2, 1, 0], SHAPE).into_iter().map(|v| (2.0 * (v - 1000.0)) as i16);
        let dataset = file.new_dataset::<i16>().shape(SHAPE).create("vp").unwrap();
        dataset.write_raw(&stored.collect::<Vec<_>>()).unwrap();
        for (name, value) in [("scale_factor", 0.5), ("add_offset", 1000.0)] {
            dataset.new_attr_builder().with_data(&[value]).create(name).unwrap();
        }
        dataset.new_attr_builder().with_data(&[missing]).create("_FillValue").unwrap();
    };
    let grid = || folder.grid("file = 'v.nc', spacing = [1, 1, 1]").unwrap();
    write(-1);
    assert_numbered(&grid(), SHAPE);
    write(2002);
    assert_refused(values(&grid()), &["NaN in sample (0, 0, 1)"]);
}

#[test]
fn a_file_that_is_not_what_the_case_takes_it_for_is_named() {
    let samples = raw(SHAPE, numbered);
    let mut cards: Vec<u8> =
        (1..=40).flat_map(|n| format!("C{n:2}{:77}", "").into_bytes()).collect();
    cards.truncate(3000);
    for (bytes, phrase) in [
        (b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "git lfs pull"),
        (b"MATLAB 5.0 MAT-file".to_vec(), "-v7.3"),
        (b"CDF\x01\0\0\0\0".to_vec(), "no whole NetCDF header"),
        (cards, "shorter than a SEG-Y file's header"),
        (samples.repeat(2), "f64?"),
    ] {
        let keys = "file = 'v.bin', shape = [4, 3, 2], spacing = [1, 1, 1], fastest = 'zyx'";
        assert_refused(Folder::with("v.bin", bytes).grid(keys), &[phrase]);
    }
}
