"""Times whole commands of this code and of the last release, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

RELEASE = "4594de6"
CHECKOUT = Path(__file__).parents[1]
GIB = 2**30

# A child's peak memory starts from its parent's, so commands are started by this small program.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True)
assert not done.returncode, done.stderr.decode()
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_gib: float


@dataclass(frozen=True)
class Program:
    """A copy of the source. Both copies run on the same Python and the same libraries."""

    source: Path

    def python(self, *arguments: object, **environment: object) -> Cost:
        variables = os.environ | {name: str(value) for name, value in environment.items()}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
        output = subprocess.check_output(
            [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)],
            cwd=self.source,
            env=variables | {"PYTHONPATH": str(self.source)},
        )
        seconds, cpu_seconds, peak = map(float, output.split())
        return Cost(seconds, cpu_seconds, peak * (1 if sys.platform == "darwin" else 1024) / GIB)

    def sdfmon(self, home: Path, *arguments: object, **environment: object) -> Cost:
        main = "from sdf_assets.cli.main import main; main()"
        return self.python("-c", main, "--home", home, *arguments, **environment)


CURRENT = Program(CHECKOUT)


def released(folder: Path) -> Program:
    """The last release, taken from the checkout's history."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        sys.exit(f"The benchmark needs commit {RELEASE}, which this checkout's history lacks.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return Program(folder)
