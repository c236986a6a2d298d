"""A mixture of normal distributions, fitted to particles, from which independent proposals are drawn."""

import warnings
from dataclasses import dataclass

import numpy as np

from gsa.arrays import Floats, Integers

_COMPONENTS = (1, 2, 4, 8)
_MOST_POINTS, _REFINEMENTS = 2048, 4
# A share of the draws has this much more variance. With lighter tails than the region's, the particles would lack the
# sets from which later levels descend, and the probability would come out too low.
_WIDE_SHARE, _WIDENING = 0.5, 4.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """`roots` are the covariances' Cholesky factors, and `inverses` their inverses."""

    weights: Floats
    means: Floats
    roots: Floats
    inverses: Floats

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        components = random.choice(len(self.weights), count, p=self.weights)
        points = random.standard_normal((count, self.means.shape[1]))
        points[random.random(count) < _WIDE_SHARE] *= np.sqrt(_WIDENING)
        for component, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[components == component] = mean + points[components == component] @ root.T
        return points

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant that depends only on the number of dimensions."""
        return np.logaddexp.reduce(self.log_terms(points), axis=0)

    def log_terms(self, points: Floats) -> Floats:
        """Each component's part of the density, as (components, points)."""
        white = (points - self.means[:, None]) @ self.inverses.mT
        squares = np.einsum("cnk,cnk->cn", white, white)
        wide = np.log(_WIDE_SHARE) - squares / (2 * _WIDENING) - points.shape[1] / 2 * np.log(_WIDENING)
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] + np.logaddexp(np.log(1 - _WIDE_SHARE) - squares / 2, wide)


def fit_mixture(points: Floats, random: np.random.Generator) -> Mixture:
    """The number of components is chosen by the likelihood of held-out points."""
    points = points[random.permutation(np.unique(points.sum(axis=1), return_index=True)[1])[:_MOST_POINTS]]
    held, training = points[: len(points) // 4], points[len(points) // 4 :]
    counts = [count for count in _COMPONENTS if len(training) >= 15 * count * points.shape[1]]
    best = max(
        (_clustered(training, count, random) for count in counts),
        key=lambda each: each.log_density(held).sum(),
        default=None,
    )
    return _normals(points, best.log_terms(points).argmax(axis=0) if best else np.zeros(len(points), int))


def _clustered(points: Floats, count: int, random: np.random.Generator) -> Mixture:
    """By k-means, and then classification EM, which can tell apart thin slabs that lie close together."""
    from scipy.cluster.vq import kmeans2  # slow to import, and most studies never search

    if count == 1:
        return _normals(points, np.zeros(len(points), int))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        mixture = _normals(points, kmeans2(points, count, iter=3, minit="points", rng=random)[1])
    for _ in range(_REFINEMENTS):
        mixture = _normals(points, mixture.log_terms(points).argmax(axis=0))
    return mixture


def _normals(points: Floats, labels: Integers) -> Mixture:
    clusters, dimensions = [points[labels == label] for label in np.unique(labels)], points.shape[1]
    roots = []
    for cluster in clusters:
        centred = cluster - cluster.mean(axis=0)
        # Too few points leave some directions unseen, which are given some width.
        unseen = 1.0 if len(cluster) <= 2 * dimensions else 1e-12 * len(cluster)
        roots.append(np.linalg.cholesky((centred.T @ centred + unseen * np.eye(dimensions)) / len(cluster)))
    weights = np.array([len(cluster) for cluster in clusters]) / len(points)
    return Mixture(weights, np.array([each.mean(axis=0) for each in clusters]), np.array(roots), np.linalg.inv(roots))
