"""All twelve figures of the paper, and the tables of docs/paper.md. Run it again to resume."""

import importlib
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import claims
import theories
from protocol import Protocol, from_command_line, save


def draw_and_tabulate(
    protocol: Protocol, names: list[str], table: Callable[[Protocol], str]
) -> str:
    for name in names:
        save(importlib.import_module(name).draw, protocol)
    return table(protocol)


if __name__ == "__main__":
    protocol, start = from_command_line(__doc__), time.monotonic()
    names = sorted(script.stem for script in Path(__file__).parent.glob("fig*.py"))
    # Continuation uses one core, so two halves run side by side. They share no stored study.
    with ProcessPoolExecutor(2) as pool:
        halves = [names[6:], [*names[:6], "measured_branches"]], [claims.table, theories.table]
        tables = list(pool.map(draw_and_tabulate, [protocol] * 2, *halves))
    path = protocol.folder / "tables.md"
    path.write_text("\n\n".join(tables) + "\n", encoding="utf-8")
    print(f"wrote {path}; {time.monotonic() - start:.0f} s in all")
