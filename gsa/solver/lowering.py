"""From SymPy expressions to a tape."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.relational import Relational

from gsa.solver.schedule import Schedule
from gsa.solver.shared_sums import Regrouped, Weighted, regroup_sums
from gsa.solver.tables import segment, select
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
_EXTREME_COEFFICIENT = 1e30


def _is_divisor(factor: Any) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp < 0)


def _has_exponential(term: Any) -> bool:
    return any(isinstance(factor, sympy.exp) and not factor.is_number for factor in sympy.Mul.make_args(term))


def _cancel(one: Any, other: Any) -> bool:
    (a, x), (b, y) = one.as_coeff_Mul(), other.as_coeff_Mul()
    return bool(x == y and float(a) == -float(b))


class Lowering:
    """Puts expressions on a tape. `symbols` gives the node of each symbol.

    They keep the form in which they were written, but where that would cancel or overflow. The public methods are those
    that the solver overrides, to find where its rates switch.
    """

    def __init__(self, tape: Tape, symbols: Mapping[Any, Node]) -> None:
        self.tape = tape
        self._known: dict[Any, Node] = dict(symbols)
        self._regrouped: dict[Any, Regrouped] = {}

    def share_sums(self, expressions: Iterable[Any]) -> None:
        """Call it before they are lowered."""
        self._regrouped = regroup_sums(expressions)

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

    def present_value(self, clock: Node) -> Node:
        """Where a table's search starts."""
        return clock

    def is_exponential(self, base: Node, exponent: Node) -> bool:
        """Whether to compute a power as exp(exponent × log(base))."""
        return False

    def _lower(self, expression: Any) -> Node:
        tape = self.tape
        if expression.is_Number or expression.is_NumberSymbol:
            return tape.number(float(expression))
        if expression in self._regrouped:
            multiples, rest = self._regrouped[expression]
            shared = [tape.product(tape.number(weight), self._weighted_sum(terms)) for weight, terms in multiples]
            return tape.sum([*shared, self(rest)])
        if expression.is_Add:
            return self._sum(expression)
        if expression.is_Mul or _is_divisor(expression):
            return self._fraction(sympy.Mul.make_args(expression))
        if expression.is_Pow and self.is_exponential(self(expression.base), self(expression.exp)):
            return self._fraction([expression])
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
        """A risk of infection such as 1 − exp(−x) or 1 − (1 − p)ⁿ would lose its digits as the infection fades."""
        terms, paired = {}, set()
        for term in expression.args:
            factors = sympy.Mul.make_args(term)
            near_one = list(filter(self._may_be_near_one, factors))
            for powers in [near_one] * (len(near_one) > 1) + [[each] for each in near_one]:
                rest = sympy.Mul(*(factor for factor in factors if factor not in powers))
                partners = [other for other in expression.args if other not in paired and _cancel(other, rest)]
                if partners and term not in paired:
                    paired |= {term, partners[0]}
                    terms[term] = self.tape.product(self(rest), self._product_less_one(powers))
        return self.tape.sum([*terms.values(), *(self(term) for term in expression.args if term not in paired)])

    def _weighted_sum(self, terms: Weighted) -> Node:
        return self.tape.sum(self.tape.product(self.tape.number(weight), self(term)) for weight, term in terms)

    def _may_be_near_one(self, factor: Any) -> bool:
        if not factor.is_Pow:
            return isinstance(factor, sympy.exp)
        return float(factor.base.as_coeff_Add()[0]) == 1 or self.is_exponential(self(factor.base), self(factor.exp))

    def _product_less_one(self, powers: list[Any]) -> Node:
        tape = self.tape
        logarithms, signs = zip(*map(self._logarithm, powers), strict=True)
        sign = reduce(tape.product, signs)
        return tape.sum([tape.product(sign, self.call("expm1", tape.sum(logarithms))), tape.difference(sign, tape.one)])

    def _logarithm(self, power: Any) -> tuple[Node, Node]:
        """The logarithm of a power's magnitude, and the power's sign."""
        tape = self.tape
        if isinstance(power, sympy.exp):
            return self(power.args[0]), tape.one
        base, exponent = self(power.base), self(power.exp)
        if self.is_exponential(base, exponent):
            number, rest = power.base.as_coeff_Add()
            logarithm = tape.call("log1p", self(rest)) if float(number) == 1 else tape.call("log", base)
            return tape.product(exponent, self._finite(logarithm)), tape.one
        small = self(power.base.as_coeff_Add()[1])
        is_negative = tape.compare("less", small, tape.number(-1))
        logarithm = tape.call("log1p", tape.choose(is_negative, tape.difference(tape.number(-2), small), small))
        sign = tape.choose(is_negative, tape.call("pow", tape.number(-1), exponent), tape.one)
        return tape.product(exponent, self._finite(logarithm)), sign

    def _finite(self, logarithm: Node) -> Node:
        """So that 0⁰ is 1, as it is for pow."""
        return self.tape.smaller(self.tape.larger(logarithm, self.tape.number(-1e200)), self.tape.number(1e200))

    def _fraction(self, factors: Sequence[Any]) -> Node:
        tape = self.tape
        factors, above, below = self._with_scaled_exponentials(list(factors))
        logarithms = []
        for factor in factors:
            if _is_divisor(factor):
                below.append(self._power(self(factor.base), -factor.exp))
            elif factor.is_Rational and factor.q < 2**53:
                above = tape.product(above, tape.number(factor.p))
                below.append(tape.number(factor.q))
            elif factor.is_Pow and self.is_exponential(self(factor.base), self(factor.exp)):
                logarithms.append(self._logarithm(factor)[0])
            else:
                above = tape.product(above, self(factor))
        if logarithms:
            above = tape.product(above, self.call("exp", tape.sum(logarithms)))
        return reduce(self.divide, below, above)

    def _with_scaled_exponentials(self, factors: list[Any]) -> tuple[list[Any], Node, list[Node]]:
        """Takes out of a product the exponentials that would overflow although the product does not.

        A ratio such as exp(u) / (1 + exp(u)) is scaled above and below by the largest exponential below, as in
        log-sum-exp. Returns the other factors, the numerator and the divisors.
        """
        tape = self.tape
        exponentials = list(filter(_has_exponential, factors))
        sums = [each for each in factors if each.is_Add and any(map(_has_exponential, each.args))]
        if not exponentials and not sums:
            return factors, tape.one, []
        taken = [*exponentials, *(each for each in factors if each.is_Float)] if exponentials else sums[:1]
        top, factors = sympy.Mul(*taken), [each for each in factors if each not in taken]
        scales, below = [], []
        for divisor in [each for each in factors if _is_divisor(each) and each.base.is_Add]:
            if any(map(_has_exponential, divisor.base.args)):
                factors.remove(divisor)
                terms = [self._as_exponential(term) for term in divisor.base.args]
                largest = reduce(tape.larger, [exponent for _, exponent in terms])
                below.append(self._power(self._scaled_sum(terms, largest), -divisor.exp))
                scales.append(tape.product(self(-divisor.exp), largest))
        if top.is_Add and not scales:
            return factors, self(top), []
        return factors, self._scaled_sum(map(self._as_exponential, sympy.Add.make_args(top)), tape.sum(scales)), below

    def _as_exponential(self, term: Any) -> tuple[Node, Node]:
        """A term as a factor and the exponent of an exponential.

        SymPy rewrites exp(0.5 * (time - 2000)) as 5e-435 * exp(0.5 * time), and a double can hold neither factor.
        """
        factors = sympy.Mul.make_args(term)
        exponents = [self(each.args[0]) for each in factors if _has_exponential(each)]
        coefficient, rest = sympy.Mul(*(each for each in factors if not _has_exponential(each))).as_coeff_Mul()
        if exponents and not 1 / _EXTREME_COEFFICIENT < abs(coefficient) < _EXTREME_COEFFICIENT:
            exponents.append(self(sympy.log(abs(coefficient)).evalf()))
            coefficient = sympy.sign(coefficient)
        return self.tape.product(self(coefficient), self(rest)), self.tape.sum(exponents)

    def _scaled_sum(self, terms: Iterable[tuple[Node, Node]], scale: Node) -> Node:
        tape = self.tape
        return tape.sum(tape.product(factor, self.call("exp", tape.difference(u, scale))) for factor, u in terms)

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
        times, values = [float(time) for time, _ in schedule.points], [self(value) for _, value in schedule.points]
        index = segment(tape, times, self.present_value(clock), lambda time: self.compare("at_most", time, clock))
        before = select(tape, [values[0], *values], index)
        if stepped:
            return before
        rise = tape.difference(select(tape, [*values, values[-1]], index), before)
        widths = [math.inf, *(later - earlier for earlier, later in pairwise(times)), math.inf]
        slope = tape.quotient(rise, tape.lookup(widths, index))
        return tape.sum([before, tape.product(slope, tape.difference(clock, tape.lookup([times[0], *times], index)))])


class SteadyStateLowering(Lowering):
    """For outputs at a steady state. What is left where a difference such as N − S cancels is noise, and becomes 0."""

    def _lower(self, expression: Any) -> Node:
        tape, node = self.tape, super()._lower(expression)
        if not (
            expression.is_Add and tape.varies[node] and any(each.as_coeff_Mul()[0] < 0 for each in expression.args)
        ):
            return node
        size = tape.sum([tape.call("fabs", self(term)) for term in expression.args])
        is_noise = tape.compare("less", tape.call("fabs", node), tape.product(tape.number(1e-11), size))
        return tape.choose(is_noise, tape.zero, node)
