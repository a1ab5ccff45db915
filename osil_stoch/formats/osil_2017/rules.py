"""The rules of the 2017 dialect. Their examples are edits of a valid file in that dialect."""

from osil_stoch.findings.rules import Rule

TRANSLATED = Rule(
    "S700",
    "The file is in the 2017 dialect",
    """The file uses the draft vocabulary of 2017, and is translated into standard OSiL on reading. All findings give
    the lines of the file. Those with codes outside S700 to S709 may use the element names and paths of the
    translation.""",
    wrong="<multilevelAndStochasticProgramming>",
    right="<stages ",
    severity="warning",
)
UNTRANSLATED = Rule(
    "S701",
    "A part of the 2017 dialect is not translated",
    """Nodal trees, matrix expressions, nonlinear transformations and some options have no exact counterpart. Leaving
    them out could give a different problem, so each is refused.""",
    wrong='<scenario probType="cond" parentIdx="-1"',
    right='<scenario parentIdx="-1"',
)
BILEVEL = Rule(
    "S702",
    "The program is bilevel",
    """A stage that lists only some of the objectives is a level of a bilevel program, with an objective of its own.
    All stages of a stochastic program share the same objectives.""",
    wrong='<objectives numberOfObj="1"><obj><el>-1</el>',
    right='<objectives numberOfObj="2"><obj><el mult="2" incr="-1">-1</el>',
)
COUNT = Rule(
    "S703",
    "A count of the 2017 dialect differs from what follows",
    "Every `numberOf...` and `dimension` counts the elements or the entries that follow, with `mult` expanded.",
    wrong='numberOfCon="3"',
    right='numberOfCon="2"',
)
NO_SUCH_ITEM = Rule(
    "S704",
    "An index of the 2017 dialect is out of range",
    """Stochastic elements, distributions, matrices, and the rows of a matrix are numbered from 0. `ar` and `ma` name an
    earlier `rv`.""",
    wrong='distributionIdx="5"',
    right='distributionIdx="0"',
)
SHAPE = Rule(
    "S705",
    "A matrix or a random vector has the wrong shape",
    """A matrix is stored by column. That of a `linearTransformation` has a row for each location, and a column for each
    component of the draw, of each `ar` and of each `ma`, and one more with `addConstant`. With no transformation there
    is a location for each component.""",
    wrong='addConstant="false"',
    right='addConstant="true"',
)
REPEATED = Rule(
    "S706",
    "A stochastic element or an entry is given twice",
    "`stochasticElements` lists a location once, one `rv` at most sets it, and a matrix has one entry at each place.",
    wrong='<con idx="0" attr="lb"/>',
    right='<con idx="1" attr="lb"/>',
)
NOT_IN_CORE = Rule(
    "S707",
    "A stochastic element is not in the core",
    "In the 2017 dialect even a coefficient must be in the core before it can be random. Its value there may be 0.",
    wrong='<linearConstraintCoefficient rowIdx="0" colIdx="1"/>',
    right='<linearConstraintCoefficient rowIdx="0" colIdx="0"/>',
)
EARLY_BRANCH = Rule(
    "S708",
    "A scenario branches no later than its parent",
    """Such a scenario leaves the path before its parent has a node of its own, so in effect it branches from an
    ancestor of its parent. The tree is read as written, but `parentIdx` is often a mistake.""",
    wrong='parentIdx="1" stage="1" prob="0.3"',
    right='parentIdx="0" stage="1" prob="0.3"',
    severity="warning",
)
UNUSED = Rule(
    "S709",
    "A stochastic element or a distribution is not used",
    """A stochastic element that no scenario or `rv` sets keeps its value in the core. A distribution from which no `rv`
    draws has no effect.""",
    wrong='numberOfStochEl="4"><var idx="0" attr="ub"/>',
    right='numberOfStochEl="3">',
    severity="warning",
)
