"""Installs qvoter as a stranger would, outside the checkout, runs the main job and stores a study.

The routes are wheel, sdist, git (the last commit) and cpp (find_package); by default all. It needs
the extra [release].
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROUTES = ("wheel", "sdist", "git", "cpp")
MAIN_JOB = "compare --q 12 --q0 9 --network regular:n=10000,k=12 --out fig.png --json"
STORED_JOB = "sweep --q 3 --network er:n=200,k=8 --p 0.1,0.3 --replicas 2 --out runs.nc --json"
READ_BACK = "import qvoter; print(qvoter.load('runs.nc')['abs_m'].values.tolist())"
PITCHFORK = 0.313179


def run(*command: str | Path, folder: Path, path: str | None = None) -> str:
    environment = os.environ | ({"PATH": path} if path else {})
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def repaired(wheel: Path, folder: Path) -> Path:
    """A manylinux wheel, for systems whose C library is at least as new as this one's."""
    tools = Path(sys.executable).parent
    path = f"{tools}{os.pathsep}{os.environ['PATH']}"
    run(tools / "auditwheel", "repair", "--wheel-dir", "repaired", wheel, folder=folder, path=path)
    return next((folder / "repaired").iterdir())


def check_python(python: str, route: str, wheel: Path | None, folder: Path) -> None:
    run(python, "-m", "venv", "venv", folder=folder)
    tools = folder / "venv" / "bin"
    package: str | Path = f"git+{ROOT.as_uri()}"
    if route == "sdist":
        run(sys.executable, "-m", "build", "--sdist", "--outdir", "dist", ROOT, folder=folder)
        package = next((folder / "dist").iterdir())
    elif route == "wheel":
        if wheel is None:
            run(tools / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT, folder=folder)
        package = repaired(wheel or next((folder / "dist").iterdir()), folder)
        print(f"built {package.name}")
    # A wheel must need no compiler, so then nothing but its environment is on the path.
    path = str(tools) if route == "wheel" else None
    run(tools / "pip", "install", "--no-compile", package, folder=folder, path=path)
    report = json.loads(run(tools / "qvoter", *MAIN_JOB.split(), folder=folder, path=path))
    if abs(report["pitchforks"][0]["p"] - PITCHFORK) > 1e-6 or not (folder / "fig.png").exists():
        sys.exit(f"failed: the main job gave the pitchforks {report['pitchforks']}")
    stored = json.loads(run(tools / "qvoter", *STORED_JOB.split(), folder=folder, path=path))
    if json.loads(run(tools / "python", "-c", READ_BACK, folder=folder)) != stored["abs_m"]:
        sys.exit("failed: a stored study did not read back as it was run")


def check_cpp(folder: Path) -> None:
    prefix = folder / "prefix"
    for source, build, option in [
        (ROOT, "library", "-DQVOTER_BUILD_TESTS=OFF"),
        (ROOT / "cpp" / "example", "example", f"-DCMAKE_PREFIX_PATH={prefix}"),
    ]:
        run("cmake", "-S", source, "-B", build, option, folder=folder)
        run("cmake", "--build", build, "--parallel", "2", folder=folder)
        run("cmake", "--install", build, "--prefix", prefix, folder=folder)
    abs_m = float(run(folder / "example" / "example", folder=folder))
    if abs(abs_m - 0.453) > 0.01:  # The master equations' value, with room for one run's noise.
        sys.exit(f"failed: the example gave |m| = {abs_m}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", default=ROUTES)
    parser.add_argument("--python", action="append", help="repeat it: the oldest and the newest")
    parser.add_argument("--wheel", type=Path, help="a wheel that is already built")
    options = parser.parse_args()
    for route in options.routes:
        if route not in ROUTES:
            parser.error(f"the routes are {', '.join(ROUTES)}")
        for python in [""] if route == "cpp" else options.python or [sys.executable]:
            with tempfile.TemporaryDirectory() as scratch:
                if route == "cpp":
                    check_cpp(Path(scratch))
                else:
                    wheel = options.wheel and options.wheel.resolve()
                    check_python(python, route, wheel, Path(scratch))
            print(f"ok: {route} {python}", flush=True)


if __name__ == "__main__":
    main()
