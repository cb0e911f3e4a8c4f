"""VTK's own reader finds in the snapshots what the receivers recorded."""

import itertools
import json
import resource
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from support import anechoic
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_LAGRANGE_TETRAHEDRON, VTK_TETRA, vtkPolyData
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

RECEIVERS = np.random.default_rng(1).uniform(0.02, 0.98, (40, 3)) * [1.5, 1, 1]

CASE = f"""
[mesh]
min = [0, 0, 0]
max = [1.5, 1, 1]
cells = [3, 2, 2]

[medium]
velocity = 1.0
density = 2.0

[[medium.layer]]
top = 0.5
velocity = 1.25
density = 3.0

[boundary]
order = 0

[[source]]
position = [0.7, 0.45, 0.35]
frequency = 1.0
delay = 1.0

[receivers]
points = {RECEIVERS.tolist()}
velocity = true

[solver]
spread = 0
precision = "f64"
device = "cpu"

[time]
end = 1.5

[output]
snapshot_interval = 0.5
"""


def on_case(folder, ranks, *arguments, settings=()):
    (folder / "case.toml").write_text(CASE)
    words = [*arguments, "case.toml", "--threads", "1"]
    return anechoic(folder, *words, settings=settings, ranks=ranks).stdout


def open_vtkhdf(path):
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    return reader


def frames(output):
    """Each time of the series with its grid, asked for as ParaView does."""
    reader = open_vtkhdf(output / "snapshots" / "field.vtkhdf")
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        yield time, reader.GetOutputDataObject(0)


def listed_frames(output):
    """The same, from the frames' own files."""
    folder = output / "snapshots"
    for entry in json.loads((folder / "field.hdf.series").read_text())["files"]:
        reader = open_vtkhdf(folder / entry["name"])
        reader.Update()
        yield entry["time"], reader.GetOutputDataObject(0)


def probe(grid):
    points, receivers, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetData(numpy_to_vtk(RECEIVERS))
    receivers.SetPoints(points)
    prober.SetInputData(receivers)
    prober.SetSourceData(grid)
    prober.ComputeToleranceOff()
    prober.SetTolerance(1e-12)
    prober.Update()
    return lambda name: vtk_to_numpy(prober.GetOutput().GetPointData().GetArray(name))


def check_cells(grid, kind):
    """The cells are upright, fill the box and hold the two layers."""
    cells = grid.GetNumberOfCells()
    assert {grid.GetCellType(cell) for cell in range(cells)} == {kind}
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(cells, -1)
    vertices = vtk_to_numpy(grid.GetPoints().GetData())[nodes[:, :4]]
    volumes = np.linalg.det(vertices[:, 1:] - vertices[:, :1]) / 6
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(1.5)
    deep = vertices[:, :, 2].mean(axis=1) > 0.5
    for name, upper, lower in [("velocity", 1.0, 1.25), ("density", 2.0, 3.0)]:
        found = vtk_to_numpy(grid.GetCellData().GetArray(name))
        np.testing.assert_allclose(found, np.where(deep, lower, upper))


def check_series(output, times, tolerance=1e-9):
    with h5py.File(output / "traces.h5") as traces:
        time, pressure, velocity = (traces[name][:] for name in ("time", "pressure", "velocity"))
    found = []
    for now, grid in itertools.chain(frames(output), listed_frames(output)):
        found.append(now)
        check_cells(grid, VTK_LAGRANGE_TETRAHEDRON)
        sample, probed = np.argmin(abs(time - now)), probe(grid)
        for name, expected in [("pressure", pressure), ("particle_velocity", velocity)]:
            assert abs(probed(name) - expected[:, sample]).max() < tolerance * abs(expected).max()
    np.testing.assert_allclose(found, [*times, *times], atol=0.501 * time[1])


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("degree", range(1, 7))
def test_probes_find_the_traces(tmp_path, degree, ranks):
    on_case(tmp_path, ranks, "run", settings=[f"solver.degree={degree}"])
    check_series(tmp_path / "case-out", [0, 0.5, 1, 1.5])


def test_a_single_precision_series_can_be_moved_and_has_the_size_foretold(tmp_path):
    settings = ["solver.precision=f32", "mesh.cells=[12,10,10]", "output.snapshot_interval=1.5"]
    foretold = json.loads(on_case(tmp_path, 1, "check", "--json", settings=settings))
    on_case(tmp_path, 1, "run", settings=settings)
    moved = shutil.move(tmp_path / "case-out", tmp_path / "100% élan")
    check_series(moved, [0, 1.5], tolerance=1e-5)
    size = sum(path.stat().st_size for path in moved.rglob("*") if path.is_file())
    assert size == pytest.approx(foretold["output_bytes"], rel=0.1)


def test_a_run_that_goes_on_with_other_ranks_has_one_series(tmp_path):
    keep_state = "output.checkpoint_minutes=1e-9"
    for ranks, end in [(3, 0.7), (1, 1.5), (2, 2.1)]:
        on_case(tmp_path, ranks, "run", "--resume", settings=[keep_state, f"time.end={end}"])
    assert (tmp_path / "case-out/snapshots/pieces/mesh-2-rank-1.h5").exists()
    check_series(tmp_path / "case-out", [0, 0.5, 1, 1.5, 2])


def test_a_series_of_the_first_format_goes_on(tmp_path):
    """That format has one frame to a piece, and no index but `field.vtkhdf`."""
    keep_state = "output.checkpoint_minutes=1e-9"
    on_case(tmp_path, 1, "run", settings=[keep_state, "time.end=1.1"])
    folder = tmp_path / "case-out/snapshots"
    with h5py.File(folder / "field.vtkhdf") as file:
        catalogue = json.loads(file["anechoic/catalogue-v2"][:].tobytes())
        fields = {name: np.split(of[:], 3) for name, of in file["VTKHDF/PointData"].items()}
    for path in [*folder.glob("field*"), folder / "mesh-0.h5"]:
        path.unlink()
    for index, frame in enumerate(catalogue["frames"]):
        del frame["slot"]
        with h5py.File(folder / f"pieces/frame-{index:04}-rank-0.h5", "w") as piece:
            piece.update({f"PointData/{name}": of[index] for name, of in fields.items()})
    with h5py.File(folder / "field.vtkhdf", "w") as file:
        file["anechoic/catalogue-v1"] = np.frombuffer(json.dumps(catalogue).encode(), np.uint8)
    on_case(tmp_path, 1, "run", "--resume", settings=[keep_state])
    check_series(tmp_path / "case-out", [0, 0.5, 1, 1.5])


def test_the_mesh_command_writes_upright_tetrahedra(tmp_path):
    on_case(tmp_path, 1, "mesh", "-o", "mesh.vtkhdf")
    reader = open_vtkhdf(tmp_path / "mesh.vtkhdf")
    reader.Update()
    check_cells(reader.GetOutputDataObject(0), VTK_TETRA)


def test_many_frames_of_many_ranks_are_read_with_few_open_files(tmp_path):
    on_case(tmp_path, 3, "run", settings=["output.snapshot_interval=0.02", "time.step=0.01"])
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (100, limits[1]))
    try:
        with h5py.File(tmp_path / "case-out/snapshots/field.vtkhdf") as file:
            pressure = file["VTKHDF/PointData/pressure"][:].reshape(76, -1)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert (abs(pressure[20:]) > 0).all()
    check_series(tmp_path / "case-out", np.linspace(0, 1.5, 76))


def test_a_frames_file_does_not_grow_with_the_frames_before_it(tmp_path):
    on_case(tmp_path, 1, "run", settings=["output.snapshot_interval=0.01", "time.step=0.01"])
    sizes = [path.stat().st_size for path in (tmp_path / "case-out/snapshots").glob("*.hdf")]
    assert len(sizes) == 151
    assert max(sizes) == min(sizes)


def test_a_missing_piece_reads_as_nan_and_is_not_resumed(tmp_path):
    settings = ["output.checkpoint_minutes=1e-9"]
    on_case(tmp_path, 2, "run", settings=settings)
    folder = tmp_path / "case-out/snapshots"
    for name in ("frame-0000-rank-1.h5", "mesh-0-rank-1.h5"):
        (folder / "pieces" / name).unlink()
    for name in ("field.vtkhdf", "field-0003.hdf"):
        with h5py.File(folder / name) as file:
            for array in ("PointData/pressure", "PointData/particle_velocity", "Points"):
                assert 0.3 < np.isnan(file["VTKHDF"][array][:]).mean() < 0.7
    longer = [*settings, "time.end=2"]
    refused = anechoic(tmp_path, "run", "case.toml", "--resume", settings=longer, succeeds=False)
    assert "mesh-0-rank-1.h5" in refused.stderr


PARAVIEW = """
import json
from paraview import servermanager, simple

mesh, field = map(simple.OpenDataFile, ["mesh.hdf", "case-out/snapshots/field.hdf.series"])
mesh.UpdatePipeline()
probe = simple.ProbeLocation(Input=field, ProbeType="Fixed Radius Point Source")
probe.ProbeType.Center = {receiver}
values = []
for time in field.TimestepValues:
    probe.UpdatePipeline(time)
    arrays = servermanager.Fetch(probe).GetPointData()
    values.append([time, arrays.GetArray("pressure").GetValue(0)])
print(json.dumps([mesh.GetDataInformation().GetNumberOfCells(), values]))
"""


@pytest.mark.slow
def test_paraview_opens_the_mesh_and_finds_the_traces_in_the_series(tmp_path):
    on_case(tmp_path, 1, "mesh", "-o", "mesh.hdf")
    on_case(tmp_path, 3, "run")
    (tmp_path / "view.py").write_text(PARAVIEW.format(receiver=RECEIVERS[0].tolist()))
    printed = subprocess.check_output(["pvpython", "view.py"], cwd=tmp_path, text=True)
    cells, values = json.loads(printed.splitlines()[-1])
    with h5py.File(tmp_path / "case-out/traces.h5") as traces:
        time, trace = traces["time"][:], traces["pressure"][0]
    assert (cells, len(values)) == (72, 4)
    for now, value in values:
        assert value == pytest.approx(trace[np.argmin(abs(time - now))], abs=1e-5 * trace.max())
