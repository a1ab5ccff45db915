"""The variables and the symbols that the expressions of one builder are made of.

A symbol is a number that is unknown until some stage. It is either a random value that the user declared, or is derived
from such values by a formula, as exp(xi) or xi1 * xi2 are. Since a function of random values becomes one new symbol, a
coefficient is always linear in the symbols, and exp(xi) * x stays a linear term with a random coefficient.
"""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field

from osil_stoch.builder.formulas import FormulaFields, operation, substituted, symbol_leaf, symbols_in, variables_in


@dataclass(eq=False)
class Scope:
    """Variables and symbols, each numbered from 0 in the order in which they were made.

    Attributes:
        variable_stages: The stage in which each variable is decided.
        symbol_stages: The stage in which each symbol is observed.
        derived: The formula of each derived symbol. It uses only earlier symbols.
    """

    variable_stages: array[int] = field(default_factory=lambda: array("q"))
    symbol_stages: array[int] = field(default_factory=lambda: array("q"))
    derived: dict[int, FormulaFields] = field(default_factory=dict)

    def last_variable_stage(self, formula: FormulaFields) -> int:
        """Return the stage in which all variables of a formula have been decided."""
        return max((self.variable_stages[variable] for variable in variables_in(formula)), default=0)

    def last_symbol_stage(self, formula: FormulaFields) -> int:
        """Return the stage in which all symbols of a formula have been observed."""
        return max((self.symbol_stages[symbol] for symbol in symbols_in(formula)), default=0)

    def derive(self, formula: FormulaFields) -> int:
        """Add a symbol for a formula in other symbols, and return it."""
        symbol = len(self.symbol_stages)
        self.derived[symbol] = formula
        self.symbol_stages.append(self.last_symbol_stage(formula))
        return symbol

    def derive_product(self, *symbols: int) -> int:
        """Add a symbol for the product of others, and return it.

        A product of products is flattened, so that growth compounded over hundreds of stages is not nested as deep.
        """
        factors: list[FormulaFields] = []
        for symbol in symbols:
            if symbol in self.derived and self.derived[symbol]["kind"] == "product":
                factors += self.derived[symbol]["operands"]
            else:
                factors.append(symbol_leaf(symbol))
        return self.derive(operation("product", *factors))

    def inlined(self, symbol: int) -> FormulaFields:
        """Return a symbol as a formula in declared random values alone."""
        if symbol in self.derived:
            return substituted(self.derived[symbol], self.inlined)
        return symbol_leaf(symbol)
