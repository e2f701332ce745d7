"""Running OpenFAST's drivers, which scripts/install-openfast.sh installs."""

import re
import subprocess

import numpy as np

from support import ROOT, require

VERSIONS = ("4.2", "5.0")
_CHANNELS = ["Wave{}Elev", *(f"F{kind}{{}}{axis}i" for kind in ("Vel", "Acc") for axis in "xyz")]
_CHANNELS += ["FDynP{}"]


def run_driver(module, version, path):
    """Run the driver of `module`, such as "hydrodyn", on the driver's input file `path`."""
    driver = ROOT / "build" / f"openfast-{version}" / "bin" / f"{module}_driver"
    require(driver.exists(), f"OpenFAST {version}, which `make openfast` fetches,")
    finished = subprocess.run(
        [driver, path.name], cwd=path.parent, capture_output=True, text=True, timeout=240
    )
    # A driver that cannot read its input may still exit with status 0.
    assert "terminated normally" in finished.stdout, finished.stdout + finished.stderr


def run_seastate(version, path, points, duration, count):
    """What SeaState finds from the input file `path`, at `count` times from 0 to `duration` [s].

    The axes are `points` (x, y, z) [m], channels and time. The channels are the elevation, three
    velocities, three accelerations and the dynamic pressure. Only the outputs of `path` are edited.
    """
    x, y, z = (", ".join(map(str, values)) for values in zip(*points, strict=True))
    outputs = {"NWaveElev": len(points), "WaveElevxi": x, "WaveElevyi": y}
    outputs |= {"NWaveKin": len(points), "WaveKinxi": x, "WaveKinyi": y, "WaveKinzi": z}
    names = [f'"{name.format(n + 1)}"' for n in range(len(points)) for name in _CHANNELS]
    text = path.read_text().replace('"Wave1Elev"', "\n".join(names))
    for name, value in outputs.items():
        text = re.sub(rf"(?m)^.* {name}$", f"{value} {name}", text)
    path.with_name("probed.dat").write_text(text)
    lines = [
        *("SeaState's driver", "", "False Echo"),
        *("---", "9.81 Gravity", "1025 WtrDens", "200 WtrDpth", "0 MSL2SWL"),
        *("---", '"probed.dat" SeaStateInputFile', '"probed" OutRootName', "0 WrWvKinMod"),
        *(f"{count} NSteps", f"{duration / (count - 1)} TimeInterval"),
        *("---", "False WaveElevVis", ""),
    ]
    path.with_name("driver.inp").write_text("\n".join(lines))
    run_driver("seastate", version, path.with_name("driver.inp"))
    table = next(path.parent.glob("probed*.out")).read_text().splitlines()
    rows = np.loadtxt([line for line in table if re.match(r"\s*\d", line)])
    return rows[:, 1:].T.reshape(len(points), len(_CHANNELS), count)
