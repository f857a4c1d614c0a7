"""Requests and results of the trend-filter methods, as arrays."""

import csv

import numpy as np

from tests.support.shared import shared_file


def data_rows(name):
    with shared_file(f"data/{name}").open() as file:
        return list(csv.reader(file))[1:]


def inline(y, x=None, names="abcdefgh", **more):
    """The `data` of a job on (n,) or (n, p) values, with NaN as a blank."""
    y = np.asarray(y, dtype=float).reshape(len(y), -1)
    x = np.arange(len(y)) if x is None else np.asarray(x)
    cells = np.where(np.isnan(y), None, y).T.tolist()
    return {
        "table": {"t": x.tolist(), **dict(zip(names, cells, strict=False)), **more},
        "time": "t",
    }


def on_nodes(y, names="abcdefgh"):
    """The same for a graph whose nodes are named n0, n1, …"""
    table = inline(y, [f"n{i}" for i in range(len(y))], names)["table"]
    return {"table": table, "id": "t"}


def edges_named(pairs):
    return [[f"n{a}", f"n{b}"] for a, b in pairs]


def lattice(rows, columns):
    node = np.arange(rows * columns).reshape(rows, columns)
    across, down = (node[:, :-1], node[:, 1:]), (node[:-1], node[1:])
    return np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in (across, down)]).tolist()


def matrix(result, column="fitted", table="trend"):
    """A column of a tidy table, with one row for each time or node; null is NaN."""
    cells = result["tables"][table]
    places = len(set(cells.get("time") or cells["node"]))
    return np.array(cells[column], dtype=float).reshape(places, -1)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def bent(n=40, p=2, noise=0.2, seed=0):
    """The truth, straight on both sides of the middle row, and noisy values of it."""
    random = np.random.default_rng(seed)
    levels = random.normal(0, 0.3, (p, 3)) + np.outer((-1) ** np.arange(p), [-1, 1, -1])
    truth = np.column_stack([np.interp(range(n), [0, n // 2, n - 1], row) for row in levels])
    return truth, random.normal(truth, noise)
