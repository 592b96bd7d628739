"""A fit from its values to its model: the steps in turn, each arrow's basis, and the warnings."""
