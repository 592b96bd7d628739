"""One pgmpy workflow, run with GES and then with DirectLiNGAM. Only the estimator changes."""

import networkx as nx
from pgmpy.base import DAG
from pgmpy.causal_discovery import GES
from pgmpy.models import LinearGaussianBayesianNetwork

from pgmpy_lingam import DirectLiNGAM
from pgmpy_lingam.simulation import simulate_lingam

data, weights = simulate_lingam(8, 2000, random_state=0)
truth = DAG(nx.from_pandas_adjacency(weights, create_using=nx.DiGraph).edges)
truth.add_nodes_from(data)
train, test = data[:1500], data[1500:]

for estimator in GES(scoring_method="bic-g", return_type="dag"), DirectLiNGAM():
    graph = estimator.fit(train).causal_graph_
    network = LinearGaussianBayesianNetwork(graph.edges)
    network.add_nodes_from(graph)
    network.fit(train)
    print(
        f"{type(estimator).__name__}: SHD {estimator.score(true_graph=truth):.0f}, "
        f"log-likelihood of new rows {network.log_likelihood(test):.0f}"
    )
