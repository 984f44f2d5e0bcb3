"""CMA-ES: one run, its variant with a quadratic model, and restarts. It moves in the unit cube."""
