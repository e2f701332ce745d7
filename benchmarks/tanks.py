"""Tanks against theory and measurements, and what they cost. Name some cases to run only those."""

import argparse
import math
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import crestline
from crestline.nonlinear.tank.beaches import Slope, usual_length
from crestline.report.style import COLOURS, house_style, new_figure
from crestline.waves.dispersion import angular_frequency, group_velocity, wavenumber
from measure import Scorecard, yardstick
from tank_cases import DATA, MEASURED, solve


def biesel(kd, hinge):
    """Wave height over stroke, in unit depth, as Dean & Dalrymple give it."""
    under = math.inf if hinge is None else kd * hinge
    flap = 0 if hinge is None else (np.cosh(kd - under) - np.cosh(kd)) / under
    return 4 * np.sinh(kd) * (np.sinh(kd) + flap) / (np.sinh(2 * kd) + 2 * kd)


def small_waves(folder, kd, hinge=None, mode=0, periods=28):
    """From a sine's stroke: the outgoing wave over that, and the cosine of its direction.

    Paddles that move as cos(`mode` pi y / width) send two oblique waves, which the walls keep.
    """
    omega, length, count = float(angular_frequency(kd, 1.0)), 2 * math.pi / kd, 16 if mode else 1
    period, width, stroke = 2 * math.pi / omega, 1.5 * length, 1e-3 / max(1, kd)
    times = np.linspace(0, periods * period, 40 * periods + 1)
    rise = np.sin(np.pi / 2 * np.minimum(times / (6 * period), 1)) ** 2
    ky = mode * math.pi / width
    across = np.cos(ky * width * (np.arange(count) + 0.5) / count) / np.sinc(mode / count / 2)
    table = np.column_stack([times, np.outer(stroke * rise * np.sin(omega * times), across)])
    np.savetxt(path := folder / "sine.txt", table)
    x = max(2.5, length) + length * np.linspace(0, 1, 9)
    found = solve(
        length=x[-1] + 6 * length,
        width=width,
        depth=1.0,
        viscosity=0.0,
        paddles=count,
        motion=str(path),
        gauges=[[each, -width / 2] for each in x.tolist()],
        **({"paddle": "flap", "hinge": hinge} if hinge else {}),
    )
    kx = math.sqrt(kd**2 - ky**2)
    return separated(found, x, kx, omega)[0] / stroke, kx / kd


def separated(found, x, kx, omega):
    """The amplitudes that go out and come back, over the last four periods."""
    last = found.times > found.times[-1] - 8 * math.pi / omega
    phases = (way * kx * x[:, None] - omega * found.times[last] for way in (1, -1))
    basis = np.array([f(phase).ravel() for phase in phases for f in (np.cos, np.sin)])
    fitted = np.linalg.lstsq(basis.T, found.records[:, last].ravel(), rcond=None)[0]
    return np.hypot(fitted[::2], fitted[1::2])


def transfer(card, unit):
    figure, axes = new_figure()
    curve, worst = np.linspace(0.05, 6.5, 100), {0: 0.0, 2: 0.0}
    for colour, hinge in zip(COLOURS, (None, 1.0, 0.5), strict=False):
        name = f"Flap, hinged {hinge:g} depths down" if hinge else "Piston"
        axes.plot(curve, biesel(curve, hinge), color=colour, linewidth=1, label=name)
        for kd, mode in ((0.4, 0), (1, 0), (2, 2), (3, 0), (6, 0)):
            with tempfile.TemporaryDirectory() as folder:
                ratio, cosine = small_waves(Path(folder), kd, hinge, mode)
            worst[mode] = max(worst[mode], abs(ratio * cosine / biesel(kd, hinge) - 1))
            axes.plot(kd, ratio * cosine, "s" if mode else "o", color=colour, fillstyle="none")
    card.at_most("Biesel: worst error of straight waves", 100 * worst[0], 0.5, "%")
    card.at_most("Biesel: worst error at 42 degrees", 100 * worst[2], 0.5, "%")
    axes.set(xlabel="kd", ylabel="Height x cos(direction) / stroke")
    axes.legend()
    return figure


def echo(peak, omega):
    """Of a small train at `omega`, from the beach that a tank chooses for waves at `peak`."""
    k, period = float(wavenumber(omega, 1.0)), 2 * math.pi / omega
    x = 2.5 + np.linspace(0, math.pi / k, 7)
    toe, top = x[-1], x[-1] + usual_length(peak, 1.0)
    chosen = Slope.for_waves(toe, top, peak, 1.0)
    with mock.patch.object(Slope, "for_waves", return_value=chosen):
        found = solve(
            length=top,
            width=1.0,
            depth=1.0,
            viscosity=0.0,
            duration=2 * top / float(group_velocity(k, 1.0)) + 16 * period,
            regular={"height": 1e-3 / max(1, k), "period": period, "ramp": 5 * period},
            gauges=x.tolist(),
            beach=[toe, top],
        )
    out, back = separated(found, x, k, omega)
    return back / out


def beach(card, unit):
    (figure, axes), worst, ratios = new_figure(size=(9, 3)), 0.0, (0.5, 0.7, 1, 1.4, 2)
    for kd in (0.5, 1.2, 2.5):
        peak = float(angular_frequency(kd, 1.0))
        echoes = [100 * echo(peak, ratio * peak) for ratio in ratios]
        axes.plot(ratios, echoes, "o-", label=f"Peak kd = {kd:g}")
        worst = max(worst, *echoes)
    card.at_most("Beach: worst reflection, half to twice the peak", worst, 2, "%")
    axes.set(xlabel="Frequency over the peak's", ylabel="Reflection (%)", ylim=(0, 2))
    axes.legend()
    return figure


def books(card, unit):
    closed = {"length": 12.0, "width": 3.0, "depth": 0.7, "beach": False, "viscosity": 0.0}
    flap, waves = {"paddle": "flap", "hinge": 0.5}, {"height": 0.1, "period": 1.3}
    oblique = waves | {"height": 0.06, "direction": 20}
    for name, keys in {
        "piston": {"regular": waves},
        "flap": flap | {"regular": waves},
        "flaps, oblique": flap | {"regular": oblique, "paddles": 12},
    }.items():
        row = solve(**closed, **keys, duration=10.0, gauges=[1.0]).row
        gap = 100 * abs(row["energy_j"] / row["paddle_work_j"] - 1)
        card.at_most(f"Work less energy: {name}", gap, 0.2, "%")
        card.show(f"Error of the mean level: {name}", 1e3 * row["level_error_m"], "mm")


def basin(card, unit):
    with tempfile.TemporaryDirectory() as out:
        (row,) = crestline.run("basin", out, only=["D-s4-A93-at5.5"], report=False)["cases"]
    card.at_most("D-s4-A93 in the basin", row["cpu_s"] / unit, 40, "yardsticks")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (transfer, beach, books, basin)}
    if (DATA / "tanks").is_dir():
        cases |= MEASURED
    else:
        print("The measured cases are left out. Set CRESTLINE_DATA to a folder that holds them.")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--figures", type=Path, help="the folder for the comparisons' figures")
    arguments, card = parser.parse_args(), Scorecard()
    if unknown := set(arguments.names) - set(cases):
        parser.error(f"there is no case {unknown.pop()}")
    for name in arguments.names or cases:
        with house_style():
            figure = cases[name](card, yardstick())
            if figure and arguments.figures:
                figure.savefig(arguments.figures / f"tank-{name}.png", dpi=100)
    card.finish()
