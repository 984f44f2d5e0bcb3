"""Models of the objective, fitted to the points evaluated so far."""
