"""Rank-normalised R-hat and bulk effective sample size (Vehtari et al. 2021, doi:10.1214/20-BA1221).

ArviZ gives the same figures one variable at a time, which takes longer than drawing a few hundred more.
"""

import numpy as np
import scipy.fft
from scipy.special import ndtri

from riverfit.fitting.progress import in_parallel
from riverfit.models.arrays import Floats

_AT_ONCE = 64


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and ESS per variable of (chains, draws, variables). NaN where no chain moved."""
    starts = range(0, draws.shape[2], _AT_ONCE)
    rhat, ess = np.hstack(in_parallel(lambda first: _mixing(draws[..., first : first + _AT_ONCE]), starts))
    return rhat, ess


def _mixing(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    split = np.ascontiguousarray(np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1))
    bulk = _scores(split)
    tails = _scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.array([np.maximum(_rhat(bulk), _rhat(tails)), _ess(bulk)])


def _scores(chains: Floats) -> Floats:
    from scipy.stats import rankdata  # slow to load, and only chains need it

    count = chains[0].size
    of_half_ranks = ndtri((np.arange(1, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    return of_half_ranks[(2 * rankdata(chains.reshape(-1, count), axis=1)).astype(int) - 1].reshape(chains.shape)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and with what lies between them."""
    within, length = chains.var(axis=2, ddof=1).mean(axis=1), chains.shape[2]
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _rhat(chains: Floats) -> Floats:
    within, whole = _variances(chains)
    return np.sqrt(whole / within)


def _ess(chains: Floats) -> Floats:
    """Autocorrelations are summed in pairs, for as long as these are positive, and never let rise (Geyer's rule)."""
    (within, whole), length, count = _variances(chains), chains.shape[2], chains[0].size
    padded = scipy.fft.next_fast_len(2 * length, real=True)
    power = np.abs(scipy.fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)) ** 2
    covariance = scipy.fft.irfft(power.mean(axis=1), padded)[:, : max((length - 1) // 2, 1) * 2] / length
    correlation = 1 - (within[:, None] - covariance) / whole[:, None]
    correlation[:, 0] = 1.0
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    counted = np.logical_and.accumulate(pairs > 0, axis=1)
    counted[:, -1] = False
    last = correlation[np.arange(len(pairs)), 2 * counted.sum(axis=1)]
    memory = 2 * (np.minimum.accumulate(pairs, axis=1) * counted).sum(axis=1) - 1 + np.maximum(last, 0)
    return count / np.maximum(memory, 1 / np.log10(count))
