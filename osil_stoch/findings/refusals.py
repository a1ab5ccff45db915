"""The rule under which a writer refuses a program that its format cannot hold."""

from osil_stoch.findings.rules import Rule

CANNOT_HOLD = Rule(
    "S904",
    "The output format cannot hold the program",
    """MPS holds one deterministic program with linear and quadratic terms. JSON holds elements nested at most 200 deep.
    Pyomo has no logic among its operators, and needs bounds on a semi-continuous variable.
    Nothing is dropped to make a program fit.""",
    wrong="osil-stoch convert examples/finplan.osil -o finplan.mps",
    right="osil-stoch expand examples/finplan.osil -o finplan.mps",
)
