"""What mpi-sppy needs to run any of its methods on a program."""

from __future__ import annotations

from typing import Any

from osil_schema import Osil
from osil_stoch.algorithms.hedging.levels import Levels
from osil_stoch.algorithms.hedging.scenarios import scenario_model
from osil_stoch.api.loading import as_checked
from osil_stoch.formats.files import Source
from osil_stoch.program import Program, warn_of_edits
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, SampleOptions, Sampler, Samples, Sampling


class ScenarioModels:
    """The scenarios of a program, or of anything that `load` takes, as mpi-sppy takes them.

    The options are those of `Program.tree`. Raises `OsilError` if a constraint couples scenarios.

    Attributes:
        scenario_names: As scenario_0_2 for the leaf 0.2, depth first. Those of probability 0 are left out.
        node_names: For mpi-sppy's `all_nodenames`.
        sampling: How the tree was sampled; None if it is exact.
    """

    def __init__(
        self,
        problem: Program | Source | Osil,
        *,
        samples: Samples = None,
        seed: int = 0,
        sampler: Sampler = DEFAULT_SAMPLER,
    ) -> None:
        warn_of_edits(problem)
        program = as_checked(problem)
        with program.origin.refusals():
            self._levels = Levels(program, program.tree.sampled_by(SampleOptions(samples, seed, sampler)))
        self.scenario_names: list[str] = list(self._levels.leaves)
        self.node_names: list[str] = self._levels.node_names
        self.sampling: Sampling | None = self._levels.sampling

    def scenario_creator(self, scenario_name: str) -> Any:
        """The model of one scenario, as by `Equivalent.to_pyomo`, with its probability and nodes. No other is built."""
        return scenario_model(self._levels, scenario_name)
