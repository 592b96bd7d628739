"""Pictures of a fitted model. They need the ``plot`` extra."""

from pgmpy_lingam._plot.charts import plot_causes, plot_response, plot_weights
from pgmpy_lingam._plot.drivers import plot_drivers
from pgmpy_lingam._plot.graph import plot_graph
from pgmpy_lingam._plot.residuals import plot_residuals
from pgmpy_lingam._plot.responses import plot_impulse_responses

__all__ = [
    "plot_causes",
    "plot_drivers",
    "plot_graph",
    "plot_impulse_responses",
    "plot_residuals",
    "plot_response",
    "plot_weights",
]
