"""Sets up .venv in the checkout if need be, and runs qvoter or its tests there.

python3 scripts/run.py compare --q 12 --q0 9 --network regular:n=10000,k=12 --out fig.png
python3 scripts/run.py test [pytest's arguments]
python3 scripts/run.py test-oldest [pytest's arguments]
python3 scripts/run.py install [extra ...]

The install is editable: an edit of Python needs no build, and one of C++ rebuilds what changed.
test-oldest uses .venv-oldest, with the oldest supported Python and the lowest dependencies, and
with NumPy held to the instructions that every processor has.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
COMPILED = ("CMakeLists.txt", "pyproject.toml", "cpp/**/*", "bindings/*")
# Both environments use it, so the library is compiled once and only the bindings twice.
BUILD = ROOT / "build" / "editable"
BUILD_TOOLS = ("scikit-build-core", "pybind11", "cmake", "ninja")


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def build_inputs() -> str:
    """An editable install lists the Python files by name, so their names count too."""
    compiled = sorted(path for pattern in COMPILED for path in ROOT.glob(pattern) if path.is_file())
    names = [bytes(path) for path in [*compiled, *sorted(ROOT.glob("qvoter/**/*.py"))]]
    return digest([*names, *(path.read_bytes() for path in compiled)])


def dependencies() -> list[str]:
    """Those that pyproject.toml requires. Python 3.10 has no reader of TOML."""
    start = PROJECT.index("\ndependencies = [")
    return re.findall(r'^ +"(.+)",$', PROJECT[start : PROJECT.index("\n]", start)], re.MULTILINE)


def step(doing: str, *command: str | Path) -> None:
    sys.stderr.write(f"{doing}...\n")  # In one piece, since two steps may start at once.
    # Standard output is kept for qvoter's own, which may be JSON.
    if subprocess.run(command, stdout=sys.stderr).returncode:
        sys.exit(f"error: {doing.lower()} failed. It needs a C++17 compiler and a package index.")


def oldest_python() -> str:
    (version,) = re.findall(r'requires-python = ">=([\d.]+)"', PROJECT)
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [
        shutil.which(f"python{version}"),
        *map(str, pyenv.glob(f"versions/{version}.*/bin/python")),
    ]
    for python in filter(None, found):
        # A pyenv shim is on the path even when it would refuse to run.
        if subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return str(python)
    sys.exit(f"error: test-oldest needs python{version}, on the path or in pyenv")


@dataclass(frozen=True)
class Environment:
    is_oldest: bool = False

    @property
    def folder(self) -> Path:
        return ROOT / (".venv-oldest" if self.is_oldest else ".venv")

    def install(self, extras: set[str]) -> None:
        record = self.folder / "qvoter-installed.json"
        known = json.loads(record.read_text()) if record.exists() else {}
        extras = extras | set(known.get("extras", []))
        project = digest([PROJECT.encode()])
        wanted = {"build": build_inputs(), "project": project, "extras": sorted(extras)}
        if known == wanted:
            return
        if not (self.folder / "bin" / "pip").exists():
            python = oldest_python() if self.is_oldest else sys.executable
            step("Making a virtual environment", python, "-m", "venv", self.folder)
        # Ninja is found on the path.
        os.environ["PATH"] = f"{self.folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
        pip = [str(self.folder / "bin" / "python"), "-m", "pip", "--quiet", "install"]
        pip += ["--no-compile", *self._lowest_versions()]
        # Without isolation the build tools keep their paths, so CMake can reuse its work.
        build = [*pip, "--no-build-isolation", f"--config-settings=build-dir={BUILD}"]
        build_alone = [*build, "--no-deps", "--editable", str(ROOT)]
        if not known:
            step("Installing the build tools", *pip, *BUILD_TOOLS)
            # Only the first time: later, one pip could see the other replace qvoter.
            with ThreadPoolExecutor() as background:
                building = background.submit(step, "Building qvoter", *build_alone)
                step("Installing the dependencies", *pip, *dependencies())
                self._compile_bytecode()
                building.result()
            known = wanted | {"extras": []}
        if known["project"] != project or known["extras"] != wanted["extras"]:
            package = f"{ROOT}[{','.join(sorted(extras))}]" if extras else ROOT
            step("Installing what is missing", *build, "--editable", package)
            self._compile_bytecode()
        elif known["build"] != wanted["build"]:
            step("Building what changed", *build_alone)
        record.write_text(json.dumps(wanted))

    def optional_instructions(self) -> str:
        """Return the sets that NumPy uses here, beyond those that it needs."""
        found = "numpy.show_config('dicts')['SIMD Extensions'].get('found', [])"
        asking = [str(self.folder / "bin" / "python"), "-c", f"import numpy; print(*{found})"]
        return subprocess.check_output(asking, text=True).strip()

    def _compile_bytecode(self) -> None:
        """On all cores, unlike pip. Without it a command may spend seconds on its imports."""
        compiling = ["-m", "compileall", "-qq", "-j0", "-x", "/tests/", str(self.folder)]
        subprocess.run([self.folder / "bin" / "python", *compiling], capture_output=True)

    def _lowest_versions(self) -> list[str]:
        if not self.is_oldest:
            return []
        needed = PROJECT[PROJECT.index("\ndependencies =") : PROJECT.index("\nlint =")]
        floors = re.findall(r'"([\w-]+)>=([\d.]+)[",]', needed)
        pins = self.folder / "lowest.txt"
        pins.write_text("".join(f"{name}=={version}\n" for name, version in floors))
        return ["--constraint", str(pins)]


def main(arguments: list[str]) -> None:
    task, rest = arguments[0] if arguments else "", arguments[1:]
    environment = Environment(is_oldest=task == "test-oldest")
    if task == "install":
        return environment.install(set(rest))
    if task in ("test", "test-oldest"):
        environment.install({"test"})
        if environment.is_oldest:
            # Its functions then round differently, which exposes tests that assume one processor.
            os.environ["NPY_DISABLE_CPU_FEATURES"] = environment.optional_instructions()
        os.chdir(ROOT)
        command = ["pytest", "-q", "--numprocesses=auto", "--dist=loadgroup", *rest]
    else:
        environment.install(set())
        command = ["qvoter", *arguments]
    os.execv(environment.folder / "bin" / command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
