"""Many Pyomo expressions in a model's inputs, evaluated together by one sparse product."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy

from rollsim.base.arrays import Floats
from rollsim.optimisation.modelling import expressions as pyomo_expr

Polynomial: TypeAlias = dict[tuple[int, ...], float]
"""A coefficient for each product of inputs, which are named by their positions."""


class Formulas:
    """Expressions that are sums of products of inputs. `positions` maps each input's `id` to its place."""

    def __init__(self, expressions: Iterable[Any], positions: Mapping[int, int]) -> None:
        self._positions = positions
        products: dict[tuple[int, ...], int] = {(): 0}
        coefficients: list[float] = []
        columns: list[int] = []
        row_ends = [0]
        for expression in expressions:
            for product, coefficient in self._expand(expression).items():
                coefficients.append(coefficient)
                columns.append(products.setdefault(product, len(products)))
            row_ends.append(len(columns))
        self._matrix = scipy.sparse.csr_array(
            (coefficients, columns, row_ends), shape=(len(row_ends) - 1, len(products))
        )
        degree = max(1, *map(len, products))
        self._factors = list(np.array([product + (-1,) * (degree - len(product)) for product in products]).T.copy())
        self.is_constant = len(products) == 1
        self._constants: Floats = np.asarray(self._matrix.sum(axis=1), dtype=float)

    def evaluate(self, inputs: Floats) -> Floats:
        """`inputs` ends with a 1, which pads the shorter products."""
        if self.is_constant:
            return self._constants.copy()
        products = inputs[self._factors[0]]
        for factor in self._factors[1:]:
            products *= inputs[factor]
        values: Floats = self._matrix @ products
        return values

    def _expand(self, node: Any) -> Polynomial:
        if type(node) in pyomo_expr.native_numeric_types:
            return {(): float(node)}
        if id(node) in self._positions:
            return {(self._positions[id(node)],): 1.0}
        if not node.is_expression_type():
            return {(): float(pyomo_expr.value(node))}
        if node.is_named_expression_type():
            return self._expand(node.expr)
        if isinstance(node, pyomo_expr.SumExpression):
            return _add(self._expand(term) for term in _terms(node))
        if isinstance(node, pyomo_expr.ProductExpression):
            return _multiply(self._expand(node.args[0]), self._expand(node.args[1]))
        if isinstance(node, pyomo_expr.NegationExpression):
            return _multiply({(): -1.0}, self._expand(node.args[0]))
        if isinstance(node, pyomo_expr.DivisionExpression) and not _has_inputs(node.args[1]):
            return _multiply({(): 1 / pyomo_expr.value(node.args[1])}, self._expand(node.args[0]))
        if not _has_inputs(node):
            return {(): float(pyomo_expr.value(node))}
        raise ValueError(f"Inputs may be added and multiplied, but {node} does more. Make that term an input itself.")


def _terms(node: Any) -> Iterator[Any]:
    """Pyomo nests a long sum of parameters one level for each term, which is too deep to recurse into."""
    pending = [node]
    while pending:
        if isinstance(term := pending.pop(), pyomo_expr.SumExpression):
            pending += reversed(term.args)
        else:
            yield term


def _has_inputs(node: Any) -> bool:
    return any(True for _ in pyomo_expr.identify_mutable_parameters(node))


def _add(terms: Iterable[Polynomial]) -> Polynomial:
    total: Polynomial = {}
    for term in terms:
        for product, coefficient in term.items():
            total[product] = total.get(product, 0.0) + coefficient
    return total


def _multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    return _add({tuple(sorted(p + q)): a * b} for p, a in left.items() for q, b in right.items())
