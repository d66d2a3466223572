"""Theory and exact Monte Carlo for the noisy threshold q-voter model on networks.

The names in ``__all__`` are the public API. Every submodule is private.
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

# Python started in the checkout finds the sources first; the compiled module is in the install.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "0.1.0"

# Loaded on first use, so that importing qvoter and `qvoter --help` stay quick.
_EXPORTS = {
    "simulation.single": ["Run", "simulate"],
    "simulation.sweep": ["sweep"],
    "simulation.storage": ["load"],
    "simulation.consensus": ["consensus"],
    "analysis.comparison": ["Comparison", "compare"],
    "analysis.hysteresis": ["hysteresis", "simulated_phases"],
    "analysis.states": ["steady_states"],
    "analysis.scaling.fss": ["Scaling", "fss", "scaling"],
    "plots.plot": ["plot"],
    "continuation.bifurcation": ["bifurcation"],
    "continuation.diagram": ["Diagram"],
    "continuation.fixed_points": ["fixed_points"],
    "continuation.phases": ["PhaseDiagram", "phase_diagram"],
    "continuation.degree_plane": ["degree_plane"],
    "continuation.plane": ["DegreePlane"],
    "theory.closed_forms": ["ClosedForms", "critical_noise"],
    "theory.integration": ["integrate"],
    "theory.mean_field": ["MeanField"],
    "errors": ["AnalysisError", "InputError", "QVoterWarning"],
    "model": ["Model"],
    "networks.convert": ["as_network"],
    "networks.files": ["read_network"],
    "networks.graph": ["Graph"],
    "networks.named": ["BarabasiAlbert", "Ring", "SquareLattice", "WattsStrogatz"],
    "networks.ensembles": ["Complete", "ConfigurationModel", "ErdosRenyi", "PowerLaw", "RandomRegular"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'qvoter' has no attribute {name!r}")
    return getattr(importlib.import_module(f"qvoter.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
