use super::*;
use crate::mesh::bricks;

const UNIT: Bounds = Bounds { min: [0.0; 3], max: [1.0; 3] };

/// Checks a mesh whose elements are numbered from 101.
fn inspect(mesh: &mut Mesh) -> Result<Option<OffBox>> {
    let bounds = Bounds::around(mesh.vertices.iter().copied());
    let elements: Vec<u64> = (101..).take(mesh.cells.len()).collect();
    let boundary = check(mesh, bounds, &elements)?;
    Ok(fit_to_box(mesh, bounds, (&boundary, |_| false), &elements))
}

#[track_caller]
fn assert_refused(mut mesh: Mesh, phrase: &str) {
    let message = inspect(&mut mesh).unwrap_err().to_string();
    assert!(message.contains(phrase), "{message}");
}

/// Two meshes as one. With `merge`, vertices at one place become one.
fn joined(mut mesh: Mesh, other: &Mesh, merge: bool) -> Mesh {
    let mut numbers = Vec::new();
    for vertex in &other.vertices {
        let known = mesh.vertices.iter().position(|known| merge && known == vertex);
        numbers.push(known.unwrap_or(mesh.vertices.len()) as u32);
        mesh.vertices.extend(known.is_none().then_some(vertex));
    }
    for cell in &other.cells {
        let mut cell = cell.map(|vertex| numbers[vertex as usize]);
        cell.sort_unstable();
        mesh.cells.push(cell);
    }
    mesh
}

#[test]
fn sound_meshes_pass_at_any_scale_offset_and_flattening() {
    let boxes =
        [([0.0; 3], [1e-4; 3]), ([6.5e6; 3], [6.5e6 + 9.0; 3]), ([0.0; 3], [1.0, 1.0, 1e-4])];
    for (min, max) in boxes {
        assert!(inspect(&mut bricks(Bounds { min, max }, [3, 4, 5])).unwrap().is_none());
    }
}

#[test]
fn flat_cells_are_refused() {
    let mut mesh = bricks(UNIT, [1; 3]);
    mesh.cells.push([0, 1, 2, 3]);
    assert_refused(mesh.clone(), "element 107 at (0.5, 0.5, 0) is flat");
    mesh.cells[6] = [0, 0, 1, 7];
    assert_refused(mesh, "element 107 at (0.5, 0.25, 0.25) is flat");
}

#[test]
fn duplicate_cells_and_a_facet_in_three_cells_are_refused() {
    let mut mesh = bricks(UNIT, [1; 3]);
    mesh.cells.push(mesh.cells[0]);
    assert_refused(
        mesh.clone(),
        "elements 101 and 107 at (0.66666666667, 0.33333333333, 0) are duplicates",
    );
    mesh.cells[6] = [0, 1, 6, 7];
    mesh.vertices[6][1] = 0.5;
    assert_refused(mesh, "three elements, 101, 102 and 107");
}

#[test]
fn overlapping_cells_are_refused() {
    let mut tangled = bricks(UNIT, [2; 3]);
    tangled.vertices[13] = [0.95, 0.1, 0.23];
    assert_refused(tangled, "both lie on one side of their face");
    let body = bricks(Bounds { min: [0.31, 0.22, 0.13], max: [0.43, 0.44, 0.47] }, [1; 3]);
    assert_refused(joined(bricks(UNIT, [2; 3]), &body, false), "overlap at");
    assert_refused(joined(bricks(UNIT, [2; 3]), &bricks(UNIT, [2; 3]), false), "overlap at");
}

#[test]
fn halves_must_share_their_nodes_and_faces() {
    let beside = |counts| bricks(Bounds { min: [1.0, 0.0, 0.0], max: [2.0, 1.0, 1.0] }, counts);
    let half = bricks(UNIT, [6; 3]);
    assert!(inspect(&mut joined(half.clone(), &beside([6; 3]), true)).unwrap().is_none());
    assert_refused(joined(half.clone(), &beside([6; 3]), false), "unmerged nodes");
    assert_refused(joined(half, &beside([3; 3]), true), "hanging nodes");
}

#[test]
fn a_hole_is_off_the_box_and_no_near_miss() {
    let mut mesh = bricks(UNIT, [3; 3]);
    mesh.cells.drain(6 * 13..6 * 14);
    let OffBox { description, near_miss } = inspect(&mut mesh).unwrap().unwrap();
    assert!(description.starts_with("12 of the mesh's 120 boundary faces"), "{description}");
    assert_eq!(near_miss, None);
}

#[test]
fn a_rounding_error_is_mended_and_a_near_miss_is_measured() {
    let bulging = |by: f64| {
        let mut mesh = bricks(UNIT, [2; 3]);
        mesh.vertices[4][2] = -by;
        mesh
    };
    let mut mesh = bulging(1e-7);
    assert!(inspect(&mut mesh).unwrap().is_none());
    assert!(mesh.vertices[..9].iter().all(|vertex| vertex[2] == -1e-7));
    let near_miss = inspect(&mut bulging(2e-4)).unwrap().unwrap().near_miss.unwrap();
    assert!(near_miss.ends_with("miss zmin by up to 0.0002"), "{near_miss}");
}

#[test]
fn a_thin_cell_is_mended_along_with_its_neighbours() {
    // The slab of cells at y = 0.5 is too thin to have its own faces moved by so much.
    let mut mesh = bricks(UNIT, [1, 3, 1]);
    for vertex in &mut mesh.vertices {
        if 0.0 < vertex[1] && vertex[1] < 1.0 {
            vertex[1] = if vertex[1] < 0.5 { 0.5 } else { 0.5001 };
            vertex[2] = vertex[2].max(5e-7);
        }
    }
    assert!(inspect(&mut mesh).unwrap().is_none());
}
