"""Pictures of graphs, and the parts of the notebook views."""
