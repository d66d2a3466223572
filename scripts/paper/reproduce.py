"""All twelve figures of the paper, and the tables of docs/paper.md. Run it again to resume."""

import importlib
import time
from pathlib import Path

import claims
import theories
from protocol import from_command_line, save

if __name__ == "__main__":
    protocol, start = from_command_line(__doc__), time.monotonic()
    for script in sorted(Path(__file__).parent.glob("fig*.py")):
        save(importlib.import_module(script.stem).draw, protocol)
    tables = protocol.folder / "tables.md"
    tables.write_text(f"{claims.table(protocol)}\n\n{theories.table(protocol)}\n", encoding="utf-8")
    print(f"wrote {tables}; {time.monotonic() - start:.0f} s in all")
