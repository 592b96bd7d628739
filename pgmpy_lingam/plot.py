"""Pictures of a fitted model. They need the ``plot`` extra."""

from pgmpy_lingam._plotting.charts import plot_residuals, plot_weights
from pgmpy_lingam._plotting.graph import plot_graph

__all__ = ["plot_graph", "plot_residuals", "plot_weights"]
