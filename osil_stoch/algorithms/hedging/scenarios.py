"""One scenario as a Pyomo model, with what mpi-sppy needs to know of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from osil_stoch.algorithms.hedging.levels import Levels
from osil_stoch.formats.pyomo.writer import as_pyomo


def scenario_model(levels: Levels, name: str) -> Any:
    """Return the Pyomo model of the scenario with this name, with its probability and its nodes attached."""
    scenario = levels.scenario(name)
    extensive = scenario.extensive
    program = extensive.program
    with extensive.origin.refusals():
        model = as_pyomo(program, extensive.variable_names, extensive.row_names)
    model.name = name

    def variable_of(column: int) -> Any:
        return model.x[extensive.variable_names[column]]

    levels.attach(model, scenario, variable_of)
    # Pyomo gives a solver only the variables that something uses, and mpi-sppy needs a value for each.
    for column in np.concatenate(scenario.columns).tolist():
        variable = variable_of(column)
        if variable.value is None:
            nearest_to_zero = np.clip(0.0, program.lower[column], program.upper[column])
            variable.set_value(float(nearest_to_zero), skip_validation=True)
    return model
