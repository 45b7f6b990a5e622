"""How much more the linearised system amplifies a smooth residual than a Tau system of low degree shows.

A solution may be nearly a polynomial while a disturbance of it grows fast. Frozen modes miss such growth where it
comes from a kernel's whole shape, or from a coefficient that oscillates.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, isclose, log2

import numpy as np

from fctau_sym.solving.newton.jacobian import Linearisation
from fctau_sym.solving.newton.quadrature import Array

_LEAST_COUNT, _MOST_COUNT = 96, 560
_MOST_TOGETHER = 2200
# Smaller coefficients of the data need not be resolved.
_FAINT = 1e-6
_LOW_MODES = 3
# A layer that is not resolved may change the response by this much.
_SLIGHT_BITS = 6
_AGREEMENT = 0.05
# Well above the rounding of the Jacobian's entries.
_SHAKE = 1e-13


def hidden_bits(linearisation: Linearisation, z: Sequence[Array]) -> float:
    """From two higher degrees. Infinite if the response is large there and doubles cannot tell how large."""
    system, seen = linearisation.system, _response(linearisation)
    if seen == inf:
        return inf
    lengths = (np.flatnonzero(abs(x) >= _FAINT * abs(x).max())[-1] for x in system.doubles.data.values())
    wanted = max(_LEAST_COUNT, 3 * max(system.counts) // 2, 4 * int(max(lengths, default=0)) // 3)
    count = min(wanted, _MOST_COUNT, _MOST_TOGETHER // len(system.counts))
    if count <= max(system.counts):
        return 0.0
    responses = []
    for highest in (count, count + count // 8):
        finer = system.raised(highest - max(system.counts))
        responses.append(_response(finer.linearised(finer.padded(z))))
    bits = max(log2(max(responses) / seen), 0.0)
    return bits if bits < _SLIGHT_BITS or isclose(*responses, rel_tol=_AGREEMENT) else inf


def _response(linearisation: Linearisation) -> float:
    """The largest, to one of the first Legendre polynomials in one equation; infinite if rounding decides it."""
    rows, jacobian = linearisation.system.rows, linearisation.jacobian
    starts = np.cumsum([0, *rows])
    forced = [start + k for start, count in zip(starts, rows) for k in range(min(count, _LOW_MODES))]
    rights = np.eye(sum(rows))[:, forced]
    shaken = jacobian * (1 + _SHAKE * np.random.default_rng(0).standard_normal(jacobian.shape))
    try:
        with np.errstate(all="ignore"):
            first, second = (
                float(abs(np.linalg.solve(matrix, rights)).max()) for matrix in (jacobian, shaken)
            )
    except np.linalg.LinAlgError:
        return inf
    return first if isclose(first, second, rel_tol=_AGREEMENT) else inf
