"""Known graphs as they get recorded, beside the textbook method and FLOP. Writes to docs/accuracy.md."""

import pandas as pd
from support.peers import GRAPH_METHODS
from support.recorded_tables import KINDS, graph_scores, recorded
from support.runs import compare, publish

PUBLISHED = 6_000_000  # The method was developed on seeds below 10,000.
RIVALS = ["refine=False", "FLOP"]
COLUMNS = [5, 10]
TABLES = {300: 24, 4000: 24, 100_000: 8}  # Of each kind and number of columns, by their rows.
SHOWN = ["valid", "Gaussian noises", "curves", "logarithms"]  # Beside the three worst kinds.


def recorded_graph(method, kind, seed, p, n):
    data, truth = recorded(kind, seed, p, n)
    return {"arrows": graph_scores(GRAPH_METHODS[method](data), truth)["arrows"]}


def main(options):
    cases = [
        {"kind": kind, "seed": PUBLISHED + k, "p": p, "n": n}
        for kind in KINDS
        for n, count in TABLES.items()
        for p in COLUMNS
        for k in range(options.repeats or count)
    ]
    results = compare(recorded_graph, ["default", *RIVALS], cases, options.redo)
    by_length = results.pivot_table("arrows", ["kind", "n"], "method")
    leads = (by_length["default"] - by_length[RIVALS].max(axis=1)).unstack()
    means = by_length.groupby("kind").mean()[["default", *RIVALS]]
    table = means.assign(**{"least lead": leads.min(axis=1)}).sort_values("least lead")
    print(table.join(leads).round(2).to_markdown())
    overall = table.agg(["mean", "median"]).rename(lambda name: f"**{name} of the {len(table)} kinds**")
    shown = pd.concat([overall, table.head(3), table.loc[table.index.isin(SHOWN) & ~table.index.isin(table.index[:3])]])
    publish("accuracy.md", "recorded", shown.map("{:.2f}".format).rename_axis("the table"))
