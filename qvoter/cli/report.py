"""What commands print and write."""

from __future__ import annotations

import io
import json
import math
import sys
from pathlib import Path
from typing import Any

import qvoter
from qvoter.output import writable_path, write_atomically

PICTURES = (".png", ".pdf", ".svg")
DPI = 160


def show(as_json: bool, data: dict[str, Any], text: object) -> None:
    print(json.dumps(_finite(data), allow_nan=False, default=_complex) if as_json else text)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _complex(value: complex) -> dict[str, float]:
    return {"real": value.real, "imag": value.imag}


def destination(out: str | None, *suffixes: str) -> Path | None:
    return None if out is None else writable_path(out, suffixes)


def write(path: Path, content: str | bytes) -> None:
    write_atomically(path, [content.encode() if isinstance(content, str) else content])
    print(f"wrote {path}", file=sys.stderr)


def draw(path: Path | None, *results: Any, **options: Any) -> None:
    if path is None:
        return
    picture = io.BytesIO()
    figure: Any = qvoter.plot(*results, **options).figure
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=DPI)
    write(path, picture.getvalue())


def export(path: Path | None, data: dict[str, Any], *results: Any, **options: Any) -> None:
    """As JSON, as tidy CSV or as a picture, by the file's ending."""
    if path is not None and path.suffix.lower() == ".json":
        write(path, json.dumps(data))
    elif path is not None and path.suffix.lower() == ".csv":
        write(path, results[0].to_dataframe().to_csv(index=False))
    else:
        draw(path, *results, **options)
