"""Learn a causal graph from scikit-learn's diabetes table, and ask it two questions."""

import networkx as nx
import pandas as pd
from sklearn.datasets import load_diabetes

from pgmpy_lingam import DirectLiNGAM

data = load_diabetes(as_frame=True, scaled=False).frame
data = data[["age", "bmi", "bp", "s3", "s5", "s6", "target"]]
data = data.rename(columns={"s3": "hdl", "s5": "triglycerides", "s6": "glucose", "target": "progression"})

est = DirectLiNGAM().fit(data)
print("Causal order:", ", ".join(est.causal_order_))
for cause, effect, weight in est.causal_graph_.edges(data="weight"):
    print(f"  {cause} -> {effect}: {weight:+.3g}")

# A question for pgmpy.
expected = est.bayesian_network_.predict(pd.DataFrame({"bmi": [22.0, 32.0]}))["progression"]
print("Expected progression at a BMI of 22 and of 32:", expected.round().tolist())

# A question for networkx.
print("Longest causal chain:", " -> ".join(nx.dag_longest_path(est.causal_graph_, weight=None)))
