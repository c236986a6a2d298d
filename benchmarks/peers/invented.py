"""Five more models of real size, in the manner of published ones but with invented numbers.

They show how far the speed on the published three carries over. Their reference is the C baseline at a tight tolerance.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import sympy

from gsa import Model
from peers.published import Equations, Published
from peers.with_c import CompiledC

Ranges = dict[str, tuple[float, float]]


def _mixing(groups: int) -> np.ndarray:
    contacts = np.exp(-abs(np.subtract.outer(range(groups), range(groups))) / 2) + 0.2
    return contacts / contacts.sum(axis=1, keepdims=True)


def _move(model: Model, states: dict[str, Any], *moves: tuple[str, str | None, Any]) -> None:
    for source, target, rate in moves:
        model.flow(states[source], states.get(target), rate * states[source])


def patches(model: Model, beta: Any, travel: Any, recovery: Any, cut: Any) -> list[int]:
    """SEIR in 50 towns, seeded in one, with a lockdown."""
    random = np.random.default_rng(0)
    people, visits = 10 ** random.uniform(4, 6, 50), random.random((50, 50)) ** 4
    towns = [
        {k: model.state(f"{k}{a}", {"S": size, "I": 10 * (a == 0)}.get(k, 0)) for k in "SEIR"}
        for a, size in enumerate(people)
    ]
    prevalence = np.array([town["I"] for town in towns]) / people
    contact = beta * (1 - cut * model.after(60) + cut * model.after(120))
    for town, own, away in zip(towns, prevalence, visits / visits.sum(axis=1)[:, None] @ prevalence, strict=True):
        force = contact * ((1 - travel) * own + travel * away)
        _move(model, town, ("S", "E", force), ("E", "I", 0.3), ("I", "R", recovery))
    model.output("recovered", sum(town["R"] for town in towns))
    return [100, 200, 365]


def rollout(model: Model, beta: Any, uptake: Any, efficacy: Any, waning: Any) -> list[int]:
    """Two doses of a vaccine, offered to 9 age groups in turn, with a weekly table of mobility."""
    stages, start = ("S", "E1", "E2", "Ip", "Is", "Ia", "H", "R"), {"S": 1e6, "E1": 10}
    x = {
        (a, dose): {k: model.state(f"{k}_{a}_{dose}", start.get(k, 0) * (dose == 0)) for k in stages}
        for a, dose in product(range(9), range(3))
    }
    mobility = model.table({7 * week: 0.7 + 0.3 * np.cos(week / 5) * np.sin(week / 2) for week in range(100)})
    infectious = [sum(x[a, d]["Ip"] + x[a, d]["Is"] + x[a, d]["Ia"] / 2 for d in range(3)) / 1e6 for a in range(9)]
    force, admitted = _mixing(9) @ infectious, 0
    for (a, dose), group in x.items():
        severe = 0.002 * 1.7**a / (1 + 3 * dose)
        _move(model, group, ("S", "E1", beta * mobility * force[a] * (1 - efficacy * dose / 2)), ("E1", "E2", 0.7))
        _move(model, group, ("E2", "Ip", 0.4), ("E2", "Ia", 0.3), ("Ip", "Is", 0.5), ("Ia", "R", 0.2))
        _move(model, group, ("Is", "H", 0.3 * severe), ("Is", "R", 0.3 * (1 - severe)), ("H", "R", 0.1))
        _move(model, group, ("R", "S", waning))
        admitted += 0.3 * severe * group["Is"]
        for k in "SR" if dose < 2 else ():
            rate = 1 / 60 if dose else uptake * model.after(400 - 15 * a)
            model.flow(group[k], x[a, dose + 1][k], rate * group[k])
    model.cumulative("admitted", admitted)
    return list(range(7, 701, 7))


def tb(model: Model, beta: Any, fast: Any, detection: Any, hiv: Any) -> list[int]:
    """TB by 16 age groups and HIV status, over 135 years."""
    stages, start = ("U", "Lf", "Ls", "I", "T", "R"), {"U": 7e4, "Ls": 3e4, "I": 200}
    x = {
        (a, h): {k: model.state(f"{k}_{a}_{h}", start.get(k, 0) * (h == 0)) for k in stages}
        for a, h in product(range(16), range(3))
    }
    people = [sum(sum(x[a, h].values()) for h in range(3)) for a in range(16)]
    force = _mixing(16) @ [sum(x[a, h]["I"] for h in range(3)) / people[a] for a in range(16)]
    onward = (hiv * model.table({80: 0, 95: 1, 120: 0.3}), 0.2 * model.after(104))
    found, cases = detection * model.table({50: 0, 100: 0.7, 120: 1}), 0
    model.flow(None, x[0, 0]["U"], 0.025 * sum(people))
    for (a, h), group in x.items():
        risk, infection = (1, 8, 2)[h], beta * force[a]
        _move(model, group, ("U", "Lf", infection), ("Ls", "Lf", 0.3 * infection), ("R", "Lf", 0.5 * infection))
        _move(model, group, ("Lf", "Ls", 0.87), ("Lf", "I", fast * risk), ("Ls", "I", 6e-4 * risk))
        _move(model, group, ("I", "T", found), ("I", "R", 0.2), ("I", None, 0.2), ("T", "R", 2))
        cases += risk * (fast * group["Lf"] + 6e-4 * group["Ls"])
        for k, state in group.items():
            model.flow(state, x[a + 1, h][k] if a < 15 else None, state / 5)
            model.flow(state, None, (0.003 * 1.2**a + 0.08 * (h == 1)) * state)
            if h < 2 and a > 2:
                model.flow(state, x[a, h + 1][k], onward[h] * state)
    model.output("incidence", cases / sum(people))
    return list(range(100, 136, 5))


def rsv(model: Model, beta: Any, amplitude: Any, phase: Any, recovery: Any) -> list[int]:
    """A seasonal infection in 25 age groups, with maternal immunity and reinfection, over ten years."""
    days = np.repeat([30.0, 365, 1825], [12, 4, 9])
    stages, start = ("M", "S0", "E0", "I0", "R0", "S1", "E1", "I1", "R1"), {"S0": 0.19, "S1": 0.8, "I1": 0.01}
    x = [{k: model.state(f"{k}_{a}", 50 * width * start.get(k, 0)) for k in stages} for a, width in enumerate(days)]
    season = 1 + amplitude * sympy.cos(2 * sympy.pi * (model.time / 365 - phase))
    force, cases = _mixing(25) @ [(group["I0"] + 0.7 * group["I1"]) / sum(group.values()) for group in x], 0
    model.flow(None, x[0]["M"], 50)
    for a, group in enumerate(x):
        _move(model, group, ("M", "S0", 1 / 90))
        for S, E, I, R in stages[1:5], stages[5:]:
            _move(model, group, (S, E, beta * season * force[a]), (E, I, 0.25), (I, R, recovery), (R, "S1", 1 / 200))
        cases += beta * season * force[a] * group["S0"]
        for k, state in group.items():
            model.flow(state, x[a + 1][k] if a < 24 else None, state / days[a])
    model.cumulative("cases", cases)
    return [3285, 3650]


def malaria(model: Model, density: Any, amplitude: Any, treated: Any, nets: Any) -> list[int]:
    """12 age groups at 3 levels of exposure, with Hill curves of immunity and seasonal mosquitoes, over ten years."""
    days, start = np.geomspace(120, 5000, 12), {"S": 0.8, "A": 0.2}
    x = {
        (a, h): {k: model.state(f"{k}_{a}_{h}", start.get(k, 0) * days[a] / days.sum() / 3) for k in "STDAUP"}
        for a, h in product(range(12), range(3))
    }
    vector = {k: model.state(f"{k}v", value) for k, value in {"S": 1, "E": 0, "I": 0.01}.items()}
    biting, reservoir = 0.3 * (1 - nets * model.table({1000: 0, 1200: 1, 2000: 0.5})), 0
    for (a, h), group in x.items():
        exposure, immunity = (0.4, 1, 2.2)[h], model.state(f"immunity_{a}_{h}", 1)
        bites = density * biting * vector["I"] * exposure * (1 - 0.85 * np.exp(-days[: a + 1].sum() / 2920))
        model.derivative(immunity, bites / (7 * bites + 1) - immunity * (1 / 3650 + 1 / days[a]))
        force, ill = 0.3 * bites * (1 + 1 / (1 + (immunity / 44) ** 2.16)), 0.8 / (1 + (immunity / 18) ** 2.4)
        for k in "SAU":
            _move(model, group, (k, "T", force * ill * treated), (k, "D", force * ill * (1 - treated)))
        _move(model, group, ("S", "A", force * (1 - ill)), ("U", "A", force * (1 - ill)), ("T", "P", 0.2))
        _move(model, group, ("D", "A", 0.2), ("A", "U", 1 / 200), ("U", "S", 1 / 110), ("P", "S", 1 / 25))
        reservoir += exposure * (0.068 * group["D"] + 0.02 * group["T"] + 0.03 * group["A"] + 0.006 * group["U"])
        for k, state in group.items():
            model.flow(state, x[a + 1, h][k] if a < 11 else x[0, h]["S"], state / days[a])
    model.flow(None, vector["S"], 0.13 * (1 + amplitude * sympy.sin(2 * sympy.pi * model.time / 365)))
    _move(model, vector, ("S", "E", biting * reservoir), ("E", "I", 0.1), *((k, None, 0.13) for k in vector))
    model.output("prevalence", sum(group[k] for group in x.values() for k in "DAT"))
    return list(range(365, 3651, 365))


INVENTED: dict[str, tuple[Callable[..., list[int]], Ranges]] = {
    "patches": (patches, {"beta": (0.4, 0.8), "travel": (0.001, 0.02), "recovery": (0.15, 0.3), "cut": (0.2, 0.6)}),
    "rollout": (rollout, {"beta": (0.3, 0.6), "uptake": (0.002, 0.01), "efficacy": (0.5, 0.9), "waning": (3e-3, 7e-3)}),
    "tb": (tb, {"beta": (8, 16), "fast": (0.05, 0.12), "detection": (0.5, 1.2), "hiv": (0.005, 0.02)}),
    "rsv": (rsv, {"beta": (0.25, 0.5), "amplitude": (0.1, 0.3), "phase": (0, 1), "recovery": (0.1, 0.2)}),
    "malaria": (malaria, {"density": (2, 20), "amplitude": (0.2, 0.8), "treated": (0.2, 0.6), "nets": (0.1, 0.6)}),
}


class Invented(Published):
    @cached_property
    def model(self) -> Model:
        return self._declared[0]

    @cached_property
    def clock(self) -> dict[str, Any]:
        return {"start": 0, "times": self._declared[1]}

    @property
    def columns(self) -> list[str]:
        return [f"{name}@{time}" for time in self.clock["times"] for name in self.model._declared.outputs]

    @cached_property
    def reference(self) -> pd.DataFrame:
        return pd.DataFrame(CompiledC(Equations(self))(self.sets(16), tolerance=1e-13).T, columns=self.columns)

    def sets(self, size: int) -> pd.DataFrame:
        ranges = INVENTED[self.name][1]
        low, high = np.transpose(list(ranges.values()))
        return pd.DataFrame(np.random.default_rng(0).uniform(low, high, (size, len(ranges))), columns=list(ranges))

    @cached_property
    def _declared(self) -> tuple[Model, list[int]]:
        model, (declare, ranges) = Model(self.name), INVENTED[self.name]
        return model, declare(model, **{name: model.parameter(name) for name in ranges})
