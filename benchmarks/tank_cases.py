"""Measured flumes and basins: each is run with the solver's default numerics, scored and drawn.

Each length is that of the open water, and the beach lies beyond it. The regression suite
runs these same functions. The measurements cannot be shipped, and are looked for under
CRESTLINE_DATA.
"""

import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np

import crestline
from crestline.report.style import COLOURS, new_figure
from crestline.stats.records.comparison import best_shift, harmonics, score

DATA = Path(os.environ.get("CRESTLINE_DATA", "."))
OURS = {"color": COLOURS[0], "linewidth": 1.4, "label": "Crestline"}
THEIRS = {"color": "k", "linewidth": 0.7, "label": "Measured"}
POINTS = {"color": "k", "marker": "x", "linestyle": "", "markersize": 4, "label": "Measured"}
# The width is not published. This one is a fit: the gauges show no friction at the walls.
FLUME = {"length": 61.0, "width": 15.0, "depth": 1.0}


def solve(**keys):
    with tempfile.TemporaryDirectory() as out:
        (row,) = crestline.run({"tank": [{"name": "a"} | keys]}, out, report=False)["cases"]
        with h5py.File(Path(out, "a.h5")) as file:
            times, records = file["gauge_time"][()], file["gauge_elevation"][()]
    return SimpleNamespace(row=row, times=times, records=records)


def last_harmonics(times, records, period, end, periods=5):
    """[harmonic, gauge] in mm."""
    last = (times > end - periods * period) & (times <= end)
    return 1e3 * harmonics(times[last], records[..., last], period, 3)


def overlay(axes, ours, theirs, span, title):
    axes.plot(ours[0], 1e3 * ours[1], **OURS)
    axes.plot(theirs[0], 1e3 * theirs[1], **THEIRS)
    axes.set(xlim=span, ylabel="mm")
    axes.set_title(title, loc="left")


def finished(figure, xlabel):
    figure.supxlabel(xlabel, fontsize="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def between(record, first, last):
    inside = (record[0] >= first) & (record[0] <= last)
    return record[0][inside], record[1][inside]


def flume(card, unit):
    found = solve(**FLUME, motion=str(DATA / "flume" / "piston.dat"), gauges=[20.0, 50.0])
    figure, rows = new_figure(2, 1, (9, 4.4))
    for axes, record, gauge, span in zip(
        rows, found.records, (2, 5), ((60, 100), (106, 113)), strict=True
    ):
        measured = np.loadtxt(DATA / "flume" / f"gauge-{gauge}.dat").T
        ours = between((found.times, record), *span)
        shift = best_shift(ours[0], ours[1][None], [between(measured, *span)])
        fit, label = score(ours, measured, shift), f"Flume, gauge {gauge}"
        card.show(f"{label}: fitted shift", shift, "s")
        if gauge == 5:
            card.at_least(f"{label}: correlation", fit.correlation, 0.995)
            card.show(f"{label}: crest", 1e3 * record.max(), "mm")
        else:
            card.show(f"{label}: correlation", fit.correlation)
        overlay(axes, ours, measured, span, f"Gauge {gauge}")
    card.at_most("Flume: cost of 120 s", found.row["cpu_s"] / unit, 5, "yardsticks")
    return finished(figure, "t (s)")


def match(card, unit):
    path = DATA / "flume" / "gauge-5.dat"
    found = solve(**FLUME, match={"record": str(path), "at": 50.0}, gauges=[50.0])
    ours, measured = (found.times, found.records[0]), np.loadtxt(path).T
    card.at_most("Match: crest's error", 100 * abs(ours[1].max() / measured[1].max() - 1), 1, "%")
    card.show("Match: correlation", score(between(ours, 106, 113), measured).correlation)
    card.show(f"Match: cost of {found.row['match_runs']} runs", found.row["cpu_s"] / unit)
    figure, axes = new_figure(size=(9, 2.8))
    overlay(axes, ours, measured, (106, 113), "Gauge 5")
    return finished(figure, "t (s)")


def bar(card, unit):
    path, period = DATA / "tanks" / "dingemans-bar.csv", 2.857
    gauges = [3.04, 9.44, 20.04, 26.04, 30.44, 37.04]
    found = solve(
        length=42.7,
        width=0.8,
        depth=0.8,
        duration=70.0,
        regular={"height": 0.04, "period": period},
        bed=[[11.01, 0.8], [23.04, 0.2], [27.04, 0.2], [33.07, 0.8]],
        gauges=gauges,
        measured=str(path),
    )
    times, *measured = np.loadtxt(path, delimiter=",", skiprows=1).T
    times, measured = times + found.row["measured_shift_s"], np.array(measured) - 0.8
    ours, theirs = (
        last_harmonics(*each, period, times[-1])
        for each in ((found.times, found.records), (times, measured))
    )
    card.at_most("Bar: worst of three harmonics", np.abs(ours - theirs).max(), 2.5, "mm")
    card.at_least("Bar: least correlation", found.row["correlation"], 0.97)
    card.show("Bar: cost", found.row["cpu_s"] / unit, "yardsticks")
    figure, rows = new_figure(3, 2, (9, 5), sharex=True, sharey=True)
    for axes, x, own, other in zip(rows.flat, gauges, found.records, measured, strict=True):
        overlay(axes, (found.times, own), (times, other), (54, 64), f"x = {x:g} m")
    return finished(figure, "t (s)")


def flap(card, unit):
    path, gauges = DATA / "tanks" / "marin-flap.csv", np.array([26.25, 30.0])
    # The hinge is not published. This one is a fit to these gauges.
    tank = {"length": 34.2, "width": 4.0, "depth": 3.6, "paddle": "flap", "hinge": 1.74}
    found = solve(**tank, motion=str(path), gauges=[*gauges.tolist(), *(gauges + 0.3).tolist()])
    times, _, *measured = np.loadtxt(path, delimiter=",", skiprows=1).T
    measured, late = [(times, each) for each in measured], found.times > 40
    figure, rows = new_figure(2, 1, (9, 4.4), sharex=True)
    for offset, records in zip((0, 0.3), np.split(found.records[:, late], 2), strict=True):
        shift = best_shift(found.times[late], records, measured)
        card.show(f"Flap, read {offset:g} m further on: fitted shift", shift, "s")
        for axes, x, record, theirs in zip(rows, gauges, records, measured, strict=True):
            ours, label = (found.times[late], record), f"Flap, read at {x + offset:g} m"
            label, fit = f"{label}: correlation", score(ours, theirs, shift)
            if offset:
                card.show(label, fit.correlation)
            else:
                card.at_least(label, fit.correlation, 0.99)
                overlay(axes, ours, (times + shift, theirs[1]), (200, 250), f"x = {x:g} m")
    card.show("Flap: cost of 300 s", found.row["cpu_s"] / unit, "yardsticks")
    return finished(figure, "t (s)")


def nantes(card, unit):
    gauges, period = [18.734, 18.397, 16.847, 17.443, 18.016, 18.979, 19.953], 64 / 35
    tank = {"length": 46.4, "width": 29.74, "depth": 5.0, "paddle": "flap", "hinge": 5 - 2.147}
    waves = {"height": 0.2, "period": period, "ramp": 3.0}
    found = solve(**tank, regular=waves, duration=40.0, gauges=gauges)
    path = DATA / "tanks" / "nantes-basin-regular.dat"
    times, *measured = np.loadtxt(path, encoding="latin-1").T
    ours = last_harmonics(found.times, found.records, period, 40)
    theirs = last_harmonics(times, np.array(measured), period, 40)
    card.at_most("Nantes: worst first harmonic", 100 * np.abs(ours / theirs - 1)[0].max(), 5, "%")
    card.show("Nantes: worst second harmonic", np.abs(ours - theirs)[1].max(), "mm")
    figure, (history, sizes) = new_figure(1, 2, (9, 3), width_ratios=[2.5, 1])
    overlay(history, (found.times, found.records[0]), (times, measured[0]), (8, 40), "Gauge 1")
    order = np.argsort(gauges)
    sizes.plot(np.sort(gauges), ours[:2, order].T, **OURS)
    sizes.plot(gauges, theirs[:2].T, **POINTS)
    sizes.set(xlabel="x (m)", ylabel="First two harmonics (mm)")
    history.set(xlabel="t (s)")
    return finished(figure, "")


def whalin(card, unit):
    width, places = 6.096, np.arange(3, 25, 0.2)
    x, y = np.meshgrid(np.arange(0, 20.01, 0.1), np.linspace(-width / 2, width / 2, 61))
    toe = 10.67 - np.sqrt(np.maximum(0, width**2 / 4 - y**2))
    depths = np.clip(0.4572 - (x - toe) / 25, 0.1524, 0.4572)
    with tempfile.TemporaryDirectory() as folder:
        bed, table = Path(folder, "bed.csv"), np.column_stack([x.flat, y.flat, depths.flat])
        np.savetxt(bed, table, "%.6f", ",", header="x,y,depth", comments="")
        tank = {"length": 26.7, "width": width, "depth": 0.4572, "bed": str(bed)}
        waves = {"height": 0.015, "period": 2.0}
        found = solve(**tank, regular=waves, duration=40.0, gauges=places.tolist())
    figure, axes = new_figure()
    for n, ours in enumerate(last_harmonics(found.times, found.records, 2, 40, 3), 1):
        at, theirs = np.loadtxt(DATA / "tanks" / f"whalin-2s-harmonic-{n}.csv", delimiter=",").T
        error = np.sqrt(np.mean((np.interp(at, places, ours) - 1e3 * theirs) ** 2))
        card.at_most(f"Whalin: rms error of harmonic {n}", error, 1.5, "mm")
        axes.plot(places, ours, color=COLOURS[n - 1], label=f"Harmonic {n}")
        axes.plot(at, 1e3 * theirs, "x", color=COLOURS[n - 1], markersize=4)
    axes.set(ylabel="Amplitude (mm)")
    card.show("Whalin: cost", found.row["cpu_s"] / unit, "yardsticks")
    return finished(figure, "x (m)")


def surf(card, unit):
    toe, places, period = 3.0, np.arange(0, 10.6, 0.05), 1.667
    found = solve(
        length=14.7,
        width=0.6,
        depth=0.36,
        duration=30.0,
        regular={"height": 0.069, "period": period},
        bed=[[toe, 0.36], [toe + 0.32 * 34.26, 0.04]],
        gauges=(toe + places).tolist(),
        gauge_interval=period / 150,
    )
    waves = found.records[:, -4 * 150 :].reshape(len(places), 4, 150)
    heights, level = np.ptp(waves, axis=2).mean(axis=1), waves.mean(axis=(1, 2))
    at, *measured = np.loadtxt(DATA / "tanks" / "hansen-svendsen-061071.txt").T
    too_high = heights.max() / measured[0].max() - 1
    too_far = places[heights.argmax()] - at[measured[0].argmax()]
    card.at_least("Surf: time reached", found.times[-1], 29.9, "s")
    card.at_most(f"Surf: highest wave, {1e3 * heights.max():.1f} mm", 100 * abs(too_high), 10, "%")
    card.at_most(f"Surf: its place, {places[heights.argmax()]:.2f} m", abs(too_far), 0.4, "m")
    card.show("Surf: cost", found.row["cpu_s"] / unit, "yardsticks")
    figure, rows = new_figure(2, 1, (9, 4.4), sharex=True, height_ratios=[2, 1])
    for axes, ours, theirs, name in zip(
        rows, (heights, level), measured, ("Wave height", "Mean level"), strict=True
    ):
        axes.plot(places, 1e3 * ours, **OURS)
        axes.plot(at, 1e3 * theirs, **POINTS)
        axes.set(ylabel=f"{name} (mm)")
    return finished(figure, "x from the toe (m)")


MEASURED = {case.__name__: case for case in (flume, match, bar, flap, nantes, whalin, surf)}
