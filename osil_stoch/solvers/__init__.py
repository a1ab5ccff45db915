"""Thin adapters for HiGHS and SCIP."""
