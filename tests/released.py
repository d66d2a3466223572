"""What programs can rely on: public names with their arguments and members, flags, and JSON keys.

On a release, `python tests/released.py tests/data/released-VERSION.json` records them.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import typer

import qvoter as qv
from qvoter.cli import main
from qvoter.cli.app import app

SMALL = "--q 3 --network regular:n=100,k=4 --seed 1"
COMMANDS = [
    f"compare {SMALL} --p 0.1,0.5 --time 200",
    "diagram --q 6 --theory mf",
    "fixed-points --q 3 --theory mf --p 0.1",
    f"phases {SMALL} --simulate --p 0.1,0.5 --time 50",
    "phases --q 7 --q0 6 --mu 7:9",
    f"simulate {SMALL} --p 0.1 --time 9",
    f"sweep {SMALL} --p 0.1 --time 9 --out runs.nc",
    "plot runs.nc",
    "fss --q 2 --network complete --sizes 100,200,400 --p 0.2:0.45:11 --replicas 6 --seed 1",
    "fss --q 12 --q0 11 --network complete --sizes 200,400,800 --p 0.12:0.19:29 "
    "--replicas 6 --seed 1 --discontinuous",
    f"consensus {SMALL} --replicas 4 --time 9",
    "network er:n=30,k=3",
    "branches --q 7 --network complete:n=3000 --time 200 --replicas 2 --seed 1",
    f"distribution {SMALL} --p 0.5 --time 100",
    "switching --q 7 --network complete:n=300 --p 0.1,0.11 --particles 20 --replicas 4 "
    "--time 200 --seed 1",
]


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}: {parameter.name})"
        if parameter.kind is not parameter.VAR_KEYWORD:
            yield f"{name}({parameter.name}=)"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name} is optional)"


def names():
    for name in qv.__all__:
        yield name
        thing = getattr(qv, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        yield from parameters(name, thing)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        for member in {*dir(thing), *(field.name for field in fields)}:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(thing, member, None)):
                    yield from parameters(f"{name}.{member}", method)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"{name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts)


def keys(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, path)


def json_keys():
    """It writes to the current folder."""
    for line in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([*line.split(), "--json"])
        yield from keys(json.loads(printed.getvalue()), line.split()[0])


SURFACE = {"names": names, "flags": flags, "keys": json_keys}


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = {kind: sorted(set(entries())) for kind, entries in SURFACE.items()}
    target.write_text(json.dumps(found, indent=0) + "\n")
