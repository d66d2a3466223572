"""Sets up .venv in the checkout if need be, and runs qvoter or its tests there.

python3 scripts/run.py compare --q 12 --q0 9 --network regular:n=10000,k=12 --out fig.png
python3 scripts/run.py test [pytest's arguments]
python3 scripts/run.py install [extra ...]
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
WHEELS = ROOT / "build" / "wheel"
SOURCES = ("pyproject.toml", "CMakeLists.txt", "cpp/**/*", "bindings/*", "qvoter/**/*")


def fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def step(doing: str, *command: str | Path) -> None:
    print(f"{doing}...", file=sys.stderr)
    # Standard output is kept for qvoter's own, which may be JSON.
    if subprocess.run(command, stdout=sys.stderr).returncode:
        sys.exit(f"error: {doing.lower()} failed. It needs a C++17 compiler and a package index.")


def install(extras: set[str]) -> None:
    record, pip = VENV / "qvoter-installed.json", (VENV / "bin" / "python", "-m", "pip", "--quiet")
    known = json.loads(record.read_text()) if record.exists() else {"sources": "", "extras": []}
    is_built = known["sources"] == fingerprint() and any(WHEELS.glob("*.whl"))
    if is_built and extras <= set(known["extras"]):
        return
    if not (VENV / "bin" / "pip").exists():
        step("Making a virtual environment", sys.executable, "-m", "venv", VENV)
    if not is_built:
        shutil.rmtree(WHEELS, ignore_errors=True)
        step("Building qvoter", *pip, "wheel", "--no-deps", "--wheel-dir", WHEELS, ROOT)
    (wheel,) = WHEELS.glob("*.whl")
    # The version number alone does not tell pip that the sources changed.
    step("Installing qvoter", *pip, "install", "--force-reinstall", "--no-deps", wheel)
    extras |= set(known["extras"])
    wanted = f"{wheel}[{','.join(sorted(extras))}]" if extras else wheel
    step("Installing its dependencies", *pip, "install", "--no-compile", wanted)
    record.write_text(json.dumps({"sources": fingerprint(), "extras": sorted(extras)}))


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["install"]:
        return install(set(arguments[1:]))
    if arguments[:1] == ["test"]:
        install({"test"})
        os.chdir(ROOT)
        command = ["pytest", "-q", "--numprocesses=auto", "--dist=loadgroup", *arguments[1:]]
    else:
        install(set())
        command = ["qvoter", *arguments]
    os.execv(VENV / "bin" / command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
