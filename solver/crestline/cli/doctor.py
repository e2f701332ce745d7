"""`crestline doctor`: what Crestline runs on here, and whether the parts fit together."""

import shutil
from typing import Any

import typer

from crestline.cli import options, terminal
from crestline.errors import InputError
from crestline.parallel import launcher
from crestline.parallel.launcher import launch_failure

_LABELS = {
    "mpi": "MPI",
    "launcher": "Launcher",
    "petsc": "PETSc",
    "fft": "FFT",
    "parallel_hdf5": "Parallel HDF5",
    "cores": "Cores",
}
# Two ranks run this script, to see whether they share one MPI.
_TRIAL = """
from crestline.nonlinear.potential.krylov import load_petsc
team, petsc = load_mpi().COMM_WORLD, load_petsc()
if team.size != 2 or (petsc and petsc.COMM_WORLD.getSize() != 2):
    raise SystemExit("The ranks are each alone. The launcher, mpi4py and PETSc must share one MPI.")
"""


def doctor(as_json: options.JsonFlag = False) -> None:
    """Show which MPI, PETSc, FFT and launcher are in use, and whether they fit together."""
    found = _findings()
    if as_json:
        terminal.print_json(found | {"ok": not found["problems"]})
    else:
        for key, label in _LABELS.items():
            value = found[key]
            text = ("yes" if value else "no") if isinstance(value, bool) else value or "none"
            terminal.say(f"{label:<15}{text}")
        terminal.say(f"{'Versions':<15}" + ", ".join(map(" ".join, found["versions"].items())))
        for line in found["notes"] + (found["problems"] or ["The parts fit together."]):
            terminal.say(line)
    raise typer.Exit(int(bool(found["problems"])))


def _launcher_findings() -> dict[str, Any]:
    """Try two ranks as a run starts them, in other processes, since a broken MPI aborts."""
    try:
        found: dict[str, Any] = {"launcher": launcher.find_launcher()}
    except InputError as error:
        return {"problems": [str(error)]}
    if (first := shutil.which("mpiexec")) and not launcher.launcher_fits(first):
        found["notes"] = [f"{first} belongs to another MPI. Use --ranks, or the launcher above."]
    if launcher.launched_ranks() == 1 and (failure := launch_failure(2, _TRIAL)):
        found["problems"] = [failure]
    return found


def _findings() -> dict[str, Any]:
    import h5py

    from crestline.files.results.store import software_versions
    from crestline.nonlinear.potential.krylov import load_petsc
    from crestline.parallel import grid as fft

    found: dict[str, Any] = {"mpi": None, "launcher": None, "petsc": None, "linear_solver": "scipy"}
    found |= {
        "fft": fft.LIBRARY,
        "parallel_hdf5": h5py.get_config().mpi,
        "problems": [],
        "notes": [],
    }
    try:
        found["mpi"] = launcher.mpi_version()
        found |= _launcher_findings()
        if found["problems"] and found["launcher"]:
            found["notes"].append("PETSc was not tried, since MPI does not start.")
        elif petsc := load_petsc():
            found["petsc"] = ".".join(map(str, petsc.Sys.getVersion()))
            found["linear_solver"] = "petsc"
        else:
            found["notes"].append("PETSc is absent, so SciPy's GMRES stands in.")
            launcher.load_mpi()
    except InputError as error:
        found["problems"].append(str(error))
    return found | {"cores": launcher.available_cores(), "versions": software_versions()}
