"""Eigenvalues of a sparse stochastic matrix that has a positive stationary measure.

Such a chain falls into closed classes, and each class into d groups of states that are
visited in turn. The eigenvalues on the unit circle are then known exactly, and the solvers
only meet mixing chains: those that watch one group every d steps.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eig, eigvals, orth
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import (
    connected_components,
    min_weight_full_bipartite_matching,
    shortest_path,
)
from scipy.sparse.linalg import LinearOperator, eigs, matrix_power

from .arguments import Array, require_memory

_RESIDUAL = 1e-9


def is_mixing(matrix: csr_array) -> bool:
    """Say whether the chain is irreducible and aperiodic."""
    return connected_components(matrix)[0] == 1 and _phases(matrix)[0] == 1


def largest_eigenvalues(matrix: csr_array, k: int, memory: int) -> Array:
    """Return the k eigenvalues of largest modulus, for a chain that remembers so many steps."""
    found = []
    for period, block in _mixing_blocks(matrix):
        wanted = -(-k // period)
        if block.shape[0] <= max(200, 8 * wanted):
            found.append(_roots(_mixing_spectrum(block), period))
        else:
            found.append(_roots(_arnoldi(block, wanted, memory // period), period))
    return _in_order(found, matrix.shape[0])[:k]


def all_eigenvalues(matrix: csr_array) -> Array:
    """Return every eigenvalue, with the structural zeros as exact zeros."""
    found = [_roots(_mixing_spectrum(block), period) for period, block in _mixing_blocks(matrix)]
    return _in_order(found, matrix.shape[0])


def _phases(matrix: csr_array) -> tuple[int, Array]:
    """Return the period of an irreducible chain, and the group of each state."""
    depth = shortest_path(matrix, unweighted=True, indices=0).astype(int)
    moves = matrix.tocoo()
    period = int(np.gcd.reduce(depth[moves.row] + 1 - depth[moves.col]))
    return period, depth % period


def _mixing_blocks(matrix: csr_array) -> Iterator[tuple[int, csr_array]]:
    """Yield the period d of each class, and the chain of returns to its smallest group."""
    _, labels = connected_components(matrix, connection="strong")
    for states in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]):
        block = matrix[states][:, states]
        period, phase = _phases(block)
        group = np.flatnonzero(phase == np.bincount(phase).argmin())
        returns = block[group]
        for _ in range(period - 1):
            returns = returns @ block
        yield period, returns[:, group]


def _roots(values: Array, period: int) -> Array:
    """Return all the d-th roots of a mixing chain's eigenvalues, of which one is exactly 1."""
    values = values.astype(complex)
    values[np.argmin(abs(values - 1))] = 1
    return np.outer(values ** (1 / period), np.exp(2j * np.pi * np.arange(period) / period)).ravel()


def _in_order(found: list[Array], size: int) -> Array:
    """Sort by falling modulus and then by angle, and fill up with zeros."""
    values = np.concatenate(found)
    order = np.lexsort((-values.imag, -values.real.round(11), -abs(values).round(11)))
    return np.pad(values[order], (0, size - len(values)))


def _arnoldi(matrix: csr_array, k: int, memory: int) -> Array:
    """Find at least k leading eigenvalues. They crowd the circle, so a power spreads them out."""
    n, stride = matrix.shape[0], matrix_power(matrix, memory // 3 | 1)

    def power(v: Array) -> Array:
        for _ in range(13):
            v = stride @ v
        return v

    require_memory("k", k, lambda k: 8 * n * (8 * k + 80))
    start = np.random.default_rng(0).standard_normal(n)
    operator = LinearOperator((n, n), power, dtype=float)
    _, vectors = eigs(operator, k + 4, ncv=3 * k + 40, v0=start, tol=1e-12, maxiter=300)
    basis = orth(np.hstack([vectors.real, vectors.imag]), rcond=1e-8)
    values, mixtures = eig(basis.T @ (matrix @ basis))
    leading = np.argsort(-abs(values))[: k + 1]
    values, vectors = values[leading], basis @ mixtures[:, leading]
    residual = np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max()
    if not residual < _RESIDUAL:
        raise RuntimeError(f"the eigenvalues have not converged: a residual is {residual:.1e}")
    return np.asarray(values)


def _mixing_spectrum(matrix: csr_array) -> Array:
    """Return the eigenvalues, less as many of the smallest as the graph forces to vanish."""
    n = matrix.shape[0]
    require_memory("the number of states", n, lambda n: 20 * n * n)
    moves = (matrix != 0).astype(float)
    cost = moves + 2 * eye_array(n) - 2 * moves.multiply(eye_array(n))
    rows, columns = min_weight_full_bipartite_matching(cost)
    values = eigvals(matrix.toarray())
    return np.asarray(values[np.argsort(-abs(values))][: int(moves[rows, columns].sum())])
