from .analysis.comparison import Comparison, compare
from .analysis.feedback.branches import branches
from .analysis.feedback.curve import Branches, MeasuredFold, MeasuredPoint
from .analysis.hysteresis import Hysteresis, hysteresis
from .analysis.rare.distribution import distribution
from .analysis.rare.law import Distribution
from .analysis.rare.switching import switching
from .analysis.rare.times import Switching
from .analysis.scaling.fss import fss
from .analysis.scaling.result import Scaling, scaling
from .analysis.simulated_phases import simulated_phases
from .analysis.states import steady_states
from .continuation.bifurcation import bifurcation
from .continuation.critical_noise import critical_noise
from .continuation.diagram import Branch, Diagram, FixedPoint, Point, Region
from .continuation.fixed_points import fixed_points
from .continuation.fluctuations import fluctuations
from .continuation.planes.degree_plane import degree_plane
from .continuation.planes.degree_plane_result import (
    DegreePlane,
    PlaneCurve,
    PlanePoint,
    PlaneRegion,
)
from .continuation.planes.parameter_plane import Boundary, ParameterPlane
from .continuation.planes.phases import PhaseColumn, PhaseDiagram, PhaseInterval, phase_diagram
from .continuation.portrait import Portrait, phase_portrait
from .continuation.pydstool.generator import rate_equations
from .continuation.pydstool.legacy_import import pydstool
from .errors import AnalysisError, InputError, QVoterWarning
from .networks.convert import as_network
from .networks.degrees import DegreeDistribution
from .networks.ensembles import Complete, ConfigurationModel, ErdosRenyi, PowerLaw, RandomRegular
from .networks.files import read_network
from .networks.graph import Graph, Network
from .networks.lattices_and_growth import BarabasiAlbert, Ring, SquareLattice, WattsStrogatz
from .networks.multiplex import Multiplex
from .networks.structured import BlockModel, RandomDirected
from .plots.plot import plot
from .rules.catalogue import named_rule
from .rules.model import Model
from .rules.population import Hubs, Population, Zealot
from .rules.rule import Rule
from .rules.table import AnyRule
from .simulation.consensus import consensus
from .simulation.single import Run, simulate
from .simulation.storage import load
from .simulation.sweep import sweep
from .theory.final_size import final_size
from .theory.finite_size.birth_death import exit_probability, log_passage_time, stationary_law
from .theory.finite_size.mean_field_functions import MeanField
from .theory.integration import integrate
from .theory.paper_formulas import ClosedForms

__version__: str
__all__ = [
    "AnalysisError",
    "AnyRule",
    "BarabasiAlbert",
    "BlockModel",
    "Boundary",
    "Branch",
    "Branches",
    "ClosedForms",
    "Comparison",
    "Complete",
    "ConfigurationModel",
    "DegreeDistribution",
    "DegreePlane",
    "Diagram",
    "Distribution",
    "ErdosRenyi",
    "FixedPoint",
    "Graph",
    "Hubs",
    "Hysteresis",
    "InputError",
    "MeanField",
    "MeasuredFold",
    "MeasuredPoint",
    "Model",
    "Multiplex",
    "Network",
    "ParameterPlane",
    "PhaseColumn",
    "PhaseDiagram",
    "PhaseInterval",
    "PlaneCurve",
    "PlanePoint",
    "PlaneRegion",
    "Point",
    "Population",
    "Portrait",
    "PowerLaw",
    "QVoterWarning",
    "RandomDirected",
    "RandomRegular",
    "Region",
    "Ring",
    "Rule",
    "Run",
    "Scaling",
    "SquareLattice",
    "Switching",
    "WattsStrogatz",
    "Zealot",
    "as_network",
    "bifurcation",
    "branches",
    "compare",
    "consensus",
    "critical_noise",
    "degree_plane",
    "distribution",
    "exit_probability",
    "final_size",
    "fixed_points",
    "fluctuations",
    "fss",
    "hysteresis",
    "integrate",
    "load",
    "log_passage_time",
    "named_rule",
    "phase_diagram",
    "phase_portrait",
    "plot",
    "pydstool",
    "rate_equations",
    "read_network",
    "scaling",
    "simulate",
    "simulated_phases",
    "stationary_law",
    "steady_states",
    "sweep",
    "switching",
]
