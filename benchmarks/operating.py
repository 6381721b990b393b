"""A long run of the stateful test in host_tests/operating, with a seed that `make test` lacks."""

import os
import subprocess
import sys
from pathlib import Path

RUNS, SEED = 100, 2
_TEST = Path(__file__).parents[1] / "host_tests" / "operating" / "test_promise.py"


def report() -> str:
    command = [sys.executable, "-m", "pytest", "--quiet", "--numprocesses=auto", str(_TEST)]
    environment = os.environ | {"LOOPBLOCKS_RUNS": str(RUNS), "LOOPBLOCKS_SEED": str(SEED)}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    outcome = run.stdout if run.returncode else run.stdout.splitlines()[-1]
    return f"{RUNS} runs of up to 30 operations on each rig, from seed {SEED}: {outcome}"
