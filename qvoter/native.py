"""The compiled module, or an explanation of why it is missing."""

try:
    import qvoter._core as core
except ModuleNotFoundError as error:
    raise ImportError(
        "qvoter's compiled module is not built: Python found only the sources. "
        "Run `pip install .` in the checkout, or start Python from its .venv."
    ) from error

__all__ = ["core"]
