"""Algae in balance with their nutrients: mass balance, Monod limitation and Liebig's law of the minimum.

A nutrient's supply is what is dissolved plus what the algae hold, S + quota B. When it changes, each class of algae
moves to ln B' = ln B + gain [ln m' - ln m], where m is the least S / (K + S) of the nutrients that it needs.
The classes are diatoms, other algae and nitrogen fixers, and the nutrients silicon, nitrogen and phosphorus, so that
nutrient k is needed by the classes up to k. Each balance is then one equation, given those before it.
"""

import math

import numpy as np

from riverfit.models.compiled import Floats, inner, kernel

CLASSES = 3
_TOLERANCE, _MOST_ITERATIONS, _DEEPEST = 1e-9, 60, 40.0


@kernel
def rebalance(algae: Floats, dissolved: Floats, supply: Floats, held: Floats, traits: Floats, gain: float) -> Floats:
    """(classes, samples): the change in ln B.

    `algae` is (classes, samples) of chlorophyll. `dissolved` is (nutrients, samples) as it was, or NaN for one that is
    never short, and `supply` is as it will be. Where `held` is a number, the supply is whatever keeps that much
    dissolved. `traits` is (2, nutrients): the quotas, and the half-saturation constants.
    """
    change, before, after = np.empty(algae.shape), np.empty(CLASSES), np.empty(CLASSES)
    unlimited = np.empty(CLASSES)
    for sample in range(algae.shape[1]):
        limit = 0.0
        for k in range(CLASSES - 1, -1, -1):
            if dissolved[k, sample] >= 0.0:
                limit = min(limit, _log_monod(dissolved[k, sample], traits[1, k]))
            before[k], after[k] = limit, 0.0
            unlimited[k] = algae[k, sample] * math.exp(-gain * limit)
        for k in range(CLASSES):
            if dissolved[k, sample] >= 0.0:
                left = held[k, sample]
                if not left >= 0.0:
                    left = _balance(unlimited, after, k, supply[k, sample], dissolved[k, sample], traits, gain)
                limit = _log_monod(left, traits[1, k])
                for needy in range(k + 1):
                    after[needy] = min(after[needy], limit)
        for k in range(CLASSES):
            change[k, sample] = gain * (after[k] - before[k])
    return change


@inner
def _log_monod(dissolved: float, half_saturation: float) -> float:
    return max(-math.log1p(half_saturation / dissolved), -_DEEPEST)


@inner
def _balance(unlimited: Floats, cap: Floats, k: int, supply: float, start: float, traits: Floats, gain: float) -> float:
    """The S at which S + quota B(S) is the supply, by Newton's method in ln S, safeguarded by bisection."""
    if supply <= 0.0:
        return 0.0
    high = math.log(supply)
    low, place = high - _DEEPEST, max(min(math.log(start), high), high - _DEEPEST)
    for _ in range(_MOST_ITERATIONS):
        left = math.exp(place)
        limit, total, slope = _log_monod(left, traits[1, k]), left, left
        for needy in range(k + 1):
            bound = traits[0, k] * unlimited[needy] * math.exp(gain * min(limit, cap[needy]))
            total += bound
            slope += bound * gain * traits[1, k] / (traits[1, k] + left) if limit < cap[needy] else 0.0
        excess = math.log(total / supply)
        if abs(excess) < _TOLERANCE:
            break
        low, high = (low, place) if excess > 0.0 else (place, high)
        place -= excess * total / slope
        place = place if low < place < high else 0.5 * (low + high)
    return math.exp(place)
