"""Theory and exact Monte Carlo for the noisy threshold q-voter model on networks.

The names in ``__all__``, listed in __init__.pyi, are the public API. Every submodule is private.
"""

import pkgutil

try:
    import lazy_loader
except ModuleNotFoundError as error:
    raise ImportError(
        "Python found qvoter's sources, but qvoter is not installed. "
        "Run `pip install .` in the checkout, or start Python from its .venv."
    ) from error

__version__ = "0.3.0"

# Python started in the checkout finds the sources first; the compiled module is in the install.
__path__ = pkgutil.extend_path(__path__, __name__)

# Names load on first use, so that importing qvoter and `qvoter --help` stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
