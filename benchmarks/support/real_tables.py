"""Reading the real tables and what is known of their directions.

A table is a folder with ``data.csv``, and either ``truth.csv`` (cause, effect) or ``tiers.txt`` (one tier per line,
causes first). ``SOURCE.txt`` names its family, so that related tables count once.
"""

import warnings
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pandas as pd

from pgmpy_lingam import DirectLiNGAM

UNSEEN = ["later_tables", "newer_tables"]  # The folders that were collected after the cues had been chosen.
FAMILIES = {"light_tunnel": "chambers"}


class Real(NamedTuple):
    name: str
    family: str
    kind: str
    data: pd.DataFrame
    edges: set  # The known edges, which tiers do not give.
    before: set  # The pairs of which the first is known to come before the second.


def facts_of(folder):
    source = folder / "SOURCE.txt"
    lines = source.read_text().splitlines() if source.exists() else []
    return dict(line.split(": ", 1) for line in lines if ": " in line)


def read(folder):
    facts = facts_of(folder)
    if (folder / "truth.csv").exists():
        edges = {(c, e) for c, e in pd.read_csv(folder / "truth.csv")[["cause", "effect"]].to_numpy() if c != e}
        reach = set(nx.transitive_closure(nx.DiGraph(list(edges))).edges)
        before = {(c, e) for c, e in reach if (e, c) not in (edges if (c, e) in edges else reach)}
    else:
        tiers = [line.split() for line in (folder / "tiers.txt").read_text().splitlines()]
        edges, before = set(), {pair for early, late in combinations(tiers, 2) for pair in product(early, late)}
    kind = facts.get("nature", "real") + (", model-labelled" if facts.get("truth_by") == "model-labelled" else "")
    family = facts.get("family", FAMILIES.get(folder.name, folder.name))
    return Real(folder.name, family, kind, pd.read_csv(folder / "data.csv"), edges, before)


def read_all(*folders):
    """Read each table with known directions that lies directly in one of the folders."""
    found = [path.parent for folder in folders for path in sorted(Path(folder).glob("*/data.csv"))]
    return [read(folder) for folder in found if (folder / "truth.csv").exists() or (folder / "tiers.txt").exists()]


def usable(data):
    """Drop the columns that cannot be used, as the error says to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            DirectLiNGAM(refine=False, outliers="keep", show_progress=False).fit(data)
            DirectLiNGAM(show_progress=False).fit(data)  # Other edges may join two random walks.
    except ValueError as error:
        return usable(data.drop(columns=error.columns))
    return data


def numbers_only(data):
    """The peers refuse missing cells and constant columns."""
    return data.fillna(data.mean()).loc[:, data.nunique() > 1].astype(float)


def count_right(arrows, before):
    """Return how many arrows point the known way, and how many join a pair whose way is known."""
    right = sum(arrow in before for arrow in arrows)
    return right, right + sum(arrow[::-1] in before for arrow in arrows)


def pairs_of(table, most=12):
    """Return two-column tables cut from a table: known causes and effects that are clearly related."""
    ranks = table.data.select_dtypes("number").corr("spearman").abs()
    varied = table.data.nunique() > 2
    related = [(c, e) for c, e in sorted(table.edges & table.before or table.before) if c in ranks and e in ranks]
    related = [(c, e) for c, e in related if varied[c] and varied[e] and 0.25 < ranks.loc[c, e] < 0.9999]
    return [table.data[[c, e]].dropna() for c, e in related[:: max(-(-len(related) // most), 1)]]


def folders_in(root):
    return [{"folder": str(root / table.name)} for table in read_all(root)]
