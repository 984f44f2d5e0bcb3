"""Linear constraints, which the search meets by repair instead of by trial."""
