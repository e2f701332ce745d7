"""Run the benchmarks one after another, each in a process of its own. Keep the machine quiet."""

import os
import subprocess
import sys
from pathlib import Path

BENCHMARKS = """solver transforms laboratory scaling nonlinear_seas kinematics waiting design_waves
loads tanks seas records hindcast tails forecasts"""

if __name__ == "__main__":
    missed = []
    for name in sys.argv[1:] or BENCHMARKS.split():
        print(f"\n== {name}", flush=True)
        script, one_thread = Path(__file__).with_name(f"{name}.py"), {"OPENBLAS_NUM_THREADS": "1"}
        if subprocess.run([sys.executable, script], env=os.environ | one_thread).returncode:
            missed.append(name)
    sys.exit(f"\nTargets were missed in: {', '.join(missed)}" if missed else 0)
