"""The exact Newton step for one frailty a subject, in O(n) time and memory.

The penalised information of the n frailties is a dense matrix: a diagonal, less a term for each
risk set. Risk sets are nested, so in terms of sums over them the system is tridiagonal. (R keeps
only the diagonal, which is why its inner loop is slow when the variance is large.)

With risks r, expected events e and the penalty's curvature c, the information is

    J = D − Σ_k (r∘1_k)(r∘1_k)ᵀ / R_k²,

where D (`diagonal`) is e + c, 1_k marks the risk set of event k, and R_k is its total risk. To
solve J·z = y, take the `tails` s_k = Σ r·z over risk set k. Sum the rows over the run of subjects
who leave between events j and j + 1, with `mass` m_j = Σ r²/D and load f_j = Σ r·y/D. Divide by
m_j, and subtract the same for j − 1:

    −s_(j−1)/m_(j−1) + (1/m_j + 1/m_(j−1) − 1/R_j²)·s_j − s_(j+1)/m_j = f_j/m_j − f_(j−1)/m_(j−1).

Efron's rule adds to the same three diagonals, and strata do not link.
"""

import numpy as np
from scipy.linalg import lapack

from tsbr._util.arrays import Floats
from tsbr.fits.risk_sets import Partial, RiskSets


class FrailtySystem:
    """Cuts the sorted subjects into runs, so that every risk set is built from tails of runs.

    Under Efron's rule a risk set mixes two tails: one with the tied events and one without.
    """

    def __init__(self, sets: RiskSets) -> None:
        self._sets = sets
        n = len(sets.time)
        opens = np.zeros(n + 1, dtype=bool)
        opens[[n, *(rows.start for rows in sets.strata)]] = True
        after = sets.start + sets.size
        self._mixed = sets.shared & (sets.size > 1) & ~opens[after]
        cut = opens.copy()
        cut[sets.start] = cut[after[self._mixed]] = True
        self._cuts = np.flatnonzero(cut[:n])
        self._linked = ~opens[self._cuts[1:]]
        self._with = np.searchsorted(self._cuts, sets.start)
        self._weights = np.stack(
            [
                (1 - sets.efron_share) ** 2,
                sets.efron_share * (1 - sets.efron_share),
                sets.efron_share**2,
            ]
        )

    def solve(self, state: Partial, curvature: Floats, right: Floats) -> Floats:
        """Solve (information + diag(curvature))·z = right, for each row of `right`."""
        sets, cuts = self._sets, self._cuts
        diagonal = state.expected + curvature
        ratio = state.risk / diagonal
        mass = np.add.reduceat(state.risk * ratio, cuts)
        # A run of censored subjects can weigh almost nothing, and its inverse would then swamp
        # every digit of the next run's. The floor changes the step by about 1e-9 of itself.
        mass[:-1] = np.maximum(mass[:-1], 1e-9 * mass[1:] * self._linked)
        inverse = 1 / mass

        own, beside = np.zeros(len(cuts)), np.zeros(len(cuts))
        if sets.shared:
            full, cross, rest = sets.by_group(self._weights / state.total**2)
            mixed = self._with[self._mixed]
            own[mixed + 1], beside[mixed] = rest[self._mixed], cross[self._mixed]
        else:
            full = sets.by_group(1 / state.total**2)
        own[self._with] += full

        link = inverse[:-1] * self._linked
        main = inverse - own
        main[1:] += link
        load = np.add.reduceat(right * ratio, cuts, axis=-1) * inverse
        load[:, 1:] -= load[:, :-1] * self._linked
        if len(cuts) == 1:
            tails = load / main
        else:
            *_, solved, failed = lapack.dptsv(main, -link - beside[:-1], load.T)
            if failed:
                # Rounding broke the factorisation; the diagonal alone still points uphill.
                return right / diagonal
            tails = solved.T

        weighted_tails = own * tails
        weighted_tails[:, :-1] += beside[:-1] * tails[:, 1:]
        weighted_tails[:, 1:] += beside[:-1] * tails[:, :-1]
        total = np.zeros_like(right)
        total[:, cuts] = weighted_tails
        for rows in sets.strata:
            np.cumsum(total[:, rows], axis=-1, out=total[:, rows])
        return right / diagonal + ratio * total
