"""From SymPy expressions to a tape."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy
from sympy.core.relational import Relational

from gsa.solver.schedule import Schedule
from gsa.solver.tape import Node, Tape

_CALLS = {getattr(sympy, name): name for name in "exp log sin cos tan sinh cosh tanh atan erf".split()}  # noqa: SIM905
FUNCTIONS = (
    *_CALLS,
    *(sympy.Min, sympy.Max, sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Piecewise),
    *(sympy.floor, sympy.ceiling, sympy.Mod, sympy.frac),
)
SUPPORTED = (
    *FUNCTIONS,
    *(sympy.Symbol, sympy.Number, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow, Schedule),
    *(Relational, sympy.And, sympy.Or, sympy.Not, sympy.ITE),
    *(type(sympy.true), type(sympy.false), sympy.functions.elementary.piecewise.ExprCondPair),
)


def _may_be_near_one(factor: Any) -> bool:
    return isinstance(factor, sympy.exp) or (factor.is_Pow and float(factor.base.as_coeff_Add()[0]) == 1)


def _cancel(one: Any, other: Any) -> bool:
    (a, x), (b, y) = one.as_coeff_Mul(), other.as_coeff_Mul()
    return bool(x == y and float(a) == -float(b))


class Lowering:
    """Puts expressions on a tape just as they are written. `symbols` gives the node of each symbol."""

    def __init__(self, tape: Tape, symbols: Mapping[Any, Node]) -> None:
        self.tape = tape
        self._known: dict[Any, Node] = dict(symbols)

    def __call__(self, expression: Any) -> Node:
        if expression not in self._known:
            self._known[expression] = self._lower(expression)
        return self._known[expression]

    def compare(self, operation: str, left: Node, right: Node) -> Node:
        return self.tape.compare(operation, left, right)

    def is_number(self, node: Node) -> Node:
        return self.tape.compare("equal", node, node)

    def floor(self, node: Node) -> Node:
        return self.tape.call("floor", node)

    def divide(self, above: Node, below: Node) -> Node:
        return self.tape.quotient(above, below)

    def call(self, function: str, node: Node) -> Node:
        return self.tape.call(function, node)

    def _lower(self, expression: Any) -> Node:
        tape = self.tape
        if expression.is_Number or expression.is_NumberSymbol:
            return tape.number(float(expression))
        if expression.is_Add:
            return self._sum(expression)
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Number and expression.exp < 0):
            return self._fraction(sympy.Mul.make_args(expression))
        if expression.is_Pow:
            return self._power(self(expression.base), expression.exp)
        if expression.func in _CALLS:
            return self.call(_CALLS[expression.func], self(expression.args[0]))
        if isinstance(expression, sympy.Piecewise):
            result = tape.number(math.nan)
            for value, condition in reversed(expression.args):
                result = tape.choose(self(condition), self(value), result)
            return result
        if isinstance(expression, Schedule):
            return self._schedule(expression)
        if isinstance(expression, sympy.logic.boolalg.Boolean):
            return self._condition(expression)
        return self._corner(expression.func, [self(each) for each in expression.args])

    def _sum(self, expression: Any) -> Node:
        """A chance of infection such as 1 − exp(−x) or 1 − (1 − p)ⁿ would lose its digits as the infection fades."""
        terms, plain = {term: self(term) for term in expression.args}, list(expression.args)
        for term in expression.args:
            factors = sympy.Mul.make_args(term)
            for power in filter(_may_be_near_one, factors):
                rest = sympy.Mul(*(factor for factor in factors if factor is not power))
                partners = [other for other in plain if other is not term and _cancel(other, rest)]
                if partners and term in plain:
                    plain = [other for other in plain if other not in (term, partners[0])]
                    del terms[partners[0]]
                    terms[term] = self.tape.product(self(rest), self._less_one(power))
                    break
        return self.tape.sum(terms.values())

    def _less_one(self, power: Any) -> Node:
        tape = self.tape
        if isinstance(power, sympy.exp):
            return tape.call("expm1", self(power.args[0]))
        small = self(power.base.as_coeff_Add()[1])
        exact = tape.call("expm1", tape.product(self(power.exp), tape.call("log1p", small)))
        return tape.choose(tape.compare("less", tape.number(-1), small), exact, tape.difference(self(power), tape.one))

    def _fraction(self, factors: tuple[Any, ...]) -> Node:
        tape = self.tape
        above, below = tape.one, []
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                below.append(self._power(self(factor.base), -factor.exp))
            elif factor.is_Rational and factor.q < 2**53:
                above = tape.product(above, tape.number(factor.p))
                below.append(tape.number(factor.q))
            else:
                above = tape.product(above, self(factor))
        return reduce(self.divide, below, above)

    def _power(self, base: Node, exponent: Any) -> Node:
        tape = self.tape
        halves = 2 * float(exponent) if exponent.is_Number else math.nan
        if not (halves.is_integer() and 0 < halves <= 32):
            return tape.call("pow", base, self(exponent))
        return reduce(tape.product, [base] * int(halves // 2), tape.call("sqrt", base) if halves % 2 else tape.one)

    def _condition(self, expression: Any) -> Node:
        tape = self.tape
        if expression in (sympy.true, sympy.false):
            return tape.number(bool(expression))
        parts = [self(each) for each in expression.args]
        if isinstance(expression, Relational):
            left, right = parts[::-1] if expression.rel_op in (">", ">=") else parts
            operation = {"<": "less", ">": "less", "<=": "at_most", ">=": "at_most"}.get(expression.rel_op, "equal")
            holds = self.compare(operation, left, right)
            return tape.choose(holds, tape.zero, tape.one) if expression.rel_op == "!=" else holds
        if isinstance(expression, sympy.And):
            return reduce(lambda a, b: tape.choose(a, b, tape.zero), parts)
        if isinstance(expression, sympy.Or):
            return reduce(lambda a, b: tape.choose(a, tape.one, b), parts)
        return tape.choose(parts[0], *((tape.zero, tape.one) if isinstance(expression, sympy.Not) else parts[1:]))

    def _corner(self, function: Any, parts: list[Node]) -> Node:
        """The functions with a jump or a kink, written as comparisons and floors so that these can be found."""
        tape, x = self.tape, parts[0]
        if function is sympy.Max or function is sympy.Min:
            return reduce(lambda a, b: self._extreme(a, b, largest=function is sympy.Max), parts)
        if function is sympy.Abs:
            return tape.choose(self.compare("less", x, tape.zero), tape.negative(x), x)
        if function is sympy.sign or function is sympy.Heaviside:
            below, middle = (tape.number(-1), tape.zero) if function is sympy.sign else (tape.zero, parts[1])
            rest = tape.choose(self.compare("at_most", x, tape.zero), middle, tape.one)
            return self._unless_nan(x, tape.choose(self.compare("less", x, tape.zero), below, rest))
        if function is sympy.floor:
            return self.floor(x)
        if function is sympy.ceiling:
            return tape.negative(self.floor(tape.negative(x)))
        period = parts[1] if function is sympy.Mod else tape.one
        return tape.difference(x, tape.product(period, self.floor(self.divide(x, period))))

    def _extreme(self, a: Node, b: Node, *, largest: bool) -> Node:
        return self._unless_nan(b, self.tape.choose(self.compare("less", *((a, b) if largest else (b, a))), b, a))

    def _unless_nan(self, source: Node, result: Node) -> Node:
        """A comparison would hide a NaN, and with it a set's failure."""
        return self.tape.choose(self.is_number(source), result, self.tape.number(math.nan))

    def _schedule(self, schedule: Schedule) -> Node:
        tape, clock, stepped = self.tape, self(schedule.args[0]), bool(schedule.args[1])
        points = [(self(time), self(value)) for time, value in schedule.points]
        result = points[0][1]
        for position, (time, value) in enumerate(points):
            if not stepped and position + 1 < len(points):
                next_time, next_value = points[position + 1]
                slope = tape.quotient(tape.difference(next_value, value), tape.difference(next_time, time))
                value = tape.sum([value, tape.product(slope, tape.difference(clock, time))])
            result = tape.choose(self.compare("at_most", time, clock), value, result)
        return result


class RestingLowering(Lowering):
    """For outputs at rest. Where a difference of states such as N − S cancels, what is left is noise: it becomes 0."""

    def _lower(self, expression: Any) -> Node:
        tape, node = self.tape, super()._lower(expression)
        if not (
            expression.is_Add and tape.varies[node] and any(each.as_coeff_Mul()[0] < 0 for each in expression.args)
        ):
            return node
        size = tape.sum([tape.call("fabs", self(term)) for term in expression.args])
        is_noise = tape.compare("less", tape.call("fabs", node), tape.product(tape.number(1e-11), size))
        return tape.choose(is_noise, tape.zero, node)
