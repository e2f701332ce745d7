"""Compile the loops of tanks into numba's cache, for both accuracies."""

from crestline.cases.kinds import Tank
from crestline.cases.tank.run import warm_up_tanks

if __name__ == "__main__":
    for accuracy in ("standard", "fine"):
        warm_up_tanks(Tank, accuracy)
