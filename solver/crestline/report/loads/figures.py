"""The histories of a structure's loads, drawn from its `load_arrays`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crestline.arrays import FloatArray
from crestline.report.loads.tables import STANDARDS, TERMS
from crestline.report.style import COLOURS, THEORY_STYLES, house_style, length_unit, new_figure
from crestline.units import best_unit

Arrays = dict[str, FloatArray]

_STYLES = {"wheeler": THEORY_STYLES["linear"], "stream_function": THEORY_STYLES["second order"]}


class _Histories:
    """The elevation, shear and overturning moment, in units that suit them."""

    def __init__(self, arrays: Arrays) -> None:
        x, y = arrays["direction"]
        self.time = arrays["time"]
        self.values = (
            arrays["elevation"],
            x * arrays["force"][0] + y * arrays["force"][1],
            x * arrays["moment"][1] - y * arrays["moment"][0],
        )
        metres, length = length_unit(np.abs(self.values[0]).max())
        newtons, force = best_unit(np.abs(self.values[1]).max(), "N")
        newton_metres, moment = best_unit(np.abs(self.values[2]).max(), "N m")
        self.scales = metres, newtons, newton_metres
        self.labels = f"elevation ({length})", f"base shear ({force})", f"moment ({moment})"

    def draw(self, panels: Sequence[Axes], label: str) -> None:
        for n, axes in enumerate(panels):
            values = self.scales[n] * self.values[n]
            axes.plot(self.time, values, label=label, **THEORY_STYLES["simulated"])
            axes.set(ylabel=self.labels[n])


@house_style()
def history_figure(arrays: Arrays) -> Figure:
    figure, panels = new_figure(3, 1, (9, 6), sharex=True, height_ratios=(2, 3, 2))
    own = _Histories(arrays)
    own.draw(panels, "total")
    for (part, label), colour in zip(TERMS.items(), COLOURS[1:], strict=False):
        if (shear := arrays.get(f"shear_of_{part}")) is not None:
            panels[1].plot(own.time, own.scales[1] * shear, color=colour, lw=0.9, label=label)
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    panels[2].set(xlabel="time (s)")
    for axes in panels:
        axes.margins(x=0)
    return figure


@house_style()
def standards_figure(arrays: Arrays, names: Sequence[str]) -> Figure:
    figure, panels = new_figure(1, 3, (10, 3.4), sharex=True)
    own = _Histories(arrays)
    own.draw(panels, "this wave")
    for name in names:
        time = arrays[f"{name}_time"]
        for axes, key, scale in zip(
            panels, ("elevation", "shear", "overturning"), own.scales, strict=True
        ):
            axes.plot(time, scale * arrays[f"{name}_{key}"], label=STANDARDS[name], **_STYLES[name])
            axes.set(xlim=time[[0, -1]], xlabel="time (s)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
