"""Whether a table that was learned without lags should have had them."""

import numpy as np
from scipy.special import ndtri

from ...errors import warn
from ...significance import FALSE_ALARMS

_PROBES, _LAGS, _STEPS = 32, 3, 4000  # that are looked at
#: Lagged correlations this strong, beside those of the same row, make false edges among those.
_SHARE = 0.45


def warn_if_lags_matter(Z: np.ndarray, inflation: float, names: list[str]) -> None:
    """`Z` is standardised, on even steps, and so many of its rows count as one."""
    size, Z = len(Z), Z[:, -_STEPS:]
    probes = np.unique(np.linspace(0, size - 1, _PROBES).astype(int))
    known, n = np.nan_to_num(Z).astype(np.float32), Z.shape[1]
    known /= np.maximum(np.linalg.norm(known, axis=1), 1e-30)[:, None]
    own = np.stack([known[probes, _LAGS - k : n - k] for k in range(_LAGS + 1)], axis=2)
    own *= (own != 0).all(axis=2, keepdims=True)
    now, past = own[:, :, :1], own[:, :, 1:]
    gram, crossed = (past.transpose(0, 2, 1) @ part for part in (past, now))
    new = (now - past @ np.linalg.solve(gram + 1e-6 * np.eye(_LAGS, dtype="f"), crossed))[:, :, 0]
    new /= np.maximum(np.linalg.norm(new, axis=1), 1e-30)[:, None]
    r = np.abs([new @ known[:, _LAGS - k : n - k].T for k in range(_LAGS + 1)])
    r[:, np.arange(len(probes)), probes] = 0.0
    # Volatility that two columns share makes their products vary more.
    rows = np.count_nonzero(known, axis=1) / inflation
    spread = np.sqrt(
        np.maximum(n * np.square(new) @ np.square(known[:, _LAGS - 1 : -1]).T, 1) / rows.clip(1)
    )
    r *= r > -ndtri(FALSE_ALARMS / r.size) * spread
    same, lagged = r[0].max(axis=1), r[1:].max(axis=(0, 2))
    if lagged @ lagged > _SHARE**2 * (same @ same):
        lag, probe, source = np.unravel_index(r[1:].argmax(), r[1:].shape)
        warn(
            f"Some columns follow others: {names[source]!r} predicts {names[probes[probe]]!r} "
            f"{lag + 1} row(s) later, with a correlation of size {lagged.max():.2f}. The graph has "
            "no such edges, and they can make false ones within a row. Pass lags='auto' (command: "
            "--lags auto) to learn them."
        )
