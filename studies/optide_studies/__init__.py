"""Comparing algorithms: the plan, statistics, tables and report."""
