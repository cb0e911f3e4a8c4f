"""The pictures of docs/validation.md."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image

from .paper import SILENT
from .runs import Array
from .scattering import Comparison


def save(figure: Figure, file: Path) -> None:
    figure.savefig(file, dpi=100)
    # A palette makes the file a third of the size.
    Image.open(file).convert("RGB").quantize(128).save(file, optimize=True)


def error_curves(curves: dict[tuple[str, str, int], Array], cells: int, file: Path) -> None:
    """A panel for each case. The keys are the case, the condition and the order."""
    cases = list(dict.fromkeys(case for case, _, _ in curves))
    columns, rows = min(len(cases), 2), (len(cases) + 1) // 2
    figure = Figure((2 + 4 * columns, 3.3 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flatten()
    lines = {}
    for (case, condition, order), (time, error) in curves.items():
        panel, silent = panels[cases.index(case)], time > SILENT
        colour = colormaps["turbo"](order / 13) if order else "black"
        style = "-" if condition == "paper" else "--"
        label = f"{condition}, order {order}" if order else "order 0"
        (lines[label],) = panel.semilogy(time[silent], error[silent], style, color=colour, lw=1.2)
        panel.set(title=f"cube-{case}, {cells:,} cells", xlabel="time", ylabel="error")
        panel.grid(alpha=0.3)
        panel.label_outer()
    figure.legend(lines.values(), lines.keys(), loc="outside right center", frameon=False)
    save(figure, file)


def traces(comparisons: dict[str, Comparison], file: Path) -> None:
    figure = Figure((10, 4), layout="constrained")
    for panel, (title, each) in zip(figure.subplots(1, 2), comparisons.items(), strict=True):
        rows = np.arange(1, len(each.exact) + 1)
        scale = 0.6 / np.abs(each.exact).max(axis=1)
        for label, values, style in [
            ("exact", each.exact, {"color": "silver", "lw": 3.5}),
            ("computed", each.computed, {"color": "black", "lw": 0.9}),
            ("10 × difference", 10 * (each.computed - each.exact), {"color": "tab:red", "lw": 0.9}),
        ]:
            panel.plot(each.time, rows + scale * values.T, **style)[0].set_label(label)
        panel.set(title=title, xlabel="time", ylabel="receiver", yticks=rows)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(figure, file)
