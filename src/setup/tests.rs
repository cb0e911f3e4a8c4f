//! Tiers, partitions and parts, checked by brute force against what they promise.

use std::collections::BTreeSet;
use std::path::Path;

use super::clusters::Clusters;
use super::costs::Costs;
use super::distribute::{divide, parts};
use super::limit::step_limit;
use super::tiers::{self, MAX_TIERS};
use super::{Part, Preview, Whole, open_model, prepared};
use crate::case::Case;
use crate::medium::Frame;
use crate::mesh::{Material, bricks};
use crate::parallel::World;
use crate::space::{Bounds, Point};

const COSTS: Costs = Costs { degree: 3, order: 3, absorbing: 0b11_1111, multirate: true };
const UNIT: Bounds = Bounds { min: [0.0; 3], max: [1.0; 3] };

/// Bricks whose speed is a function of the position in the unit cube.
fn whole(bounds: Bounds, counts: [usize; 3], speed: impl Fn(Point) -> f64) -> Whole {
    let unit = bricks(UNIT, counts);
    let material =
        |cell| Material { speed: speed(unit.tetrahedron(cell).centroid()), density: 2.0 };
    let materials = (0..unit.cells.len()).map(material).collect();
    Whole {
        mesh: bricks(bounds, counts),
        bounds,
        materials,
        regions: vec![0; unit.cells.len()],
        frame: Frame::default(),
    }
}

fn divided(whole: Whole, costs: &Costs, ranks: usize) -> Part {
    let mut part = whole.into_part();
    let workloads = part.workloads();
    divide(&mut part, &workloads, costs, ranks).unwrap();
    part
}

fn prepare(path: &Path, whole: &Whole) {
    prepared::write(path, &case(path), whole, &open_model(&case(path)).unwrap()).unwrap();
}

/// A fast ball that covers a corner of the box, and parts of three edges.
fn ball(point: Point) -> f64 {
    if crate::space::length(point) < 0.55 { 16.0 } else { 1.0 }
}

fn tiers_of(whole: Whole) -> Vec<u8> {
    divided(whole, &COSTS, 1).tiers
}

/// The pairs of cells whose common vertices, each given as the sides that it lies on, pass a test.
fn pairs(part: &Part, test: impl Fn(&[u8]) -> bool) -> Vec<(usize, usize)> {
    let sides: Vec<u8> = part.mesh.vertices.iter().map(|&v| part.bounds.sides_at(v)).collect();
    let cells = &part.mesh.cells;
    let all = (0..cells.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let common = |a: usize, b: usize| {
        let shared = cells[a].iter().filter(|vertex| cells[b].contains(vertex));
        Vec::from_iter(shared.map(|&vertex| sides[vertex as usize]))
    };
    all.filter(|&(a, b)| test(&common(a, b))).collect()
}

/// Whether three of a cell's vertices lie on one of these sides.
fn has_triangle(part: &Part, cell: usize, sides: u8) -> bool {
    let on = part.mesh.tetrahedron(cell).0.map(|vertex| part.bounds.sides_at(vertex) & sides);
    (0..6).any(|side| on.iter().filter(|&&on| on >> side & 1 == 1).count() == 3)
}

#[test]
fn a_uniform_mesh_has_one_tier_whatever_its_bricks() {
    for max in [[1.0, 1.0, 1.0], [1.0, 1.0, 30.0], [0.1, 2.0, 7.0]] {
        let tiers = tiers_of(whole(Bounds { max, ..UNIT }, [3, 4, 5], |_| 1500.0));
        assert_eq!(tiers, [0; 360]);
    }
}

#[test]
fn tiers_stay_when_the_mesh_is_scaled_or_moved() {
    let expected = tiers_of(whole(UNIT, [7; 3], ball));
    assert_eq!(BTreeSet::from_iter(expected.clone()), BTreeSet::from([0, 1, 2, 3, 4]));
    for (from, size) in [(0.0, 1e-3), (6.5e6, 33.3), (-0.7, 9e3)] {
        let bounds = Bounds { min: [from; 3], max: [from + size; 3] };
        assert_eq!(tiers_of(whole(bounds, [7; 3], ball)), expected);
    }
}

#[test]
fn a_slightly_shorter_step_is_taken_if_it_lifts_most_cells_a_tier() {
    let tiers = |fast_below: f64| {
        let speed = move |point: Point| if point[2] < fast_below { 1.9 } else { 1.0 };
        tiers_of(whole(UNIT, [2, 2, 20], speed)).into_iter().max()
    };
    assert_eq!((tiers(0.1), tiers(0.95)), (Some(1), Some(0)));
}

#[test]
fn there_are_never_more_than_twelve_tiers() {
    let tiers = tiers_of(whole(UNIT, [2, 2, 40], |p| if p[2] < 0.03 { 1e9 } else { 1.0 }));
    assert_eq!(tiers.into_iter().max(), Some(MAX_TIERS as u8 - 1));
}

#[test]
fn neighbours_are_one_tier_apart_at_most_and_a_segments_parents_stay_together() {
    let part = divided(whole(UNIT, [6; 3], ball), &COSTS, 7);
    let within_one = |(a, b): (usize, usize)| part.tiers[a].abs_diff(part.tiers[b]) <= 1;
    assert!(pairs(&part, |common| common.len() == 3).into_iter().all(within_one));

    let mut segments = 0;
    for sides in (1..64u8).filter(|sides| sides.count_ones() <= 2) {
        let on_them = |common: &[u8]| common.iter().filter(|&&on| on & sides == sides).count() == 2;
        let mut pairs = pairs(&part, on_them);
        pairs.retain(|&(a, b)| has_triangle(&part, a, sides) && has_triangle(&part, b, sides));
        assert!(pairs.iter().copied().all(within_one));
        for (a, b) in pairs.into_iter().filter(|_| sides.count_ones() == 2) {
            assert_eq!((part.tiers[a], part.owners[a]), (part.tiers[b], part.owners[b]));
            segments += 1;
        }
    }
    assert!(segments > 0);
}

#[test]
fn tiers_cost_the_finest_step_less_than_half() {
    let part = divided(whole(UNIT, [6; 3], |p| 1.0 + 9.0 * p[0] * p[1]), &COSTS, 1);
    let limit = |cell| step_limit(&part.mesh.tetrahedron(cell), part.materials[cell].speed, 3);
    let least = |of: &dyn Fn(usize) -> f64| (0..part.owned).map(of).fold(f64::MAX, f64::min);
    let step = least(&|cell| limit(cell) / f64::from(1 << part.tiers[cell]));
    assert!(step > 0.5 * least(&limit));
}

#[test]
fn a_part_holds_its_own_cells_and_exactly_those_that_touch_them() {
    for (counts, ranks) in [([5, 4, 3], 3), ([2, 2, 1], 30)] {
        let whole = divided(whole(UNIT, counts, ball), &COSTS, ranks);
        let touching = pairs(&whole, |common| !common.is_empty());
        for (rank, part) in (0..ranks).map(parts(&whole, ranks)).enumerate() {
            let owns = |cell: usize| whole.owners[cell] as usize == rank;
            let across = touching.iter().filter(|&&(a, b)| owns(a) != owns(b));
            let ghosts = BTreeSet::from_iter(across.map(|&(a, b)| if owns(a) { b } else { a }));
            let cells = Vec::from_iter((0..whole.owned).filter(|&c| owns(c)).chain(ghosts.clone()));
            assert_eq!(part.numbers, Vec::from_iter(cells.iter().map(|&cell| cell as u64)));
            assert_eq!(part.owned, cells.len() - ghosts.len());
            let facts = |of: &Part, c: usize| {
                (of.mesh.tetrahedron(c).0, of.materials[c], of.owners[c], of.tiers[c])
            };
            for (local, &cell) in cells.iter().enumerate() {
                assert_eq!(facts(&part, local), facts(&whole, cell));
                assert!(part.mesh.cells[local].is_sorted());
            }
        }
    }
}

fn preview(whole: &Whole, costs: &Costs, ranks: usize) -> Preview {
    let clusters = Clusters::new(&whole.mesh, whole.bounds);
    let workloads = whole.clone().into_part().workloads();
    let tiers = tiers::assign(&whole.mesh, &workloads, || &clusters);
    Preview::new(&clusters.census(&tiers, &workloads), costs, 4, ranks).unwrap()
}

#[test]
fn every_exchange_is_balanced_and_not_only_their_sum() {
    let layers = whole(UNIT, [14; 3], |point| if point[2] < 0.3 { 4.0 } else { 1.0 });
    let preview = preview(&layers, &COSTS, 6);
    assert!(preview.imbalance < 1.03, "{preview:?}");
    assert_eq!(preview.exchanges.len(), 3);
    assert!(preview.exchanges.iter().all(|e| e.work_max < 1.05 * e.work_mean), "{preview:?}");
}

#[test]
fn a_rank_with_more_boundary_gets_fewer_cells() {
    // The end at xmin has 2 * 4 * 4 triangles, which weigh 0.55 * 16 each: 281.6 tetrahedra.
    let costs = Costs { order: 16, absorbing: 1, multirate: false, ..COSTS };
    let bar = whole(Bounds { max: [10.0, 1.0, 1.0], ..UNIT }, [40, 4, 4], |_| 1.0);
    let preview = preview(&bar, &costs, 2);
    assert!((preview.cells_max - preview.cells_min).abs_diff(282) <= 45, "{preview:?}");
    // The shortest cut has 32 facets of ten nodes.
    assert!((32 * 10 * 4..=48 * 10 * 4).contains(&preview.halo_bytes_max), "{preview:?}");
    assert_eq!((preview.neighbours_max, preview.halo_bytes_total), (1, 2 * preview.halo_bytes_max));
}

fn case(mesh: &Path) -> Case {
    let text = format!(
        "mesh.file = {mesh:?}\nmedium = {{ velocity = 1, sampling = 'mean' }}\ntime.end = 1\nreceivers.points = [[0.5, 0.5, 0.5]]\n\
         [[source]]\nposition = [0.4, 0.4, 0.4]\nfrequency = 1"
    );
    Case::parse(&text, Path::new("case.toml"), &[]).unwrap()
}

#[test]
fn a_prepared_mesh_gives_the_parts_that_cutting_the_whole_would() {
    let file = tempfile::Builder::new().suffix(".h5").tempfile().unwrap();
    let (path, make) = (file.path(), || whole(UNIT, [16, 15, 14], ball));
    prepare(path, &make());
    let mut whole = divided(make(), &COSTS, 1);
    assert!(prepared::distribute(path, &case(path), &World::alone()).unwrap().part == whole);

    let read = prepared::all_parts(path, whole.bounds, &COSTS, 5);
    for part in &read {
        let own = part.numbers[..part.owned].iter().zip(&part.owners);
        own.for_each(|(&cell, &owner)| whole.owners[cell as usize] = owner);
    }
    assert!(read == Vec::from_iter((0..5).map(parts(&whole, 5))));
    let preview = Preview::new(&prepared::Chunks::read(path).unwrap(), &COSTS, 4, 5).unwrap();
    assert_eq!(read.iter().map(|part| part.owned as u64).max(), Some(preview.cells_max));
    assert!(preview.imbalance < 1.03, "{preview:?}");
    assert!(preview.exchanges.iter().all(|e| e.work_max < 1.1 * e.work_mean), "{preview:?}");
}

#[test]
fn partitions_made_at_the_same_time_are_equal() {
    let owners = || divided(whole(UNIT, [12; 3], ball), &COSTS, 7).owners;
    let alone = owners();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(owners() == alone));
        }
    });
}

#[test]
fn a_changed_byte_in_a_prepared_mesh_is_refused() {
    let file = tempfile::Builder::new().suffix(".h5").tempfile().unwrap();
    let (path, speed) = (file.path(), 1234.5678f64);
    prepare(path, &whole(UNIT, [2; 3], |_| speed));
    let mut bytes = std::fs::read(path).unwrap();
    let place = bytes.windows(8).position(|window| window == speed.to_le_bytes()).unwrap();
    bytes[place] ^= 1;
    std::fs::write(path, bytes).unwrap();
    let error = prepared::distribute(path, &case(path), &World::alone()).err().unwrap();
    assert!(error.to_string().contains("not a sound prepared mesh"), "{error}");
}
