"""The solver as a library: `Simulation`, with its domains, sources and monitors."""

import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crestline
from crestline import Box, CrestlineError, Gauges, InputError, Monitor, Simulation, Source, Tank
from crestline.nonlinear.influences.influence import Influence
from support import ROOT, long, run_python

G = 9.81


def frequency(k, depth):
    return math.sqrt(G * k * math.tanh(k * depth))


class Fan(Source):
    def __init__(self, peak=20.0, omega=3.8):
        self.peak, self.omega = peak, omega

    def pressure(self, state):
        return self.peak * np.cos(np.pi * state.x / 2) * np.sin(self.omega * state.time)


def fanned(t, peak, omega, depth=1.2, density=1000.0):
    """The amplitude of the standing wave that a Fan raises, by linear theory."""
    own = frequency(np.pi / 2, depth)
    static = -peak / (density * G) * own**2 / (own**2 - omega**2)
    return static * (np.sin(omega * t) - omega / own * np.sin(own * t))


def travelling(box, amplitude=0.01, k=np.pi / 2, **more):
    omega = frequency(k, box.depth)
    phase = k * box.x
    surface = {"elevation": amplitude * np.cos(phase)}
    return Simulation(box, potential=amplitude * G / omega * np.sin(phase), **surface, **more)


@pytest.mark.parametrize("model", ["fourier", "hos", "linear"])
@pytest.mark.parametrize("omega", [0.5, 3.8, 40.0])
def test_a_pressure_raises_the_wave_of_linear_theory(model, omega):
    gauges = Gauges([0.0, 2.0], dt=0.02)
    parts = {"sources": [Fan(0.2, omega)], "monitors": [gauges], "density": 1000.0}
    simulation = Simulation(Box(16.0, 128, 1.2), model=model, **parts)
    simulation.advance(3.0)
    theory = fanned(np.arange(151) * 0.02, 0.2, omega)
    assert gauges.time == pytest.approx(np.arange(151) * 0.02)
    assert np.abs(gauges.elevation - [theory, -theory]).max() < 3e-3 * np.abs(theory).max()


def test_the_work_of_a_source_is_the_energy_of_its_waves():
    simulation = Simulation(Box(16.0, 128, 1.2), sources=[Fan(), Fan(-5.0)], density=1000.0)
    simulation.advance(10.0)
    budget = simulation.budget
    assert sum(budget.values()) == pytest.approx(simulation.energy)
    assert budget["fan"] / budget["fan-2"] == pytest.approx(-4)
    assert abs(budget["unexplained"]) < 2e-3 * simulation.energy


def test_a_source_that_jumps_in_time_is_followed():
    class Slap(Source):
        def pressure(self, state):
            return (0.33 < state.time < 1.0) * np.cos(np.pi * state.x / 2)

    simulation = Simulation(Box(16.0, 128, 1.2), sources=[Slap()], density=1000.0)
    simulation.advance(2.0)
    omega = frequency(np.pi / 2, 1.2)
    theory = (math.cos(omega * 1.67) - math.cos(omega * 1.0)) / (1000 * G)
    assert simulation.elevation[0] == pytest.approx(theory, abs=0.01 / (1000 * G))


@pytest.mark.parametrize("kind", ["damping", "rates", "released"])
def test_a_damped_wave_decays_at_its_rate(kind):
    class Film(Source):
        def damping(self, state):
            return 0.1 * state.k**2

    class Sponge(Source):
        def rates(self, state):
            rate = 0.1 * (np.pi / 2) ** 2
            return -rate * state.elevation, -rate * state.potential

    class OldFilm(Influence):
        name = "film"

        def damping(self, model):
            return 0.1 * model.slab.k**2

    source = {"damping": Film, "rates": Sponge, "released": OldFilm}[kind]()
    simulation = travelling(Box(4.0, 32, 1.2), 0.001, sources=[source])
    first = simulation.energy
    assert first == pytest.approx(1025 * G * 0.001**2 / 2 * 4, rel=1e-3)
    simulation.advance(2.0)
    assert simulation.energy / first == pytest.approx(math.exp(-0.1 * np.pi**2), rel=1e-3)
    assert simulation.budget[source.name] == pytest.approx(simulation.energy - first, rel=2e-3)


def test_a_source_s_own_variables_are_stepped_with_the_surface():
    class Spring(Source):
        variables = (1.0, 0.0)

        def variable_rates(self, state):
            return self.variables[1], -(30.0**2) * self.variables[0]

    simulation = Simulation(Box(16.0, 32, 1.2), sources=[spring := Spring()])
    simulation.advance(1.0)
    assert spring.variables[0] == pytest.approx(math.cos(30), abs=2e-3)


@pytest.mark.parametrize("model", ["fourier", "hos"])
@pytest.mark.parametrize("current", [0.0, -0.4])
def test_a_steady_wave_keeps_its_shape_and_is_carried_by_a_current(model, current):
    wave = crestline.SteadyWave("stream", 0.25, 1.5, 1.0)
    box = Box(wave.length, 48, 1.0, current=(current, 0))
    elevation, potential = wave.elevation(box.x, 0, 2.0), wave.surface_potential(box.x, 0, 2.0)
    start = {"elevation": elevation, "potential": potential} if current else {"start": wave}
    simulation = Simulation(box, model=model, time=2.0, **start)
    simulation.advance(6.0)
    x = box.x - 4 * current
    assert np.abs(simulation.elevation - wave.elevation(x, 0, 6.0)).max() < 2e-3 * 0.25
    u = simulation.field().velocity(box.x, 0.0, -0.2, 6.0)[0]
    assert u - current == pytest.approx(wave.velocity(x, 0.0, -0.2, 6.0)[0], abs=2e-3)


def test_an_oblique_wave_crosses_a_box_of_two_dimensions():
    waves = crestline.Components(np.array([np.pi / 2]), np.array([np.pi / 3]), np.array([1e-3j]), 2)
    field, gauges = crestline.LinearField(waves), Gauges([(1.0, 5.0)], times=[0.3, 1.1])
    simulation = Simulation(
        Box((8.0, 6.0), (32, 16), 2.0, origin=(-3, 1)), start=field, monitors=[gauges]
    )
    simulation.advance(1.5)
    expected = field.elevation(simulation.x, simulation.y[:, None], 1.5)
    assert simulation.elevation == pytest.approx(expected, abs=5e-6)
    assert gauges.elevation[0] == pytest.approx(field.elevation(1, 5, [0.3, 1.1]), abs=5e-6)


@pytest.mark.parametrize("model", ["fourier", "linear"])
@pytest.mark.parametrize("bed", [[[0, 0.6]], np.full(32, 0.6), lambda x, y: 0.6 + 0 * x])
def test_a_level_bed_in_any_form_sets_the_wave_s_speed(model, bed):
    box = Box(4.0, 32, bed=bed)
    simulation = travelling(box, 1e-4, model=model)
    simulation.advance(2.0)
    expected = 1e-4 * np.cos(np.pi / 2 * box.x - 2 * frequency(np.pi / 2, 0.6))
    assert simulation.elevation == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("points", [32, (32, 8)])
def test_a_tank_sloshes_at_its_natural_frequency(points):
    tank = Tank(3.0, 0.5, 2.0, points=points)
    across = np.pi / 2 * (np.ndim(points) > 0)
    shape = np.cos(np.pi * tank.x / 3) * np.cos(across * (tank.y[:, None] + 1))
    simulation = Simulation(tank, elevation=1e-4 * shape)
    simulation.advance(3.0)
    expected = 1e-4 * shape * math.cos(3 * frequency(math.hypot(np.pi / 3, across), 0.5))
    assert simulation.elevation == pytest.approx(expected.squeeze(), abs=5e-7)


def test_a_piston_makes_biesel_s_wave():
    times, k, gauges = np.arange(0, 14, 0.02), 3.0, Gauges([2.0], dt=0.01)
    stroke = 0.002 * np.sin(frequency(k, 0.6) * times) * np.tanh(times / 1.5) ** 2
    simulation = Simulation(Tank(4.0, 0.6, motion=(times, stroke), beach=True), monitors=[gauges])
    simulation.advance(13.0)
    transfer = 2 * (math.cosh(1.2 * k) - 1) / (math.sinh(1.2 * k) + 1.2 * k)
    assert np.ptp(gauges.elevation[0, -150:]) / 2 == pytest.approx(0.002 * transfer, rel=0.02)
    assert abs(simulation.budget["unexplained"]) < 0.01 * simulation.budget["paddles"]


def test_a_copy_goes_on_as_its_original_does_but_shares_nothing():
    gauges = Gauges([1.0], dt=0.1)
    simulation = travelling(Box(8.0, 64, 1.2), 0.05, sources=[Fan()], monitors=[gauges])
    simulation.advance(1.0)
    twin, raised = simulation.copy(), simulation.copy()
    before, raised.elevation = simulation.elevation, 1.1 * raised.elevation
    assert raised.elevation == pytest.approx(1.1 * before, abs=1e-12)
    assert raised.potential == pytest.approx(simulation.potential, abs=1e-12)
    assert raised.energy == pytest.approx(simulation.energy * 2.21 / 2, rel=0.02)
    raised.sources[0].peak = 0.0
    for each in (raised, twin):
        each.advance(2.0)
    assert (simulation.time, len(gauges.time)) == (1.0, 11)
    simulation.advance(2.0)
    assert twin.elevation == pytest.approx(simulation.elevation, abs=1e-12)
    assert twin.monitors[0].elevation == pytest.approx(gauges.elevation, abs=1e-12)
    assert abs(raised.budget["unexplained"]) < 1e-3 * raised.energy


def test_a_saved_state_is_loaded_only_by_a_like_simulation(tmp_path):
    class Meter(Source):
        variables = (0.0,)

        def variable_rates(self, state):
            return [state.elevation[0] ** 2]

    def build(length=8.0):
        return travelling(Box(length, 64, 1.2), sources=[Meter()], monitors=[Gauges([1.0], 0.1)])

    first, second = build(), build()
    first.advance(1.0)
    first.save(tmp_path / "state.h5")
    second.load(tmp_path / "state.h5")
    for each in (first, second):
        each.advance(2.0)
    assert second.elevation == pytest.approx(first.elevation, abs=1e-12)
    assert second.sources[0].variables == pytest.approx(first.sources[0].variables)
    assert second.monitors[0].time == pytest.approx(np.arange(21) / 10)
    with pytest.raises(InputError, match="another domain"):
        build(12.0).load(tmp_path / "state.h5")


def test_a_monitor_reads_its_own_times_changes_nothing_and_may_stop_the_run():
    class Trough(Monitor):
        def read(self, state):
            seen.append(
                (state.time, state.elevation[0], state.potential[0], state.elevation_rate[0])
            )
            return len(seen) == 8

    seen, box, omega = [], Box(4.0, 32, 1.2), frequency(np.pi / 2, 1.2)
    simulation = travelling(box, 1e-4, monitors=[Trough(dt=0.13)])
    simulation.advance(2.0)
    assert simulation.stopped_by == "trough" and 0.91 <= simulation.time < 1.1
    simulation.advance(2.0)
    t, elevation, potential, rate = np.transpose(seen)
    assert t == pytest.approx(0.13 * np.arange(16))
    assert elevation == pytest.approx(1e-4 * np.cos(omega * t), abs=1e-7)
    assert potential == pytest.approx(-1e-4 * G / omega * np.sin(omega * t), abs=3e-7)
    assert rate == pytest.approx(-1e-4 * omega * np.sin(omega * t), abs=1e-6)
    (unwatched := travelling(box, 1e-4)).advance(2.0)
    assert (unwatched.elevation == simulation.elevation).all()


@pytest.mark.filterwarnings("ignore::crestline.CrestlineWarning")
def test_a_breaker_stops_the_run_with_its_cause_unless_it_is_dissipated():
    simulation = travelling(Box(4.0, 128, 3.0), 0.27)
    with pytest.raises(CrestlineError, match=r"Breaking sets in.*dissipate"):
        simulation.advance(5.0)
    assert 0 < simulation.time < 5 and np.isfinite(simulation.elevation).all()
    simulation.potential, simulation.elevation = 0.1 * simulation.potential, 0.0
    simulation.advance(simulation.time + 0.1)
    surviving = travelling(Box(4.0, 128, 3.0), 0.27, breaking="dissipate")
    surviving.advance(3.0)
    assert -surviving.budget["breaking"] > 0.02 * surviving.budget["start"]


def test_a_face_that_escapes_the_eddy_viscosity_fails_the_run():
    simulation = travelling(Box(4.0, 128, 3.0), 0.01, breaking="dissipate")
    simulation.health.onset, simulation.health.max_slope = [0.0, 0.0, 0.0], 3.6
    with pytest.raises(CrestlineError, match=r"diverged although.*slope of 3\.6"):
        simulation.advance(1.0)
    assert simulation.time == 0


def test_a_run_that_stalls_fails(monkeypatch):
    monkeypatch.setattr("crestline.nonlinear.simulation._MOST_STEPS_A_PERIOD", 20)
    simulation = Simulation(Box(16.0, 128, 1.2), sources=[Fan(0.2, 200.0)])
    with pytest.raises(CrestlineError, match="stalled"):
        simulation.advance(5.0)
    assert simulation.time < 1


@settings(max_examples=5)
@given(scale=st.floats(0.02, 500))
def test_a_run_is_unchanged_by_froude_scaling(scale):
    small, large = (travelling(Box(4 * n, 32, n), 0.1 * n, np.pi / 2 / n) for n in (1, scale))
    small.advance(1.0)
    large.advance(math.sqrt(scale))
    assert large.elevation / scale == pytest.approx(small.elevation, abs=1e-5)


def test_an_error_in_a_script_loses_no_record_and_leaves_the_present_state():
    class Faulty(Monitor):
        def read(self, state):
            raise ZeroDivisionError

    gauges, box = Gauges([0.0], dt=0.01), Box(4.0, 32, 1.2)
    simulation = travelling(box, 1e-4, monitors=[Faulty(times=[0.4]), gauges])
    with pytest.raises(ZeroDivisionError):
        simulation.advance(1.0)
    phase = frequency(np.pi / 2, 1.2) * simulation.time
    assert simulation.elevation[0] == pytest.approx(1e-4 * math.cos(phase), abs=1e-7)
    simulation.advance(1.0)
    assert gauges.time == pytest.approx(np.arange(101) / 100)


class Spoilt(Source):
    def pressure(self, state):
        return np.where(state.time > 0.1, np.nan, 0 * state.x)


BOX = Box(4.0, 32, 1.0)


@pytest.mark.parametrize(
    ("mistake", "told"),
    [
        (lambda: Box(-1, 32), "length = -1"),
        (lambda: Box(4, 31), "must be even"),
        (lambda: Box((4, 4), 32), "must be a pair"),
        (lambda: Box(4, 32, bed=[[0, 1], [2, -1]]), "dries"),
        (lambda: Box(4, 32, bed=[[0, 1]], current=(1, 0)), "uneven bed"),
        (lambda: Tank(4, 1), "give points"),
        (lambda: Tank(4, 1, motion=([0, 1, 3, 4], [0, 1, 0, 1])), "evenly spaced"),
        (lambda: Simulation(BOX, model="exact"), "fourier"),
        (lambda: Simulation(BOX, elevation=np.zeros(5)), r"shape \(32,\)"),
        (lambda: Simulation(BOX, sources=[Fan]), "instances"),
        (lambda: Simulation(BOX, monitors=[Gauges([1], dt=0)]), "dt = 0"),
        (lambda: Simulation(Tank(4, 1, points=16), monitors=[Gauges([5])]), "outside the tank"),
        (lambda: Simulation(BOX, sources=[Source()]), "would do nothing"),
        (lambda: Simulation(BOX, monitors=[Monitor(dt=1)]), "would do nothing"),
        (lambda: Simulation(BOX, elevation=np.ones(32, complex)), "real number"),
        (lambda: Simulation(BOX, elevation=1.5 * np.cos(np.pi * BOX.x / 2)), "starting surface"),
        (lambda: Simulation(BOX, start=crestline.SteadyWave("airy", 0.1, 3, 0.4)), "same depth"),
        (lambda: [Simulation(BOX, monitors=each) for each in [[Gauges([1])]] * 2], "another"),
        (lambda: Simulation(BOX).advance(-1), "from 0 s on"),
        (lambda: Simulation(BOX, sources=[Spoilt()]).advance(1), "spoilt: its pressure at t"),
    ],
)
def test_a_mistake_is_named(mistake, told):
    with pytest.raises(InputError, match=told):
        mistake()


SEA = {"hs": 2, "tp": 8, "model": "hos", "box": 8, "duration": 50.0, "realisations": 1}
GROUP = {"depth": 1.2, "period_range": [0.8, 1.2], "amplitude": 0.03, "start": -1.0, "end": 0.5}
TANK = {"length": 4.0, "width": 1.0, "depth": 0.6, "duration": 2.0}
TANK |= {"regular": {"height": 0.02, "period": 1.0}}


@pytest.mark.parametrize(("kind", "keys"), [("group", GROUP), ("tank", TANK)])
def test_a_case_s_simulation_gives_the_record_that_its_job_stores(kind, keys, out):
    job = {kind: [{"name": "case", "gauges": [0.5], **keys}]}
    crestline.run(job, out, report=False)
    stored = crestline.files.results.groups.read_group(out / "case.h5").gauges
    gauges = Gauges([0.5], times=stored["time"])
    simulation = crestline.read_job(job)["case"].simulation(monitors=[gauges])
    simulation.advance()
    assert isinstance(simulation, Simulation)
    assert gauges.elevation == pytest.approx(stored["elevation"], abs=1e-9)
    last = simulation.field().elevation(simulation.x[9], 0.0, simulation.time)
    assert last == pytest.approx(simulation.elevation[9], abs=1e-4)


def test_a_sea_s_simulation_has_its_significant_height():
    simulation = crestline.read_job({"sea": [{"name": "sea", **SEA}]})["sea"].simulation()
    simulation.advance(10.0)
    assert 4 * math.sqrt(simulation.energy / (1025 * G * np.ptp(simulation.x))) == pytest.approx(
        4 * simulation.elevation.std(), rel=0.05
    )
    assert simulation.field().window == (10.0, 10.0)


ON_RANKS = """
import json, numpy as np, crestline
from mpi4py import MPI

class Fan(crestline.Source):
    variables = (0.0,)
    def pressure(self, state):
        wave = np.cos(np.pi * (state.x + state.y) / 2) * np.sin(3.8 * state.time)
        return (200 + self.variables[0]) * wave
    def variable_rates(self, state):
        return [1e3 * state.elevation.max()]

found = []
for domain in (
    crestline.Box(8.0, 64, 1.2), crestline.Box((4.0, 4.0), (24, 24), 1.2),
    crestline.Tank(4, 1, points=24)
):
    gauges = crestline.Gauges([2.0, 3.5], dt=0.02)
    sim = crestline.Simulation(domain, sources=[Fan()], monitors=[gauges], comm=MPI.COMM_WORLD)
    sim.advance(1.0)
    twin = sim.copy()
    twin.elevation = 1.1 * twin.elevation
    twin.advance(1.2)
    if MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1:
        found += [sim.energy / 100, *gauges.elevation[:, -1], *twin.elevation.ravel()]
        found += [*sim.field().velocity(1.0, 0.0, -0.1, 1.0)]
if found:
    print(json.dumps(found))
"""


@pytest.mark.parametrize("ranks", [2, long(3)])
def test_a_script_gives_the_same_answer_on_any_ranks_and_writes_no_file(ranks, tmp_path):
    runs = [run_python("-c", ON_RANKS, ranks=count, cwd=tmp_path) for count in (1, ranks)]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 2
    one, several = (json.loads(run.stdout) for run in runs)
    assert several == pytest.approx(one, abs=1e-8)
    assert not list(tmp_path.iterdir())


def printed_numbers(example, ranks=1):
    finished = run_python(ROOT / "examples" / example, ranks=ranks)
    assert finished.returncode == 0 and not finished.stderr, finished.stderr
    return [float(each) for each in re.findall(r"\d+\.\d+", finished.stdout)]


@pytest.mark.parametrize(
    ("example", "tolerance"), [long("pressure_patch.py", 0.02), long("flume_damper.py", 0.05)]
)
def test_an_example_agrees_with_its_theory(example, tolerance):
    found, theory, *_ = printed_numbers(example)
    assert found == pytest.approx(theory, rel=tolerance)


@pytest.mark.long
def test_the_steep_example_reaches_the_reference_crest_on_two_ranks():
    table = np.genfromtxt(
        ROOT / "tests/reference/focused-groups.csv",
        None,
        delimiter=",",
        names=True,
        encoding="utf-8",
    )
    (crest,) = table["crest_m"][table["name"] == "D-s4-A93"]
    assert printed_numbers("steep_group.py", ranks=2)[0] == pytest.approx(crest, rel=0.015)
