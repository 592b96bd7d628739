"""Pictures of a fitted model. They need the ``plot`` extra."""

from pgmpy_lingam._plotting.causes import plot_causes
from pgmpy_lingam._plotting.curve import plot_response
from pgmpy_lingam._plotting.graph import plot_graph
from pgmpy_lingam._plotting.residuals import plot_residuals
from pgmpy_lingam._plotting.responses import plot_impulse_responses
from pgmpy_lingam._plotting.weights import plot_weights

__all__ = ["plot_causes", "plot_graph", "plot_impulse_responses", "plot_residuals", "plot_response", "plot_weights"]
