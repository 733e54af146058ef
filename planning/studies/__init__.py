"""Studies of cost: the interval between inspections, and alternatives."""
