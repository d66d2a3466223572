"""The flags that commands share.

A group of flags is a dataclass. `with_groups` turns a command's parameter of that type into one
flag for each field, so each flag is declared once.
"""

import dataclasses
import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from typer import Option
from typer.core import TyperCommand

import qvoter
from qvoter.cli.rule_files import rule_named, with_zealots
from qvoter.cli.values import settings, variations
from qvoter.errors import InputError

SCHEDULER_TIMEOUT_SECONDS = 10

Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Theory = Annotated[str, Option(help="mf, pa, pa-degree or ame.")]
Noise = Annotated[float | None, Option("--p", help="The noise, from 0 to 1.")]
Vary = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUES",
        help="Vary this parameter in place of p, as in T=1:4:31 or mixing=0:0.5:11.",
    ),
]
Replicas = Annotated[int, Option(help="Independent repetitions, each on a graph of its own.")]
Weight = Annotated[
    Literal["node", "link"] | None, Option(help="Draw x weighted by node or by link.")
]
Seed = Annotated[int | None, Option(help="By default one is drawn and reported.")]
LIST = "a comma list, or start:stop:count"


@dataclass(frozen=True)
class Rule:
    rule: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE.py:NAME",
            help="In place of the paper's rule: threshold, biased, mass-media, q-ising, ising, "
            "ising-metropolis, majority, nonlinear-voter, fractional-threshold, sis, "
            "quenched-independence, quenched-anticonformity; with layers local-and, local-or, "
            "global-and, global-or, signed-majority; or a function, Rule or Population in a file.",
        ),
    ] = None
    q: Annotated[int | None, Option("--q", help="The size of the panel.")] = None
    q0: Annotated[int | None, Option("--q0", help="The threshold. Default q.")] = None
    repetition: Annotated[bool, Option(help="Let a panel hold one neighbour twice.")] = False
    noise: Annotated[
        str, Option(help="independence, anticonformity, epsilon, or a constant chance to flip.")
    ] = "independence"
    ask_all: Annotated[
        bool, Option("--ask-all", help="Let a node with under q neighbours ask all that it has.")
    ] = False
    at: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Set a parameter, as in h=0.1, or an ensemble's k or mixing. Repeatable.",
        ),
    ] = None

    zealots: Annotated[
        str | None,
        Option(metavar="UP,DOWN", help="The shares that never flip: numbers, or names as in z,z."),
    ] = None

    def keywords(
        self, p: Any = None, vary: list[str] | None = None, ranges: bool = False
    ) -> dict[str, Any]:
        """`model` and `at`, and `p` and `vary` if they are given."""
        at, varied = settings(self.at), variations(vary, ranges)
        panel: dict[str, Any] = {
            "q": self.q,
            "repetition": self.repetition,
            "ask_all": self.ask_all,
        }
        if self.rule is None:
            if self.q is None:
                raise InputError("give --q for the paper's rule, or another one with --rule")
            noise: str | float = self.noise
            with suppress(ValueError):
                noise = float(noise)
            model: Any = qvoter.Model(q0=self.q0, noise=noise, **panel)
        else:
            if self.noise != "independence":
                raise InputError("--noise is for the paper's rule: set a --rule's own with --at")
            at |= {} if self.q0 is None else {"q0": self.q0}
            noises = {} if p is None else {"p": p if isinstance(p, list) else [p]}
            model = rule_named(
                self.rule, panel, at | {k: v[0] for k, v in (varied | noises).items()}
            )
        model = model if self.zealots is None else with_zealots(model, self.zealots)
        return {"model": model, "at": at} | {
            k: v for k, v in {"p": p, "vary": varied or None}.items() if v is not None
        }


@dataclass(frozen=True)
class Reading:
    format: Annotated[
        str | None, Option(help="The file's format, if its content leaves doubt.")
    ] = None
    header: Annotated[bool | None, Option(help="Whether the file's first row is a header.")] = None
    columns: Annotated[str | None, Option(help="The file's two columns of nodes, as 2,3.")] = None
    separator: Annotated[str | None, Option(help="The file's separator, or tab or space.")] = None
    encoding: Annotated[str | None, Option(help="The file's encoding, such as cp1250.")] = None
    directed: Annotated[
        str | None,
        Option(metavar="listens|influences", help="Keep directions: what u does to v in u v."),
    ] = None
    signed: Annotated[bool, Option("--signed", help="Read friends and foes as two layers.")] = False
    layers: Annotated[
        str | None, Option(metavar="all|NAMES", help="Read these layers of a multilayer edge list.")
    ] = None
    blocks: Annotated[
        str | None, Option(metavar="FILE|find", help="The graph's communities, as node,block.")
    ] = None
    largest_component: Annotated[
        bool, Option("--largest-component", help="Keep the file's largest component alone.")
    ] = False

    def open(self, name: str) -> Any:
        from qvoter.networks.labels import read_partition
        from qvoter.networks.spec import is_spec

        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(Reading)}
        del given["largest_component"], given["blocks"]
        given["signed"] = self.signed or None
        if self.layers is not None:
            given["layers"] = self.layers == "all" or [x.strip() for x in self.layers.split(",")]
        options = {key: value for key, value in given.items() if value is not None}
        if options and is_spec(name) and not os.path.lexists(name):
            raise InputError(f"--{next(iter(options))} is for a file, and {name} is an ensemble")
        network: Any = qvoter.read_network(name, **options) if options else qvoter.as_network(name)
        for flag, value in {
            "largest-component": self.largest_component,
            "blocks": self.blocks,
        }.items():
            if value and not isinstance(network, qvoter.Graph):
                raise InputError(f"--{flag} is for a file, and {name} is an ensemble")
        if self.blocks not in (None, "find"):
            network = network.with_blocks(read_partition(network, str(self.blocks)))
        network = network.largest_component() if self.largest_component else network
        return network.with_blocks() if self.blocks == "find" else network


@dataclass(frozen=True)
class _NetworkName:
    network: Annotated[
        str | None,
        Option(
            metavar="SPEC|FILE",
            help="A file, or regular:n=10000,k=12, er:n=10000,k=6, powerlaw:n=10000,k=6,kmin=3, "
            "complete:n=10000, lattice:n=4096, ring:n=1000,k=4, ws:n=1000,k=6,beta=0.1, "
            "ba:n=1000,m=3, sbm:n=10000,k=10,mixing=0.1 or directed:n=10000,k=3. "
            "Theory needs no n.",
        ),
    ] = None
    layer: Annotated[
        list[str] | None,
        Option(metavar="SPEC|FILE", help="A further layer on the same nodes. Repeatable."),
    ] = None


@dataclass(frozen=True)
class Source(Reading, _NetworkName):
    def optional(self) -> Any:
        return None if self.network is None and not self.layer else self.required()

    def _name(self) -> str:
        if self.network is None:
            raise InputError("this command needs --network, such as regular:n=10000,k=12")
        return self.network

    def required(self) -> Any:
        from qvoter.networks.spec import is_spec

        first = self.open(self._name())
        others = (
            name if is_spec(name) else qvoter.read_network(name, directed=self.directed)
            for name in self.layer or ()
        )
        return qvoter.Multiplex([first, *others]) if self.layer else first

    def family(self) -> Any:
        """For several sizes, with which a spec's own n need not fit."""
        is_plain = Source(network=self.network) == self
        return self._name() if is_plain else self.required()


@dataclass(frozen=True)
class Starting:
    state: Annotated[
        str | None, Option("--state", metavar="FILE", help="Start from a CSV file of node,state.")
    ] = None
    up: Annotated[
        str | None, Option(metavar="LABELS", help="Start with these nodes up, as a comma list.")
    ] = None
    placement: Annotated[
        str, Option(help="Which nodes --x0 turns up: random, hubs, or blocks one after another.")
    ] = "random"

    def keywords(self, network: Any) -> dict[str, Any]:
        from qvoter.networks.labels import labels_named, read_state

        state: Any = None
        if self.state is not None and self.up is not None:
            raise InputError("give either --state or --up, not both")
        if self.state is not None:
            state = read_state(network._labelled(), self.state)
        elif self.up is not None:
            state = labels_named(network._labelled(), self.up.split(","))
        return {"state": state, "placement": self.placement}


@dataclass(frozen=True)
class Running:
    time: Annotated[
        float | None, Option(help="A run's whole length in sweeps. The default depends on n.")
    ] = None
    burn_in: Annotated[
        float | None, Option(help="The leading part left out of averages. Default half of --time.")
    ] = None
    seed: Seed = None
    engine: Annotated[str, Option(help="auto, gillespie, thinning or lanes.")] = "auto"

    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclass(frozen=True)
class Storing:
    data: Annotated[
        str | None,
        Option(metavar="FILE", help="Store the runs (.nc) on the way; resume from there."),
    ] = None
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file that holds another study.")
    ] = False

    def split(self, out: str | None, *suffixes: str) -> tuple[str | None, dict[str, Any]]:
        """What is left of `--out`, and the keywords. With one of these endings, it is `--data`."""
        is_data = out is not None and out.lower().endswith((".nc", *suffixes))
        if is_data and self.data is not None:
            raise InputError("--out and --data both name a file for the runs: give one")
        keywords = {"out": out if is_data else self.data, "overwrite": self.overwrite}
        return None if is_data else out, keywords


@dataclass(frozen=True)
class Machines:
    workers: Annotated[int | None, Option(help="Threads. Default all cores.")] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None

    @contextmanager
    def keywords(self) -> Iterator[dict[str, Any]]:
        shared = {"workers": self.workers, "progress": True}
        if self.scheduler is None:
            yield shared
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install qvoter's extra [cluster]") from None
        for logger in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)  # A failure gets one message.
        try:
            client = Client(self.scheduler, timeout=SCHEDULER_TIMEOUT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.scheduler}: {error}") from None
        with client:
            yield shared | {"client": client}


def _names(*groups: type) -> set[str]:
    return {field.name for group in groups for field in dataclasses.fields(group)}


class SectionedHelp(TyperCommand):
    """Lists the flags by what they are about. Those that no section names are the job's own."""

    SECTIONS: ClassVar[dict[str, set[str]]] = {
        "The rule": _names(Rule) | {"p", "vary"},
        "The network": _names(_NetworkName) | {"file", "sizes"},
        "The job": set(),
        "Results": _names(Storing) | {"out", "figure", "weight", "as_json", "help"},
        "Where it runs": _names(Machines),
        "Reading a network's file": _names(Reading),
    }

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows: dict[str, list[tuple[str, str]]] = {title: [] for title in self.SECTIONS}
        for flag in self.get_params(ctx):
            titles = (title for title, names in self.SECTIONS.items() if flag.name in names)
            rows[next(titles, "The job")] += filter(None, [flag.get_help_record(ctx)])
        for title in filter(rows.get, rows):
            with formatter.section(title):
                formatter.write_dl(rows[title], col_max=24)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for p in parameters
        for flag in (
            inspect.signature(p.annotation).parameters.values() if p.name in groups else [p]
        )
    ]

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{f.name: flags.pop(f.name) for f in dataclasses.fields(group)})
        try:
            command(**flags)
        except KeyboardInterrupt as stop:
            print("; ".join(["interrupted", *map(str, stop.args)]), file=sys.stderr)
            sys.exit(getattr(stop, "status", 130))

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return run
