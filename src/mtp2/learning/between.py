"""The graph of the subjects' means.

A mean of few rows holds some of the variation within its subject. That noise is measured from the
means of a few stretches of each subject's rows, which allows for autocorrelation, and is taken off.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..graph.record import Treatment
from ..samples.blocks import equal_blocks, run_starts
from ..samples.correlations import standardised
from ..samples.scatter import HELD_UP_TO
from .population import FEWEST_SUBJECTS
from .preprocessing.covariates import Design, centred_within, held_fixed
from .preprocessing.rounding import share_that_fits
from .preprocessing.treated import AsGiven

_STRETCHES = 5


class Corrected(NamedTuple):
    covariance: np.ndarray  # in the units of the data
    mean: np.ndarray
    noise: np.ndarray  # the share of each variance that was taken off, over that which is left
    n_subjects: int
    n_held: int
    record: Treatment


class SubjectMeans(NamedTuple):
    means: np.ndarray  # of each variable, and then of what was given
    errors: np.ndarray  # of the variables. Their products sum to the noise in all the means
    mean: np.ndarray
    std: np.ndarray

    @staticmethod
    def of(given: AsGiven, size: int) -> "SubjectMeans":
        """The subject is the first category of the design."""
        assert given.design is not None
        (codes, *categories), weights = given.design.categories, given.weights
        starts = run_starts(codes)
        lengths = np.diff(starts, append=len(codes))
        marks = [own == np.arange(1, own.max() + 1)[:, None] for own in categories]
        Z = np.vstack([given.Z, *marks]).astype(float)
        totals = np.add.reduceat(~np.isnan(Z) * weights, starts, axis=1)
        means = np.add.reduceat(np.nan_to_num(Z) * weights, starts, axis=1)
        count = np.minimum(lengths, _STRETCHES)
        firsts = equal_blocks(lengths, count)[0]
        within = np.nan_to_num(centred_within(Z[:size], codes, weights)) * weights
        errors = np.add.reduceat(within, firsts, axis=1) / totals[:size, codes[firsts]].clip(1e-300)
        # A subject of one row has the noise of one row, which the others must tell.
        lone = np.count_nonzero(lengths == 1) * lengths / max(int((lengths > 1).sum()), 1)
        errors *= np.sqrt((1 + lone) * count / np.maximum(count - 1, 1))[codes[firsts]]
        means /= np.where(totals > 0, totals, np.nan)
        return SubjectMeans(means, errors, given.mean[:size], given.std[:size])

    def corrected(self) -> Corrected:
        size, count = len(self.errors), self.means.shape[1]
        means, held = self.means[:size], self.means[size:]
        held = held[held.std(axis=1) > 1e-6]
        if count - len(held) < FEWEST_SUBJECTS or size > HELD_UP_TO:
            raise InputError(
                f"A graph between subjects needs at least {FEWEST_SUBJECTS + len(held)} of them "
                f"and at most {HELD_UP_TO:,} variables. There are {count:,} and {size:,}."
            )
        _, centre, spread = standardised(means, np.ones(count))
        if np.count_nonzero(varies := spread > 1e-5) < 2:
            raise InputError(
                "The subjects' means do not differ, as where each was centred before. So there is "
                "no graph between them."
            )
        left = held_fixed(means, Design(held, []), np.ones(count), may_rank=False)[0]
        known = np.nan_to_num(left) * (spread * varies)[:, None]
        errors = self.errors * varies[:, None]
        root = np.sqrt(np.maximum(np.count_nonzero(~np.isnan(means), axis=1), 1))
        S = known @ known.T / np.outer(root, root) * count / (count - 1 - len(held))
        noise = errors @ errors.T / np.outer(root, root)
        share = share_that_fits(S, noise)
        part = float(np.median(noise.diagonal()[varies] / S.diagonal()[varies].clip(1e-300)))
        taken = "that" if share == 1 else f"{share:.0%} of that, which is all that fits,"
        text = (
            f"The rows are the means of {count:,} "
            f"subjects{', less what was given' * bool(len(held))}. The variation within subjects "
            f"makes up a median {part:.0%} of their variance. Took {taken} off their covariance."
        )
        S -= share * noise
        record = Treatment("subject", text, {"noise_share": part, "share_removed": share})
        removed = share * noise.diagonal() / S.diagonal().clip(1e-300)
        S, mean = S * np.outer(self.std, self.std), self.mean + self.std * centre
        return Corrected(S, mean, removed, count, len(held), record)
