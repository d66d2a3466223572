import pickle

import pytest

import qvoter as qv


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ("independence", [0.5] * 5),
        ("anticonformity", [1, 1, 0, 0, 0]),
        ("epsilon", [0, 1, 1, 1, 1]),
    ],
)
def test_named_rules(noise, expected):
    model = qv.Model(4, 3, noise=noise)
    assert (model.conform.tolist(), model.noise.tolist()) == ([0, 0, 0, 1, 1], expected)


def test_a_response_may_be_an_array_or_a_function():
    model = qv.Model(2, conform=lambda j: j / 2, noise=[0.1, 0.2, 0.3])
    assert model == qv.Model(2, conform=[0, 0.5, 1], noise=[0.1, 0.2, 0.3])
    assert model == pickle.loads(pickle.dumps(model)) == eval(repr(model), {"Model": qv.Model})


def test_a_model_cannot_drift_from_its_responses():
    with pytest.raises(AttributeError, match="new one"):
        qv.Model(4).q0 = 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"q": 0}, "q must be between 1"),
        ({"q": 2.5}, "whole"),
        ({"q": "4"}, "number"),
        ({"q": 4, "q0": 5}, "exceeds"),
        ({"q": 4, "q0": 0}, "q0"),
        ({"q": 4, "repetition": "no"}, "True or False"),
        ({"q": 4, "noise": "independance"}, "did you mean 'independence'"),
        ({"q": 4, "conform": [0, 1]}, "5 probabilities"),
        ({"q": 1, "noise": [0, 1.5]}, "between 0 and 1"),
    ],
)
def test_bad_rules_are_refused(arguments, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.Model(**arguments)


def test_a_number_is_a_constant_response():
    assert qv.Model(2, noise=0.2) == qv.Model(2, noise=[0.2] * 3)
    assert "constant noise 0.2" in str(qv.Model(2, noise=0.2))
