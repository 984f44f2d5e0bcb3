"""Checks a spec, and makes the plan that the engine runs."""
