"""Writes version-N.zip: a finished and an interrupted run of job.toml, in today's format.

Run it from tests/, as `python -m formats.store_samples`, when FORMAT_VERSION rises.
"""

import shutil
import tempfile
from pathlib import Path

from campaigns import StopAfter, run_here
from crestline.files.results.store import FORMAT_VERSION

HERE = Path(__file__).parent
CHANCES_BEFORE_A_STOP = {"group": 8, "sea": 1, "simulated-sea": 2, "bed": 8, "tank": 20}
CHANCES_BEFORE_A_STOP |= {"target": 20, "limit": 40}

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    job = shutil.copy(HERE / "job.toml", folder)
    shutil.copy(HERE / "pile.csv", folder)
    run_here(job, folder / "finished")
    for case, chances in CHANCES_BEFORE_A_STOP.items():
        run_here(job, folder / "interrupted", StopAfter(chances), only=[case])
    for claims in folder.glob("*/.crestline/claims"):
        shutil.rmtree(claims)
    shutil.make_archive(str(HERE / f"version-{FORMAT_VERSION}"), "zip", folder)
