"""Runs emcee in rounds until its independent runs have converged, or the budget ends."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.special import chdtri

from gsa.arrays import Mask, key_of
from gsa.calibration.chains import Chains
from gsa.calibration.diagnostics import diagnose
from gsa.calibration.target import Target

RUNS = 8
LEAST_WALKERS = 16
WALKERS_AN_UNKNOWN = 4
FIRST_ROUND = 100
ROWS_A_ROUND = 160
SECONDS_BETWEEN_SAVES = 3.0
MOST_RESTARTS = 12
# In log density: the rise in a round of a run that is still climbing, and how far below the best a lost one lies.
CLIMBING = 3.0
LOST = 20.0


def run_chains(
    target: Target, seed: int, max_steps: int, checkpoint: Path | None, progress: Callable[[int, int], None] | None
) -> Chains:
    data = target.observations
    arrays = [array.tolist() for array in (data.output, data.time, data.value, data.weight, data.trials)]
    unknowns = target.unknowns
    priors = unknowns.names, unknowns.baseline.tolist(), unknowns.quantiles(np.linspace(0.01, 0.99, 5)).tolist()
    settings = repr((seed, max_steps, priors, target.scatter, arrays))
    chains = (checkpoint and Chains.load(checkpoint, settings)) or _begin(target, seed, max_steps)
    saved_at = time.monotonic()
    while not chains.finished:
        for _ in _steps_of_round(target, chains):
            if checkpoint and time.monotonic() - saved_at >= SECONDS_BETWEEN_SAVES:
                chains.save(checkpoint, settings)
                saved_at = time.monotonic()
            if progress:
                progress(chains.step, max_steps)
        _close_round(target, chains, seed, max_steps)
        if checkpoint and chains.finished:
            chains.save(checkpoint, settings)
    return chains


def _begin(target: Target, seed: int, max_steps: int) -> Chains:
    walkers = max(LEAST_WALKERS, WALKERS_AN_UNKNOWN * len(target.unknowns))
    starts = [target.start(walkers, np.random.default_rng(key_of(seed, "start", run))) for run in range(RUNS)]
    points, density = map(np.array, zip(*starts, strict=True))
    twister = np.random.MT19937(key_of(seed, "moves")).state["state"]
    chains = Chains(
        points=points,
        density=density,
        peak=density.copy(),
        level=np.median(density, axis=1),
        restarts=np.zeros(RUNS, dtype=int),
        kept=np.empty((0, *points.shape)),
        twister=np.append(twister["key"], twister["pos"]),
    )
    _open_round(chains, FIRST_ROUND, max_steps)
    return chains


def _open_round(chains: Chains, length: int, max_steps: int) -> None:
    # Only the last round counts, so one that would leave a shorter round after it takes the rest of the budget.
    chains.round_start = chains.step
    chains.round_end = chains.step + length if chains.step + 2 * length <= max_steps else max_steps
    chains.kept = chains.kept[:0]
    chains.peak = chains.density.copy()
    chains.level = np.median(chains.density, axis=1)


def _steps_of_round(target: Target, chains: Chains) -> Iterator[None]:
    """Advance `chains` to the end of its round, yielding after each step with it fit to be saved."""
    import emcee

    from gsa.calibration.moves import WithinRunMove

    shape = runs, walkers, dimensions = chains.points.shape
    move = WithinRunMove(runs, target.logged)
    sampler = emcee.EnsembleSampler(runs * walkers, dimensions, target.log_density, moves=move, vectorize=True)
    start = emcee.State(
        chains.points.reshape(-1, dimensions),
        log_prob=chains.density.ravel(),
        random_state=("MT19937", chains.twister[:-1].astype(np.uint32), int(chains.twister[-1]), 0, 0.0),
    )
    # The first fifth of a round lets the walkers forget how the last one was mended.
    length = chains.round_end - chains.round_start
    span = length - length // 5
    keep_at = range(chains.round_end, chains.round_end - span, -int(np.ceil(span / ROWS_A_ROUND)))
    rows = len(chains.kept)
    store = np.concatenate([chains.kept, np.empty((len(keep_at) - rows, *shape))])

    steps = chains.round_end - chains.step
    for state in sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True):
        chains.step += 1
        chains.points, chains.density = state.coords.reshape(shape), state.log_prob.reshape(runs, walkers)
        chains.peak = np.maximum(chains.peak, chains.density)
        chains.twister = np.append(*state.random_state[1:3])
        if chains.step in keep_at:
            store[rows] = chains.points
            rows += 1
            chains.kept = store[:rows]
        yield


def _close_round(target: Target, chains: Chains, seed: int, max_steps: int) -> None:
    level = np.median(chains.density, axis=1)
    climbing = level - chains.level > CLIMBING
    if chains.step >= max_steps or (not climbing.any() and diagnose(chains.kept).passed.all()):
        chains.finished = True
        return
    random = np.random.default_rng(key_of(seed, "mend", chains.step))
    # All but one in 100,000 draws from a normal posterior lie within this much of its peak.
    depth = float(chdtri(len(target.unknowns), 1e-5)) / 2
    _rescue_walkers(chains, chains.peak < level[:, None] - depth, random)
    lost = ~climbing & (level < level.max() - depth - LOST) & (chains.restarts < MOST_RESTARTS)
    for run in np.flatnonzero(lost):
        chains.points[run], chains.density[run] = target.start(chains.points.shape[1], random)
        chains.restarts[run] += 1
    length = chains.round_end - chains.round_start
    _open_round(chains, FIRST_ROUND if lost.any() else length if climbing.any() else 2 * length, max_steps)


def _rescue_walkers(chains: Chains, stuck: Mask, random: np.random.Generator) -> None:
    """Move each walker that spent the whole round far below the rest of its run to where one of those is."""
    for run in np.flatnonzero(stuck.any(axis=1)):
        hosts = random.choice(np.flatnonzero(~stuck[run]), size=stuck[run].sum(), replace=False)
        chains.points[run, stuck[run]] = chains.points[run, hosts]
        chains.density[run, stuck[run]] = chains.density[run, hosts]
