"""Extensive forms as Pyomo models."""
