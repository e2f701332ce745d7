"""The features that a case can have, and the tiny case that has a given choice of them."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

THEORIES, SIMULATIONS = ("linear", "second-order"), ("hos", "fourier")
FEATURES = {
    "solver": [
        *itertools.product(("group", "sea"), THEORIES + SIMULATIONS),
        *itertools.product(("tank",), ("linear", "fourier")),
    ],
    "water": ["still", "current", "bed"],
    "steepness": ["gentle", "breaking"],
    "crests": ["long", "short"],
    "heading": ["along", "oblique"],
}
DEPTH = 0.6


class Features(NamedTuple):
    solver: tuple[str, str]
    water: str
    steepness: str
    crests: str
    heading: str

    def __str__(self):
        return "-".join([*self.solver, *self[1:]])

    @property
    def kind(self):
        return self.solver[0]

    @property
    def is_simulated(self):
        return self.solver[1] in SIMULATIONS

    @property
    def breaks(self):
        return self.steepness == "breaking"

    @property
    def is_plane(self):
        """Whether the waves need a grid across their direction as well as along it."""
        has_sides = self.kind == "tank" or self.water == "bed"
        return self.crests == "short" or (has_sides and self.heading == "oblique")

    @property
    def is_possible(self):
        if self.water == "bed" and self.solver not in (("group", "fourier"), ("tank", "fourier")):
            return False
        if self.water == "current" and self.kind == "tank":
            return False
        # A breaker on a grid in two dimensions takes minutes.
        return not self.breaks or (self.is_simulated and not self.is_plane)

    @property
    def cost(self):
        """A rough measure, by which the covering prefers cheap cases."""
        if not self.is_simulated and self.kind == "group":
            return 0.5
        on_layers = self.kind == "tank" or self.water == "bed"
        return (1 + on_layers) * (1 + 4 * self.breaks) * (1 + 4 * self.is_plane)


POSSIBLE = [
    features
    for features in itertools.starmap(Features, itertools.product(*FEATURES.values()))
    if features.is_possible
]


@dataclass(frozen=True)
class Scene:
    """A job's one table, and its structure as rows of x1, y1, z1, x2, y2, z2 and diameter [m].

    `scale` is its size as a multiple of the original's.
    """

    kind: str
    keys: dict
    members: np.ndarray
    scale: float = 1.0

    def having(self, **keys):
        return replace(self, keys=self.keys | keys)

    def with_joints(self, move):
        """`move` takes places [..., xy] to their new ones."""
        members = self.members.copy()
        for end in (slice(0, 2), slice(3, 5)):
            members[:, end] = move(members[:, end])
        return replace(self, members=members)

    def job(self, folder):
        """The job, whose structure is written into `folder`."""
        folder.mkdir(parents=True, exist_ok=True)
        path, header = folder / "structure.csv", "x1,y1,z1,x2,y2,z2,diameter"
        np.savetxt(path, self.members, delimiter=",", header=header, comments="")
        return {self.kind: [{"name": "case", "structure": str(path), **self.keys}]}


def turned(places, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.asarray(places, float) @ [[cos, sin], [-sin, cos]]


# Every case has a structure. The frame has no symmetry, so that a wrong sign of y or of an angle
# changes its loads. A second-order sea sums every pair of waves at each point, and gets the pile.
_PILE = [[0.05, 0.03, -0.45, 0.05, 0.03, 0.3, 0.05]]
_FRAME = [
    [-0.1, -0.05, -0.45, -0.05, -0.05, 0.3, 0.03],
    [0.15, 0.1, -0.45, 0.1, 0.1, 0.3, 0.02],
    [-0.1, -0.05, -0.3, 0.1, 0.1, 0.1, 0.015],
]


def scene_of(features):
    kind, model = features.solver
    keys = {"model": model, "depth": DEPTH} | _WAVES[kind](features)
    if features.water == "current":
        keys["current"] = turned([-0.04, 0.08], keys["direction"]).tolist()
    scene = Scene(
        kind, keys, np.array(_PILE if features.solver == ("sea", "second-order") else _FRAME)
    )
    # It stands where a breaker slams it.
    place = turned([{"group": 0.52, "sea": 0, "tank": 2.15}[kind], 0], keys.get("direction", 0))
    return scene.with_joints(lambda places: places + place)


def _group(features):
    keys = {"period_range": [0.8, 1.2], "amplitude": 0.04, "start": -2.0, "end": 0.8}
    keys |= {"focus": [0.0, 0.0], "focus_time": 0.0}
    keys["direction"] = 25.0 * (features.heading == "oblique")
    if features.crests == "short":
        keys |= {"spread": 4.0, "start": -1.0, "end": 0.5}
    if features.breaks:
        keys |= {"period_range": [0.6, 1.4], "amplitude": 0.066, "breaking": "dissipate"}
    if features.water == "bed":
        keys["bed"] = [[-1.0, DEPTH], [1.0, 0.48]]
    return keys


def _sea(features):
    keys = {"hs": 0.15 if features.breaks else 0.06, "tp": 1.2, "band": [0.6, 1.8], "seed": 3}
    keys["direction"] = 25.0 * (features.heading == "oblique")
    if features.crests == "short":
        keys["spread"] = 10.0
    if features.is_simulated:
        return keys | {"box": 4.0, "duration": 24.0, "realisations": 1}
    return keys | {"duration": 60.0, "waves": 150}


def _tank(features):
    keys = {"length": 4.0, "width": 0.8, "viscosity": 1e-6, "duration": 4.5}
    focus = {"period_range": [0.8, 1.2], "amplitude": 0.03, "at": [1.5, 0.0], "time": 3.5}
    if features.is_plane:
        keys["paddles"] = 4
        focus["direction"] = 15.0 * (features.heading == "oblique")
    if features.crests == "short":
        focus["spread"] = 4.0
    if features.breaks:
        focus["amplitude"] = 0.085
    if features.water == "bed":
        keys["bed"] = [[0.5, DEPTH], [2.0, 0.48]]
    return keys | {"focus": focus}


_WAVES = {"group": _group, "sea": _sea, "tank": _tank}
