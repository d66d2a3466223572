"""Finite-size scaling on the complete graph, where the answers are known."""

from contextlib import suppress

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
MODEL, SIZES = qv.Model(3), [500, 1000, 2000, 4000]


@pytest.fixture(scope="module")
def result():
    return qv.fss(MODEL, "complete", sizes=SIZES, p=np.linspace(0.27, 0.39, 25), replicas=8, seed=1)


@pytest.mark.xdist_group("scaling")
class TestContinuous:
    def test_critical_point_and_exponents(self, result):
        assert abs(result.p_c - 1 / 3) < 3 * result.p_c_error < 0.01
        for name, exact in {"beta": 0.5, "gamma": 1, "nu": 2}.items():
            assert (
                abs(getattr(result, name) - exact)
                < 3 * getattr(result, f"{name}_error")
                < exact / 2
            )

    def test_curves_and_their_errors_match_the_exact_law(self, result):
        scores = []
        for n, p in ((n, p) for n in SIZES for p in result.curves["p"].values):
            law, m = qv.MeanField(MODEL).stationary_law(n, p=p), abs(np.linspace(-1, 1, n + 1))
            m1, m2, m4 = (law @ m**power for power in (1, 2, 4))
            exact = {"order": m1, "susceptibility": n * (m2 - m1**2), "binder": 1 - m4 / 3 / m2**2}
            at = result.curves.sel(size=n, p=p)
            scores += [float((at[k] - value) / at[f"{k}_error"]) for k, value in exact.items()]
        # Student's t for 8 replicas has the deviation 1.18; errors off by 1.5 would show.
        assert 0.85 < np.sqrt(np.mean(np.square(scores))) < 1.55

    @pytest.mark.parametrize(
        ("selection", "cause"),
        [
            ({"p": slice(0.27, 0.305)}, "do not cross.*the ordered side"),
            ({"p": slice(0.355, 0.39)}, "do not cross"),
            ({"size": [500, 4000]}, "at least 3"),
        ],
    )
    def test_no_crossing_or_too_few_sizes_is_never_a_number(self, result, selection, cause):
        with pytest.raises((qv.AnalysisError, qv.InputError), match=cause):
            qv.scaling(result.runs.sel(selection))

    def test_it_is_not_taken_for_a_discontinuous_one(self, result):
        assert result.verdict == "continuous"
        with pytest.warns(qv.QVoterWarning, match="the data contradict it"):
            told = qv.scaling(result.runs.assign_attrs(discontinuous=1))
        assert (told.verdict, told.discontinuous, told.p_c) == ("continuous", False, result.p_c)


@pytest.mark.parametrize("count", [41, 9], ids=["resolved", "coarse"])
@pytest.mark.long
def test_discontinuous_transition_extrapolates_to_the_fold(count):
    model, p = qv.Model(12, 11), np.linspace(0.135, 0.175, count)
    sizes, options = [500, 1000, 2000, 4000], {"replicas": 6, "time": 500, "seed": 1}
    result = qv.fss(
        model, lambda n: qv.Complete(n=n), sizes=sizes, p=p, discontinuous=True, **options
    )
    (fold,) = qv.bifurcation(model, theory="mf").folds
    assert abs(result.p_c - fold.p) < 2 * result.p_c_error < 0.01
    assert result.beta is None
    assert qv.scaling(result.runs.assign_attrs(discontinuous=0)).verdict == "discontinuous"


@pytest.mark.parametrize(
    ("q0", "network", "options"),
    [
        (5, "complete", {"sizes": [100, 200, 400], "p": np.linspace(0.25, 0.38, 41)}),
        (
            9,
            "regular:k=12",
            {"sizes": [200, 400, 800], "p": np.linspace(0.27, 0.31, 41), "time": 6000},
        ),
    ],
)
@pytest.mark.long
def test_a_weak_jump_is_found_unasked(q0, network, options):
    result = qv.fss(qv.Model(12, q0), network, seed=1, **options)
    assert (result.verdict, result.discontinuous, result.beta) == ("discontinuous", True, None)
    assert np.isnan(result.p_c)
    assert repr(result).startswith("Discontinuous") and "--discontinuous" in repr(result)
    assert "discontinuous" in qv.plot(result).figure.get_suptitle()


@pytest.mark.long
def test_a_coarse_grid_does_not_confirm_a_jump():
    options = {"sizes": [1000, 2000, 4000], "p": np.linspace(0.4, 0.8, 9), "seed": 1}
    with pytest.raises(qv.AnalysisError, match=r"undecided: nothing shows.*finer grid"):
        qv.fss(qv.Model(12, 7), "regular:k=12", discontinuous=True, **options)


@pytest.mark.parametrize(("q", "q0"), [(5, 5), (9, 4)], ids=["tricritical", "barely a jump"])
@pytest.mark.long
def test_near_a_tricritical_point_it_is_undecided(q, q0):
    model = qv.Model(q, q0)
    p = qv.critical_noise(model) * np.linspace(0.8, 1.3, 31)
    result = qv.fss(model, "complete", sizes=[100, 200, 400], p=p, time=3000, seed=1)
    assert (result.verdict, result.discontinuous) == ("undecided", False)
    assert "If it is continuous" in repr(result)


@pytest.mark.long
def test_errors_of_exponents_hold_the_bias_of_small_sizes():
    options = {"sizes": [250, 500, 1000], "p": np.linspace(0.17, 0.33, 17), "replicas": 16}
    for seed in range(8):
        result = qv.fss(qv.Model(3), "regular:k=8", seed=seed, **options)
        assert abs(result.beta - 0.5) < 2 * result.beta_error < 0.25
        assert "too small for exponents" in result.notes[-1]


@pytest.mark.long
def test_with_the_default_replicas_nine_in_ten_intervals_hold_the_exponent():
    options = {"sizes": [250, 500, 1000], "p": np.linspace(0.17, 0.33, 17)}
    results = [qv.fss(qv.Model(3), "regular:k=8", seed=seed, **options) for seed in range(30)]
    assert np.mean([abs(r.beta - 0.5) < 2 * r.beta_error < 0.25 for r in results]) >= 0.9


def test_a_short_burn_in_warns(recwarn):
    with pytest.warns(qv.QVoterWarning, match="burn-in is under"), pytest.raises(qv.AnalysisError):
        qv.fss(MODEL, "complete", sizes=SIZES, p=np.linspace(0.36, 0.4, 5), time=20, x0=1, seed=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sizes": [100, 200]}, "3 sizes"),
        ({"sizes": [100, 200, 200]}, "twice"),
        ({"p": [0.1, 0.2]}, "5 values of p"),
        ({"replicas": 1}, "4 replicas"),
        ({"network": [(0, 1), (1, 2), (2, 0)]}, "one size only"),
    ],
)
def test_a_hopeless_study_is_refused_before_it_runs(options, cause):
    arguments = {"network": "complete", "sizes": SIZES, "p": np.linspace(0.2, 0.4, 9)} | options
    with pytest.raises(qv.InputError, match=cause):
        qv.fss(MODEL, **arguments)


@pytest.mark.long
def test_communities_that_align_or_oppose_are_no_jump():
    def blocks(n):
        return nx.planted_partition_graph(2, n // 2, 40 / n, 1.2 / n, seed=n)

    with suppress(qv.AnalysisError):
        result = qv.fss(
            qv.Model(2), blocks, sizes=[200, 400, 800], p=np.linspace(0.1, 0.4, 16), seed=0
        )
        assert result.verdict != "discontinuous"
