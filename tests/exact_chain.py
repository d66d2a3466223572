"""The master equation over all 2^N states, from the rule's wording alone."""

import itertools
import math

import networkx as nx
import numpy as np
from scipy.linalg import expm, null_space

# Degrees 0 to 5, so that some nodes have no panel.
IRREGULAR = nx.empty_graph(7)
IRREGULAR.add_edges_from([(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (1, 2), (1, 3), (1, 4), (2, 3)])
AVERAGES = ("x", "abs_m", "m2", "m4", "rho", "abs_m_link")


def flip_rate(model, p, opposes):
    """`opposes` has one 0 or 1 for each neighbour."""
    response = (1 - p) * model.conform + p * model.noise
    if model.ask_all and 0 < len(opposes) < model.q:
        distances = abs(np.arange(model.q + 1) * len(opposes) - sum(opposes) * model.q)
        return response[distances == distances.min()].mean()
    if len(opposes) < (1 if model.repetition else model.q):
        return (1 - p) * model.conform.min() + p * model.noise.min()
    if model.repetition:
        share, q = np.mean(opposes), model.q
        terms = [math.comb(q, j) * share**j * (1 - share) ** (q - j) for j in range(q + 1)]
        return np.dot(terms, response)
    return np.mean([response[sum(panel)] for panel in itertools.combinations(opposes, model.q)])


def function_rate(rule, at, own, neighbours):
    """`neighbours` has each one's opinion."""

    def rate(sample):
        return float(rule.function(own, sum(sample), len(sample), **dict(rule.parameters) | at))

    if rule.q is None or (rule.ask_all and 0 < len(neighbours) < rule.q):
        return rate(neighbours)
    if rule.repetition:
        panels = list(itertools.product(neighbours, repeat=rule.q))
    else:
        panels = list(itertools.combinations(neighbours, rule.q))
    if not panels:
        return min(map(rate, itertools.product([0, 1], repeat=rule.q)))
    return np.mean([rate(panel) for panel in panels])


def states(graph):
    """[state, node]"""
    return (np.arange(2 ** len(graph))[:, None] >> np.arange(len(graph))) & 1


def generator(model, graph, p):
    """For a Rule, `p` is a dict of its parameters."""
    matrix = np.zeros((2 ** len(graph),) * 2)
    for index, state in enumerate(states(graph)):
        for node in graph:
            own, neighbours = state[node], state[list(graph[node])]
            if isinstance(p, dict):
                rate = function_rate(model, p, own, neighbours)
            else:
                rate = flip_rate(model, p, list(own ^ neighbours))
            matrix[index, index ^ (1 << node)] += rate
            matrix[index, index] -= rate
    return matrix


def observables(graph):
    """[state, average]"""
    up = states(graph)
    m = 2 * up.mean(axis=1) - 1
    rho = np.mean([up[:, u] ^ up[:, v] for u, v in graph.edges], axis=0)
    degrees = np.array([graph.degree[node] for node in range(len(graph))])
    m_link = (2 * up - 1) @ degrees / degrees.sum()
    return np.column_stack([up.mean(axis=1), abs(m), m**2, m**4, rho, abs(m_link)])


def stationary_averages(model, graph, p):
    (law,) = null_space(generator(model, graph, p).T).T
    return law / law.sum() @ observables(graph)


def law_at(model, graph, p, start, time):
    return expm(generator(model, graph, p) * time)[np.dot(start, 2 ** np.arange(len(graph)))]


def z_scores(samples, expected, axis=-1):
    error = samples.std(axis=axis, ddof=1) / np.sqrt(samples.shape[axis])
    return np.abs(samples.mean(axis=axis) - expected) / np.maximum(error, 1e-12)
