//! What a file states of its axes, its units and its meaning is believed.

use super::formats::{in_order, rsf};
use super::surveys::{lines, place, segy, walks};
use super::*;

fn text_grid(text: &str, keys: &str) -> Result<Grid> {
    Folder::with("v.csv", text).grid(&format!("file = 'v.csv'{keys}"))
}

/// The value at a depth of a grid that varies with depth alone.
fn at_depth(grid: &Grid, z: f64) -> f64 {
    values(grid).unwrap()[grid.coordinate(z, 2) as usize]
}

#[test]
fn a_profile_is_linear_between_its_rows() {
    for text in [
        "depth (m),sound speed (m/s)\n0,1520\n10,1510\n50,1490\n50,1800\n200,2100\n",
        "0 1520\n10 1510\n50 1490\n50 1800\n200 2100\n",
        "# height (km) sound speed (km/s)\n-0.2 2.1\n-0.05 1.8\n-0.05 1.49\n-0.01 1.51\n0 1.52\n",
        "Cast 4, depths in cm\nT;rho;c;z\n9;1;1520;0\n8;1;1510;1000\n7;1;1490;5000\n;2;1800;5000\n;2;2100;20000\n",
        "MD,TVD,Vs,Vp\n0,0,1,1520\n11,10,1,1510\n70,50,1,1490\n71,50,1,1800\n300,200,1,2100\n",
    ] {
        let grid = text_grid(text, "").unwrap_or_else(|error| panic!("{text}\n{error}"));
        for (z, speed) in
            [(0.0, 1520.0), (5.0, 1515.0), (30.0, 1500.0), (49.9, 1490.05), (125.0, 1950.0)]
        {
            assert!(
                (at_depth(&grid, z) - speed).abs() < 0.1,
                "{text}: {} at {z}",
                at_depth(&grid, z)
            );
        }
    }
}

#[test]
fn one_table_gives_each_property_from_its_own_column() {
    let folder = Folder::with("v.csv", "depth_ft,rho_g_cc,dt (us/ft)\n0,1.0,200\n100,2.0,100\n");
    let model = folder.model("velocity = 'v.csv'\ndensity = 'v.csv'").unwrap();
    assert!((at_depth(&model.speed_grid.unwrap(), 30.48) - 3048.0).abs() < 1e-6);
    assert!((at_depth(&model.density_grid.unwrap(), 15.24) - 1500.0).abs() < 1e-6);
}

#[test]
fn a_table_that_is_no_model_in_depth_is_refused() {
    let tables: [(&str, &[&str]); 8] = [
        ("twt,vint\n0,1500\n1,2000\n", &["in time"]),
        ("depth,density\n0,1500\n10,2000\n", &["none of the columns", "`dataset`"]),
        ("depth,vp old,vp new\n0,1500,1600\n10,2000,2100\n", &["more than one"]),
        ("depth,c\n0,1500\n20,1510\n10,1520\n30,1530\n", &["rise, or fall", "line 4"]),
        ("depth,c\n0,1500\n10,-999.25\n30,1530\n", &["-999.25", "line 3"]),
        ("top,vp\n0,1500\n200,1800\n", &["\"top\"", "[[medium.layer]]"]),
        ("lon,lat,depth,vp\n7,46,0,1500\n", &["degrees"]),
        ("x,z,vp\n0,0,1500\n9,0,1500\n0,9,1500\n", &["3 points do not fill"]),
    ];
    for (text, phrases) in tables {
        assert_refused(text_grid(text, ""), phrases);
    }
    assert_eq!(at_depth(&text_grid(tables[2].0, ", dataset = 'vp new'").unwrap(), 0.0), 1600.0);
}

#[test]
fn points_fill_their_grid_in_any_order() {
    let rows = |row: fn([f64; 3], f64) -> String| {
        let mut samples: Vec<_> = indices(all_samples([4, 3, 2])).collect();
        samples.rotate_left(7);
        String::from_iter(
            samples.into_iter().map(|at| row(at.map(|i| 50.0 * i as f64), numbered(at)) + "\n"),
        )
    };
    let specfem = "# model\n0 0 -50 150 100 0\n50 50 50\n4 3 2\n2000 2400 0 0 1 1\n";
    for text in [
        rows(|[x, y, z], vp| format!("{x} {y} {z} {vp}")),
        "vs,vp,elevation,northing,easting\n".to_owned()
            + &rows(|[x, y, z], vp| format!("9,{vp},{},{y},{x}", -z)),
        specfem.to_owned() + &rows(|[x, y, z], vp| format!("{x} {y} {} {vp} 0 1 90 90", -z)),
    ] {
        let grid = text_grid(&text, "").unwrap();
        assert_numbered(&grid, [4, 3, 2]);
        assert_eq!(grid.bounds(), Bounds { min: [0.0; 3], max: [150.0, 100.0, 50.0] });
    }
    let short = specfem.to_owned() + "0 0 0 2000 0 1\n";
    assert_refused(text_grid(&short, ""), &["1 points", "line 4"]);
}

#[test]
fn rsf_labels_set_the_axes_and_the_units() {
    let open = |header: &str, samples: &[f32]| {
        Folder::with("v.rsf", rsf(header, samples)).grid("file = 'v.rsf'")
    };
    let grid = open("n1=3 d1=10 o1=-50 label1=Elevation", &[2002.0, 2001.0, 2000.0]).unwrap();
    assert_numbered(&grid, [1, 1, 3]);
    assert_eq!(grid.origin[2], 30.0);

    let header = "n1=4 d1=9 label1=Distance n2=2 d2=5 label2='Depth (fathoms)'";
    let grid = open(header, &in_order([0, 2, 1], [4, 1, 2])).unwrap();
    assert_numbered(&grid, [4, 1, 2]);
    assert_eq!(grid.spacing[2], 9.144);

    for (unit, stored) in [("km/s", 2.0), ("s/km", 0.5), ("km/s", 2000.0)] {
        assert_numbered(&open(&format!("n1=1 unit='{unit}'"), &[stored]).unwrap(), [1; 3]);
    }
    assert_refused(open("n1=1 label=Density", &[2000.0]), &["Density, which is no velocity"]);
    assert_refused(open("n1=2 d1=0.004 label1=Time unit1=s", &[2000.0; 2]), &["labelled as time"]);
}

#[test]
fn a_cube_that_is_square_to_the_map_keeps_the_maps_axes_whatever_its_line_numbers() {
    for (walk, way) in walks().into_iter().zip([[1, 1], [-1, 1], [1, -1]].into_iter().cycle()) {
        let fields = |[i, j]: [i64; 2]| {
            [lines([way[0] * j, way[1] * i]), place(181, [2500 * i, 1250 * j])].concat()
        };
        let grid = Folder::with("v.sgy", segy(&[], &walk, fields)).grid("file = 'v.sgy'").unwrap();
        assert_numbered(&grid, [4, 3, 2]);
        assert_eq!(
            (grid.spacing, grid.origin, grid.frame),
            ([25.0, 12.5, 10.0], [5e5, 6e6, 0.0], None)
        );
    }
}

#[test]
fn fortran_records_are_read_with_either_size_of_mark() {
    let samples = raw([4, 3, 2], numbered);
    for (mark, length) in [(4, 96), (4, 8), (8, 24)] {
        let marked = |record: &[u8]| {
            let mark = &(record.len() as u64).to_le_bytes()[..mark];
            [mark, record, mark].concat()
        };
        let folder = Folder::with("v.bin", Vec::from_iter(samples.chunks(length).flat_map(marked)));
        let keys = "file = 'v.bin', shape = [4, 3, 2], spacing = [1, 1, 1], fastest = 'zyx'";
        assert_numbered(&folder.grid(keys).unwrap(), [4, 3, 2]);
    }
}

#[test]
fn a_header_that_promises_more_than_its_file_holds_is_refused() {
    let netcdf = sample("model-netcdf3/model.nc");
    let with =
        |at: usize, count: u32| [&netcdf[..at], &count.to_be_bytes(), &netcdf[at + 4..]].concat();
    // The count of dimensions, and the length of the first.
    for (bytes, phrase) in
        [(with(12, 1 << 31), "no whole NetCDF header"), (with(28, 1 << 30), "ends before")]
    {
        assert_refused(Folder::with("v.nc", bytes).grid("file = 'v.nc'"), &[phrase]);
    }
}
