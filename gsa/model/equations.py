"""The Model class: what a modeller writes. This file documents it, and `builder.py` checks each statement."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gsa.garbage import gc_disabled
from gsa.model.builder import Builder
from gsa.model.expressions import refuse
from gsa.model.indicators import extend_conditions
from gsa.model.loading import user_place
from gsa.model.naming import clock_of
from gsa.model.protocol import Batch
from gsa.model.strata import Strata, axes_of, checked_strata
from gsa.model.strata_values import values_by
from gsa.model.stratified import Stratified, check_within, for_each, for_each_named
from gsa.solver.tolerances import Tolerances

if TYPE_CHECKING:
    from gsa.model.compiled import CompiledModel
    from gsa.model.equilibria import Equilibrium

By = Strata | Sequence[Strata] | None

extend_conditions()


class Model:
    """A system of ordinary differential equations, declared as flows between states.

    Parameters and states are SymPy symbols, so rates are written as ordinary arithmetic, with SymPy's `exp`, `Max`,
    `Piecewise` and so on. In arithmetic, a condition such as ``model.time > 5`` counts as 1 or 0. The equations are
    compiled to machine code when they are first solved.

    Parameters
    ----------
    name : str, optional
        The model's name.

    Attributes
    ----------
    time : symbol
        The time, for use in rates, conditions and outputs.

    Examples
    --------
    An SIS model, whose prevalence settles at 1 - gamma / beta:

    >>> from gsa import Model
    >>> model = Model("sis")
    >>> beta, gamma = model.parameter("beta"), model.parameter("gamma", 0.1)
    >>> S, I = model.state("S", 0.99), model.state("I", 0.01)
    >>> model.flow(S, I, beta * S * I)
    >>> model.flow(I, S, gamma * I)
    >>> model.output("prevalence", I)
    >>> model.evaluate({"beta": [0.2, 0.4]})["prevalence"].round(6).tolist()
    [0.5, 0.75]
    """

    def __init__(self, name: str = "model") -> None:
        self.name = str(name)
        self._builder = Builder()
        self._declared = self._builder.declared
        self.time: Any = self._declared.time
        self._compiled: tuple[int, CompiledModel] | None = None

    def parameter(self, name: str, default: Any = None, *, by: By = None) -> Any:
        """Declare a parameter. Asking again for the same name gives the same symbol.

        Parameters
        ----------
        name : str
            Its name in tables of parameters.
        default : float, optional
            Its value wherever a study or a set gives none. With `by`, anything that `array` takes.
        by : strata or tuple of strata, optional
            Declare one parameter for each stratum, with names such as ``beta_child_female``.

        Returns
        -------
        symbol
            The parameter, for use in expressions.

        Examples
        --------
        >>> model = Model()
        >>> model.parameter("beta", 0.3) is model.parameter("beta")
        True
        """
        return for_each_named(
            self._builder.parameter, name, values_by(default, axes_of(by), f"the default of '{name}'")
        )

    def computed(self, name: str, function: Callable[..., Any]) -> Any:
        """Declare a constant that a NumPy function computes from the parameters, such as an eigenvalue.

        Parameters
        ----------
        name : str
            The constant's name.
        function : callable
            Its arguments are named after parameters or computed constants that are already declared; ``**keywords``
            takes them all. Each is an array with one value for each set, and so is its result. A set for which it
            gives no finite number fails.

        Returns
        -------
        symbol
            The constant, which can stand wherever a parameter can.

        Examples
        --------
        >>> from scipy.special import gammainc
        >>> model = Model()
        >>> shape = model.parameter("shape")
        >>> model.output("share", model.computed("below_one", lambda shape: gammainc(shape, 1)))
        """
        return self._builder.computed(name, function)

    def state(
        self, name: str, initial: Any = 0, *, infected: bool = False, disease_free: Any = None, by: By = None
    ) -> Any:
        """Declare a state variable, such as a compartment.

        Parameters
        ----------
        name : str
            The state's name.
        initial : float or expression in parameters, default 0
            Its value at the start.
        infected : bool, default False
            Whether it carries the infection, latent or treated states included. R0 and `equilibria` need this.
        disease_free : float or expression in parameters, optional
            Its value without the disease. R0 needs it where the equations leave it open, as in a closed population.
        by : strata or tuple of strata, optional
            Declare one state for each stratum. `initial` and `disease_free` are then anything that `array` takes.

        Returns
        -------
        symbol
            The state, for use in flows and expressions.

        Examples
        --------
        >>> model = Model()
        >>> seed = model.parameter("seed", 0.01)
        >>> S = model.state("S", 1 - seed, disease_free=1)
        >>> I = model.state("I", seed, infected=True)
        """
        initial = values_by(initial, axes_of(by), f"the initial value of '{name}'")
        disease_free = values_by(disease_free, axes_of(by), f"disease_free of '{name}'")
        infected = values_by(infected, axes_of(by), f"`infected` of '{name}'")
        return for_each_named(self._builder.state, name, initial, infected, disease_free)

    def flow(self, source: Any, target: Any, rate: Any) -> None:
        """Move people from one state to another: subtract `rate` from d(source)/dt, and add it to d(target)/dt.

        Parameters
        ----------
        source, target : state or None
            None is the outside, for births and deaths.
        rate : expression
            The total that moves in a unit of time: ``gamma * I``, not ``gamma``.

        Examples
        --------
        >>> model = Model()
        >>> I, R = model.state("I", 1), model.state("R")
        >>> model.flow(I, R, 0.1 * I)
        >>> model.flow(R, None, R / 70)
        """
        check_within(rate, [source, target], "this rate")
        for_each(self._builder.flow, source, target, rate, False)

    def infection(self, source: Any, target: Any, rate: Any) -> None:
        """Declare a `flow` of new infections, which gives the model the output ``R0``.

        R0 is the spectral radius of F V^-1 at the disease-free equilibrium [1]_, where F is the Jacobian of these flows
        with respect to the infected states, and -V that of their other flows.

        Parameters
        ----------
        source : state or None
            The susceptible state.
        target : state
            A state declared with ``infected=True``.
        rate : expression
            The total number of infections in a unit of time.

        References
        ----------
        .. [1] P. van den Driessche and J. Watmough, "Reproduction numbers and sub-threshold endemic equilibria for
           compartmental models of disease transmission", Mathematical Biosciences 180, 29-48, 2002.

        Examples
        --------
        >>> model = Model()
        >>> S, I = model.state("S", 0.99, disease_free=1), model.state("I", 0.01, infected=True)
        >>> model.infection(S, I, model.parameter("beta") * S * I)
        >>> model.flow(I, S, 0.1 * I)
        >>> model.evaluate({"beta": [0.25]}, outputs=["R0"])["R0"].round(6).tolist()
        [2.5]
        """
        check_within(rate, [source, target], "this rate")
        for_each(self._builder.flow, source, target, rate, True)

    def derivative(self, state: Any, expression: Any) -> None:
        """Add a term to one state's rate of change, for equations that are not flows.

        Parameters
        ----------
        state : state
            The state that changes.
        expression : expression
            What is added to d(state)/dt.

        Examples
        --------
        >>> model = Model()
        >>> snails = model.state("snails", 10)
        >>> model.derivative(snails, 0.1 * snails * (1 - snails / 500))
        """
        check_within(expression, [state], "this term")
        for_each(self._builder.derivative, state, expression)

    def event(
        self, changes: Mapping[Any, Any], *, at: Any = None, every: Any = None, until: Any = None, when: Any = None
    ) -> None:
        """Make some states jump, at given times or on a condition.

        An output at the time of an event is taken after it. Events at one time happen in the order of their
        declaration, and none happens during a burn-in.

        Parameters
        ----------
        changes : dict
            Each state's new value. All are worked out from the values just before the event.
        at : float, expression in parameters, or list of them
            When it happens, or first happens.
        every : float or expression in parameters, optional
            The period with which it repeats.
        until : float or expression in parameters, optional
            The last time at which it may repeat.
        when : condition
            In place of times: it happens each time that this becomes true.

        Examples
        --------
        >>> model = Model()
        >>> worms, closed = model.state("worms", 50), model.state("closed")
        >>> model.event({worms: 0.15 * worms}, at=0, every=365, until=3650)
        >>> model.event({closed: 1}, when=worms > 100)
        """
        if not isinstance(changes, Mapping) or not changes:
            refuse("an event needs the new value of each state that it changes, as in {S: 0.2 * S, V: V + 0.8 * S}.")
        if any(isinstance(each, Stratified) for each in (at, every, until, when)):
            refuse("an event has one timing for all that it changes. For times by strata, declare an event for each.")
        pairs: list[tuple[Any, Any]] = []
        for state, value in changes.items():
            check_within(value, [state], "this new value")
            for_each(lambda *pair: pairs.append(pair), state, value)
        self._builder.event(pairs, at, every, until, when)

    def require(self, condition: Any, reason: str = "") -> None:
        """Mark the sets that do not meet a condition as ``infeasible``, without solving them.

        Parameters
        ----------
        condition : condition on parameters
            Join several with ``&`` or ``|``.
        reason : str, optional
            What the results say of a set that fails it.

        Examples
        --------
        >>> model = Model()
        >>> model.require(model.parameter("acute") < model.parameter("survival"), "a stage outlasts survival")
        """
        for_each(self._builder.require, condition, reason)

    def output(self, name: str, expression: Any) -> None:
        """Declare an output.

        Parameters
        ----------
        name : str
            At given times, its columns are named ``name@time``. It may share its name with a state.
        expression : expression
            It may also use the symbols of `cumulative`, `incidence`, `maximum` and the like. If it has strata, there
            is one output for each, with names such as ``prevalence_child``.

        Examples
        --------
        >>> model = Model()
        >>> S, I = model.state("S", 990), model.state("I", 10)
        >>> model.output("prevalence", I / (S + I))
        """
        for_each_named(self._builder.output, name, expression)

    def cumulative(self, name: str, rate: Any) -> Any:
        """Declare an output that is the integral of a rate since the start. A steady-state study omits it.

        Parameters
        ----------
        name : str
            The output's name.
        rate : expression
            What is counted in a unit of time.

        Returns
        -------
        symbol
            The total, for use in other outputs, `maximum`, `minimum` and `time_when`.

        Examples
        --------
        >>> model = Model()
        >>> deaths = model.cumulative("deaths", 0.02 * model.state("I", 10))
        >>> model.output("years_lost", 30 * deaths)
        """
        return for_each_named(self._builder.cumulative, name, rate)

    def incidence(self, name: str, rate: Any, over: float = 1) -> Any:
        """Declare an output that is the integral of a rate from t - `over` to t, such as a yearly count.

        Parameters
        ----------
        name : str
            The output's name.
        rate : expression
            What is counted in a unit of time. Nothing is counted before the start.
        over : float, default 1
            The length of the interval.

        Returns
        -------
        symbol
            The count, for use in other outputs.

        Examples
        --------
        >>> model = Model()
        >>> S, I = model.state("S", 990), model.state("I", 10)
        >>> weekly = model.incidence("weekly_cases", 0.3 * S * I / (S + I), over=7)
        >>> model.output("per_100000", 1e5 * weekly / (S + I))
        """
        return for_each_named(self._builder.incidence, name, rate, over)

    def maximum(self, name: str, expression: Any) -> Any:
        """Declare an output that is the largest value of an expression so far, between the output times too.

        Parameters
        ----------
        name : str
            The output's name.
        expression : expression
            What is followed.

        Returns
        -------
        symbol
            The maximum, for use in other outputs.

        Examples
        --------
        >>> model = Model()
        >>> peak = model.maximum("peak", model.state("in_hospital", 10))
        >>> model.output("beds_short", peak - 500)
        """
        return for_each_named(self._builder.extreme, name, expression, "maximum")

    def minimum(self, name: str, expression: Any) -> Any:
        """Declare an output that is the smallest value of an expression so far.

        Parameters
        ----------
        name : str
            The output's name.
        expression : expression
            What is followed.

        Returns
        -------
        symbol
            The minimum, for use in other outputs.

        Examples
        --------
        >>> model = Model()
        >>> trough = model.minimum("trough", model.state("S", 990))
        """
        return for_each_named(self._builder.extreme, name, expression, "minimum")

    def time_of_maximum(self, name: str, expression: Any) -> Any:
        """Declare an output that is the time at which an expression had its largest value so far.

        Parameters
        ----------
        name : str
            The output's name.
        expression : expression
            What is followed.

        Returns
        -------
        symbol
            The time, for use in other outputs.

        Examples
        --------
        >>> model = Model()
        >>> model.output("peak_week", model.time_of_maximum("peak_day", model.state("I", 10)) / 7)
        """
        return for_each_named(self._builder.extreme, name, expression, "time_of_maximum")

    def time_when(self, name: str, condition: Any) -> Any:
        """Declare an output that is the first time at which a condition holds. Until then it is undefined.

        Parameters
        ----------
        name : str
            The output's name.
        condition : condition
            An inequality, or several joined with ``&`` or ``|``.

        Returns
        -------
        symbol
            The time, for use in other outputs.

        Examples
        --------
        >>> model = Model()
        >>> eliminated = model.time_when("eliminated", model.state("I", 0.1) < 1e-4)
        """
        return for_each_named(self._builder.extreme, name, condition, "time_when")

    def after(self, time: Any) -> Any:
        """A switch that is 0 before a time, and 1 from then on. The solver stops exactly there.

        Parameters
        ----------
        time : float or expression in parameters
            When it switches.

        Returns
        -------
        expression

        Examples
        --------
        >>> model = Model()
        >>> campaign = model.after(2020) - model.after(2025)
        """
        return for_each(self._builder.after, time)

    def table(self, values: "Mapping[float, Any] | pd.Series", *, steps: bool = False) -> Any:
        """A function of time through given values, which is constant before the first and after the last.

        Parameters
        ----------
        values : dict or pandas.Series
            Numbers, or expressions in parameters, by time. The solver stops exactly at each time.
        steps : bool, default False
            Hold each value until the next time, rather than interpolate linearly.

        Returns
        -------
        expression

        Examples
        --------
        >>> model = Model()
        >>> condom_use = model.table({1985: 0, 1998: model.parameter("use_1998"), 2010: 0.9})
        """
        if not isinstance(values, Mapping | pd.Series) or not len(values):
            refuse("a table needs values by time, as in {2000: 0.1, 2010: 0.5}.")
        times, levels = zip(*values.items(), strict=True)
        return for_each(lambda *each: self._builder.table(times, each, steps), *levels)

    def strata(self, name: str, labels: Iterable[str | int]) -> Strata:
        """A division of the population, to give as `by` to `parameter`, `state` and `array`.

        Those then return a quantity with an expression for each stratum, which the other methods take in place of a
        single one. Strata are matched by name, and a quantity that lacks some is the same in each of them.

        ======================================  ========================================================
        ``x["child"]``, ``x["child", "male"]``  One stratum; ``x[["child", "teen"]]`` keeps several
        ``x.sum(age)``, ``x.sum()``             The total over some strata, or over all
        ``contacts @ x``, ``contacts.T``        The sum over j of contacts[i, j] x[j]; the transpose
        ``x.map(sympy.exp)``                    A function of each stratum's expression
        ======================================  ========================================================

        Parameters
        ----------
        name : str
            Such as "age", "sex" or "risk".
        labels : list of str or int
            One for each stratum.

        Returns
        -------
        Strata
            Iterating over it gives the labels.

        Examples
        --------
        >>> model = Model()
        >>> age = model.strata("age", ["child", "adult"])
        >>> S, I = model.state("S", [300, 690], by=age), model.state("I", {"child": 0, "adult": 10}, by=age)
        >>> contacts = model.array([[9, 4], [2, 7]], by=(age, age))
        >>> model.flow(S, I, model.parameter("q") * S * (contacts @ (I / (S + I))))
        >>> model.flow(S["child"], S["adult"], S["child"] / 15)
        >>> I.sum()
        I_adult + I_child
        """
        return checked_strata(name, labels)

    def array(self, values: Any, *, by: Strata | Sequence[Strata]) -> Any:
        """Numbers or expressions by strata, such as a contact matrix.

        Parameters
        ----------
        values : list, array, dict, pandas object, callable or path
            Lists and arrays are in the order of the labels. Dicts, Series and DataFrames are matched by label. A
            function is called with each stratum's labels. A file (delimited text or a workbook) holds a matrix, with
            or without its labels, or a row for each stratum: its labels and then its value.
        by : strata or tuple of strata
            Strata named twice make a matrix, whose entry [i, j] is for a person in i and a contact in j.

        Returns
        -------
        Stratified
            See `strata`.

        Examples
        --------
        >>> model = Model()
        >>> age = model.strata("age", range(3))
        >>> cut = model.array(lambda i, j: model.parameter(f"cut_{min(i, j)}_{max(i, j)}"), by=(age, age))
        >>> cut[2, 0]
        cut_0_2
        """
        if not axes_of(by):
            refuse("an array needs its strata, as in by=age or by=(age, age).")
        return values_by(values, axes_of(by), "this array")

    def evaluate(
        self,
        sets: "pd.DataFrame | Mapping[str, Any]",
        until: str | None = None,
        *,
        times: Sequence[float] | None = None,
        start: float = 0,
        burn_in: str | float | None = None,
        outputs: Sequence[str] | None = None,
        rtol: float = Tolerances.rtol,
        atol: float = Tolerances.atol,
        max_steps: int = Tolerances.max_steps,
    ) -> pd.DataFrame:
        """Solve the model for each set of parameters, on one thread.

        Parameters
        ----------
        sets : pandas.DataFrame or dict of columns
            One row for each set. Parameters that are left out keep their defaults.
        until : {"steady"}, optional
            Take the outputs at the steady state, which is also what happens with no `times`.
        times : list of float, optional
            When to take the outputs.
        start : float, default 0
            The time of the initial values.
        burn_in : "steady" or float, optional
            First run to a steady state, or for this long, with the clock held just before `start`.
        outputs : list of str, optional
            Which outputs to return. By default, all but ``R0``.
        rtol, atol : float, optional
            The solver's relative and absolute tolerances.
        max_steps : int, optional
            The number of steps after which a set is given up.

        Returns
        -------
        pandas.DataFrame
            The outputs, ``status`` and ``reason``, with the index of `sets`.

        Examples
        --------
        >>> model = Model()
        >>> x = model.state("x", 1)
        >>> model.flow(x, None, model.parameter("rate") * x)
        >>> model.output("x", x)
        >>> model.evaluate({"rate": [1.0]}, times=[1, 2]).round(4).to_dict("records")
        [{'x@1': 0.3679, 'x@2': 0.1353, 'status': 'ok', 'reason': ''}]
        """
        with gc_disabled():
            from gsa.model.runner import EquationRunner

        place = user_place()
        clock = clock_of(until, times, start, place, burn_in)
        runner = EquationRunner(self._compile(), clock, Tolerances(rtol, atol, max_steps).checked(place))
        names = runner.outputs_named(outputs, place)
        sets = _as_frame(sets)
        outcome = runner.run(self._batch(sets), names)
        columns = dict(zip(names, outcome.values.T, strict=True))
        columns |= {name: text.to_pandas().array for name, text in outcome.texts().items()}
        return pd.DataFrame(columns, index=sets.index, copy=False)

    def equilibria(self, values: "Mapping[str, float] | pd.Series | None" = None) -> "dict[str, Equilibrium | None]":
        """Find the disease-free and endemic equilibria of one set of parameters.

        Parameters
        ----------
        values : dict or pandas.Series, optional
            The parameters' values. Those that are left out keep their defaults.

        Returns
        -------
        dict
            ``disease_free`` and ``endemic``, each with its `state`, the `eigenvalues` of its Jacobian, and whether it
            is `stable`. The endemic one is reached from the initial state, and is None if the infection dies out.

        Examples
        --------
        >>> model = Model()
        >>> S, I = model.state("S", 0.99, disease_free=1), model.state("I", 0.01, infected=True)
        >>> model.infection(S, I, model.parameter("beta") * S * I)
        >>> model.flow(I, S, 0.1 * I)
        >>> model.equilibria({"beta": 0.5})["endemic"].state.round(6).to_dict()
        {'S': 0.2, 'I': 0.8}
        """
        from gsa.model.equilibria import find_equilibria

        compiled = self._compile()
        batch = self._batch(pd.DataFrame({} if values is None else dict(values), index=[0]))
        return find_equilibria(compiled, compiled.all_parameters(batch.names, batch.values))

    def __repr__(self) -> str:
        declared = self._declared
        sizes = {"state": len(declared.states), "parameter": len(declared.parameters), "output": len(declared.outputs)}
        sizes |= {"event": len(declared.events)} if declared.events else {}
        counts = ", ".join(f"{size} {noun}{'s' * (size != 1)}" for noun, size in sizes.items())
        return f"<Model {self.name!r}: {counts}>"

    def _repr_latex_(self) -> str | None:
        """Jupyter shows the equations, or the plain text if there are too many."""
        from gsa.model.latex import equations_in_latex

        rows = [f"{left} &= {right}" for left, right in equations_in_latex(self._declared, {})]
        return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$" if rows else None

    def _repr_markdown_(self) -> str | None:
        return self._repr_latex_()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_compiled": None}

    def _copy(self) -> "Model":
        """A copy with the same symbols, which later statements about either model do not reach."""
        twin = copy.copy(self)
        twin._builder = self._builder.copy()
        twin._declared = twin._builder.declared
        return twin

    def _compile(self) -> "CompiledModel":
        from gsa.model.compiled import CompiledModel

        statements = len(self._declared.statements)
        if self._compiled is None or self._compiled[0] != statements:
            self._compiled = statements, CompiledModel(self._declared)
        return self._compiled[1]

    def _batch(self, sets: pd.DataFrame) -> Batch:
        names = tuple(name for name in sets.columns if name not in ("set", "dummy"))
        for name in names:
            if name in self._declared.computed:
                refuse(f"'{name}' is computed by the model, so a set cannot give it. Leave out that column.")
        self._compile().check_parameters(names, user_place())
        if sets.columns.has_duplicates:
            refuse(f"the column '{sets.columns[sets.columns.duplicated()][0]}' is there twice. Keep one.")
        try:
            values = (sets if len(names) == sets.shape[1] else sets[list(names)]).to_numpy(np.float64, na_value=np.nan)
        except (TypeError, ValueError) as error:
            refuse(f"the sets must hold numbers only ({error}).")
        return Batch(names, values, np.arange(len(sets)))


def _as_frame(sets: Any) -> pd.DataFrame:
    """A dict of single numbers, or an empty one, is one set."""
    if isinstance(sets, pd.DataFrame):
        return sets
    if isinstance(sets, Mapping | pd.Series) and all(np.ndim(value) == 0 for _, value in sets.items()):
        return pd.DataFrame(dict(sets), index=[0])
    return pd.DataFrame(sets)
