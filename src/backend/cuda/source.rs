//! The text that NVRTC compiles: constants and tables, then the files of `kernels/` as they are.

use std::fmt::Display;

use super::small_kernels;
use super::thread_map::{ThreadMap, WARP};
use crate::backend::LEVEL_KERNELS;
use crate::element::{Operators, Sparse};
use crate::habc::Closure;
use crate::problem::Precision;

/// The names of the kernels for cells with matrices, which only the first two levels have.
const WEIGHTED_KERNELS: [&str; 2] = ["weighted_volume", "weighted_sides"];

pub fn kernel_name(thread_map: &ThreadMap, weighted: bool) -> &'static str {
    if weighted {
        WEIGHTED_KERNELS[thread_map.layout.parents]
    } else {
        LEVEL_KERNELS[thread_map.layout.parents]
    }
}

macro_rules! kernel_files {
    ($($name:literal),*) => {
        concat!($("\n#line 1 \"", $name, "\"\n", include_str!(concat!("../../../kernels/", $name))),*)
    };
}

/// The update kernel of one level, for blocks of `cells` cells. Cells with matrices get a
/// `weighted` kernel of their own, so that the others pay no registers for it.
pub fn update(thread_map: &ThreadMap, multirate: bool, weighted: bool, cells: usize) -> String {
    let layout = thread_map.layout;
    let constants = [
        ("DIM", layout.dim),
        ("PARENTS", layout.parents),
        ("MULTIRATE", multirate.into()),
        ("WEIGHTED", weighted.into()),
        ("SHIFTED", layout.has_memory.into()),
        ("DEGREE", layout.degree),
        ("NODES", layout.nodes),
        ("FACET_NODES", layout.facet_nodes),
        ("SETS", layout.sets),
        ("SLICES", thread_map.slices),
        ("SLICE_LENGTH", thread_map.slice_length),
        ("UNKNOWNS", thread_map.unknowns),
        ("NUMBERS", thread_map.numbers()),
        ("CELLS", cells),
    ];
    let mut text = format!("#define UPDATE {}\n", kernel_name(thread_map, weighted));
    text += &preamble(thread_map.precision, &constants);
    if layout.dim > 0 {
        text += &operator_tables(layout.dim, layout.degree);
    }
    if layout.parents > 0 {
        text += &pade_tables(thread_map.order);
    }
    text + kernel_files!(
        "thread.cuh",
        "integrals.cuh",
        "matrices.cuh",
        "closure.cuh",
        "weighted_closure.cuh",
        "update.cu"
    )
}

/// The text of the small kernels.
pub fn small_kernels(volume: &ThreadMap) -> String {
    let constants = [
        ("FIELDS", volume.layout.fields()),
        ("NODES", volume.layout.nodes),
        ("THREADS", small_kernels::THREADS),
        ("THREADS_PER_SLOT", small_kernels::THREADS_PER_SLOT),
        ("AMPLITUDES_PER_LAUNCH", small_kernels::AMPLITUDES_PER_LAUNCH),
    ];
    preamble(volume.precision, &constants) + kernel_files!("small_kernels.cu")
}

fn preamble(precision: Precision, constants: &[(&str, usize)]) -> String {
    let real = if precision == Precision::F32 { "float" } else { "double" };
    let mut text = format!("typedef {real} Real;\n#define TILE {WARP}\n");
    text.extend(constants.iter().map(|(name, value)| format!("#define {name} {value}\n")));
    text + kernel_files!("layout.cuh")
}

fn operator_tables(dim: usize, degree: usize) -> String {
    let Operators { above, elevation, facet_nodes, lift, lifted } = Operators::new(dim, degree);
    let (above, elevation) = (&above[degree - 1], &elevation[degree - 1]);
    [
        format!("constexpr int LOWER_NODES = {};\n", above.len()),
        format!("__device__ constexpr int ABOVE[][4] = {};\n", by_vertex(above)),
        format!("__device__ constexpr int LIFTED[][4] = {};\n", by_vertex(&lifted)),
        format!("__device__ constexpr Entry ELEVATION[] = {};\n", entries(elevation)),
        format!("__device__ constexpr Entry LIFT[] = {};\n", entries(&lift)),
        // The one table whose column is not known until the kernel runs.
        format!("__constant__ const int ON_FACET[][4] = {};\n", by_vertex(&facet_nodes)),
    ]
    .concat()
}

fn pade_tables(order: usize) -> String {
    let pade_terms = || Closure::new(order, 1).sets.into_iter().map(|set| set.pade_terms[0]);
    let (a, b) =
        (list(pade_terms().map(|pade| real(pade.a))), list(pade_terms().map(|pade| real(pade.b))));
    format!(
        "constexpr int ORDER = {order};\n__device__ const Real PADE_A[] = {a}, PADE_B[] = {b};\n"
    )
}

fn by_vertex(table: &[[usize; 4]]) -> String {
    list(table.iter().map(list))
}

fn entries(matrix: &Sparse) -> String {
    list(matrix.iter().enumerate().flat_map(|(row, entries)| {
        entries
            .iter()
            .map(move |&(column, weight)| format!("{{{row}, {column}, {}}}", real(weight)))
    }))
}

/// A literal with enough digits to read back as the same number.
fn real(value: f64) -> String {
    format!("Real({value:e})")
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    format!("{{{}}}", items.join(", "))
}
