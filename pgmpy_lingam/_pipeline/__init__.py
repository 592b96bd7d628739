"""What the steps of a fit hand to one another: the recipe, the plan, the order, the equations and the model."""
