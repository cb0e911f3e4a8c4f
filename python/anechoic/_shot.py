"""What a shot has recorded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import obspy
    import xarray
    from matplotlib.axes import Axes

Array = NDArray[np.floating[Any]]

# A gather with up to this many traces is drawn as wiggles.
MAX_WIGGLES = 24


@dataclass(eq=False, repr=False)
class Frames:
    """The pressure on a regular grid, as `pressure[time, x, y, z]`. It is NaN outside the mesh."""

    time: Array
    x: Array
    y: Array
    z: Array
    pressure: Array

    def __repr__(self) -> str:
        return f"<Frames: {len(self.time)} of the shape {self.pressure.shape[1:]}>"

    def to_xarray(self) -> "xarray.DataArray":
        """The pressure with its coordinates. It needs xarray."""
        import xarray

        axes = {name: getattr(self, name) for name in ("time", "x", "y", "z")}
        return xarray.DataArray(self.pressure, axes, list(axes), "pressure", {"units": "Pa"})


@dataclass(eq=False, repr=False)
class Shot:
    """The traces of one shot, with R receivers and T samples.

    Attributes:
        number: Its place among the case's shots, from 1.
        time: `[T]`, in seconds.
        pressure: `[R, T]`, with the type and the bits of `traces.h5`.
        velocity: The particle velocity as `[R, T, 3]`, if the case asks for it.
        position: `[R, 3]`.
        name: What each receiver is called.
        geophone: Whether each is on a free surface, where only its velocity is of use.
        source_position: `[sources, 3]`.
        slices: One for each `output.slice`. Its own axis has one sample.
        snapshots: The whole box, if the case has `output.snapshot_interval`.
    """

    number: int
    time: Array
    pressure: Array
    velocity: Array | None
    position: Array
    name: list[str]
    geophone: list[bool]
    source_position: Array
    slices: list[Frames]
    snapshots: Frames | None

    def __repr__(self) -> str:
        return f"<Shot {self.number}: {len(self.name)} receivers, {len(self.time)} samples>"

    def plot(self, ax: "Axes | None" = None, *, gain: float = 1, clip: float = 98) -> "Axes":
        """Draws the gather with Matplotlib, with time running down, and returns the axes.

        Args:
            gain: The power of time that multiplies the traces.
            clip: The percentile of their sizes that gets the strongest colour.
        """
        import matplotlib.pyplot as plt

        if not self.name:
            raise ValueError("the shot has no receivers to draw")
        ax = ax or plt.figure(layout="constrained").add_subplot()
        along, label = self._axis()
        field, name = self.pressure, "pressure (Pa)"
        if self.velocity is not None and all(self.geophone):
            field, name = self.velocity[..., 2], "particle velocity z (m/s)"
        traces = field * self.time**gain
        if len(along) <= MAX_WIGGLES:
            gap = np.abs(np.diff(along)).min() if len(along) > 1 else 1
            for at, trace in zip(
                along, 0.9 * gap * traces / (np.abs(traces).max() or 1), strict=True
            ):
                ax.plot(at + trace, self.time, "k", linewidth=0.7)
                ax.fill_betweenx(self.time, at, at + trace.clip(0), color="k", linewidth=0)
        else:
            sizes = np.abs(traces)
            limit = np.percentile(sizes[sizes >= 1e-3 * sizes.max()], clip) or 1
            image = ax.pcolormesh(
                along, self.time, traces.T, cmap="RdBu_r", vmin=-limit, vmax=limit
            )
            ax.figure.colorbar(image, ax=ax, label=f"{name} × t^{gain:g}" if gain else name)
        ax.set(
            xlabel=label, ylabel="time (s)", ylim=self.time[[-1, 0]], title=f"Shot {self.number}"
        )
        return ax

    def _axis(self) -> tuple[Array, str]:
        """The coordinate along which the receivers follow each other, or else their numbers."""
        axis = int(np.ptp(self.position, axis=0).argmax())
        steps = np.diff(self.position[:, axis])
        if len(steps) and ((steps > 0).all() or (steps < 0).all()):
            return self.position[:, axis], f"{'xyz'[axis]} (m)"
        return np.arange(1.0, len(self.name) + 1), "receiver"

    def to_xarray(self) -> "xarray.Dataset":
        """The traces, by receiver and time. It needs xarray."""
        import xarray

        fields: dict[str, Any] = {
            "pressure": (("receiver", "time"), self.pressure, {"units": "Pa"})
        }
        axes: dict[str, Any] = {"receiver": self.name, "time": ("time", self.time, {"units": "s"})}
        for name, along in zip("xyz", self.position.T, strict=True):
            axes[name] = ("receiver", along, {"units": "m"})
        if self.velocity is not None:
            fields["velocity"] = (("receiver", "time", "axis"), self.velocity, {"units": "m/s"})
            axes["axis"] = list("xyz")
        return xarray.Dataset(fields, axes, {"shot": self.number})

    def to_obspy(self) -> "obspy.Stream":
        """A trace for each receiver and channel: P, then UX, UY and UZ. It needs ObsPy."""
        import obspy

        channels = {"P": self.pressure}
        if self.velocity is not None:
            channels |= {f"U{name}": self.velocity[..., axis] for axis, name in enumerate("XYZ")}
        stream = obspy.Stream()
        for receiver, (name, at) in enumerate(zip(self.name, self.position, strict=True)):
            header = {
                "station": name,
                "delta": self.time[1] if len(self.time) > 1 else 1,
                "distance": float(np.linalg.norm((at - self.source_position[0])[:2])),
                "position": at.tolist(),
            }
            for channel, traces in channels.items():
                stream.append(obspy.Trace(traces[receiver].copy(), header | {"channel": channel}))
        return stream


def shot_from(data: dict[str, Any]) -> Shot:
    """From the flat arrays that the solver sends."""
    shape = (len(data["name"]), len(data["time"]))
    pressure, velocity = (
        values.astype(np.float32) if single else values
        for values, single in (data["pressure"], data["velocity"])
    )
    frames = [
        Frames(
            time, x, y, z, values.reshape(len(time), len(z), len(y), len(x)).transpose(0, 3, 2, 1)
        )
        for time, (x, y, z), values in data["frames"]
    ]
    snapshots = frames.pop() if data["has_snapshots"] else None
    return Shot(
        number=data["number"],
        time=data["time"],
        pressure=pressure.reshape(shape),
        velocity=velocity.reshape(*shape, 3) if velocity.size else None,
        position=data["position"].reshape(-1, 3),
        name=data["name"],
        geophone=data["geophone"],
        source_position=data["source_position"].reshape(-1, 3),
        slices=frames,
        snapshots=snapshots,
    )
