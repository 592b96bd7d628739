"""Learn a causal graph from scikit-learn's diabetes table, and ask it two questions."""

import networkx as nx
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.datasets import load_diabetes

from pgmpy_lingam import DirectLiNGAM, check_assumptions

data = load_diabetes(as_frame=True, scaled=False).frame
data = data[["age", "bmi", "bp", "s3", "s5", "s6", "target"]]
data = data.rename(columns={"s3": "hdl", "s5": "triglycerides", "s6": "glucose", "target": "progression"})

# Nothing causes age, and progression was measured a year after the rest.
tiers = [["age"], ["bmi", "bp", "hdl", "triglycerides", "glucose"], ["progression"]]
est = DirectLiNGAM(expert_knowledge=ExpertKnowledge(temporal_order=tiers)).fit(data)
print("Causal order:", ", ".join(est.causal_order_))
for cause, effect, weight in est.causal_graph_.edges(data="weight"):
    print(f"  {cause} -> {effect}: {weight:+.3g}")

# A question for pgmpy.
expected = est.bayesian_network_.predict(pd.DataFrame({"bmi": [22.0, 32.0]}))["progression"]
print("Expected progression at a BMI of 22 and of 32:", expected.round().tolist())

# A question for networkx.
print("Longest causal chain:", " -> ".join(nx.dag_longest_path(est.causal_graph_, weight=None)))

print(f"\n{check_assumptions(est, data)}")
