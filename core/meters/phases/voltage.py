"""Evidence from voltages: meters on one phase rise and fall together.

What all phases share, and what a meter's own load does to it, is taken out first. What is left of
each group is compared with a pattern for each phase, made without that group: from the other
groups, near and far, and from the head's readings and each phase's load where there are any. It
is all done by frequency, since slow changes are mostly a customer's habits and quick ones mostly
the meter's error: each frequency counts by its own noise, and each pattern by how well it
predicts the groups as a whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.flow.results import Floats, Ints
from core.meters.phases.weighing import normalised
from core.meters.readings import Values

BANDS = 5
# A group's noise in one band is drawn towards its noise in all, as if by this many readings.
STEADYING = 12
# How strongly a group may show its phase's pattern, beside the usual group, and how often.
GAINS = np.array([0.15, 0.4, 0.7, 1.0, 1.4, 2.0, 3.0])
GAIN_PRIOR = np.array([0.04, 0.1, 0.22, 0.3, 0.2, 0.1, 0.04])
# A zone's pattern for a phase leans on the wider one's, as if by this many groups.
LEANING = 0.5
RIDGE = 1.0
# At first the patterns are the whole feeder's, and every group has one vote in them: a few large
# laterals with wrong records could otherwise teach their neighbours a wrong pattern.
OPENING_ROUNDS = 2
MOST_VOTES = 3.0
PLACES = 3
# A few groups stand far from the rest, so a place may show this much more than is usual.
PLACE_SPREAD = 3.0
# Readings further from the usual than this many standard deviations are a sag or a swell.
WILD = 5.0
# Groups on which the patterns' weights are fitted; more add nothing.
MOST_FITTED = 300


@dataclass(frozen=True, eq=False)
class Comparison:
    """What one group's evidence looks like: its own changes, and each phase's."""

    own: Floats  # [interval]
    phases: Floats  # [phase, interval]

    @property
    def clearness(self) -> float:
        """The correlation with the phase that it follows best."""
        sizes = np.linalg.norm(self.phases, axis=1) * np.linalg.norm(self.own)
        return float((self.phases @ self.own / np.where(sizes > 0, sizes, 1)).max())


def spectrum(values: Values) -> Values:
    """Sines and cosines in turn, the slowest first, without the mean."""
    waves = np.fft.rfft(values, axis=-1, norm="ortho")[..., 1:]
    return np.ascontiguousarray(waves, np.complex64).view(np.float32)


def centred(values: Values) -> Values:
    """Less each row's mean, with short gaps bridged and 0 in the others."""
    known = np.isfinite(values)
    filled = np.where(known, values, 0)
    count = np.maximum(known.sum(axis=-1, keepdims=True, dtype=np.float32), 1)
    filled = np.where(known, filled - filled.sum(axis=-1, keepdims=True) / count, 0)
    if not known.all():
        # A gap's neighbours tell as much of it as they tell of each other.
        likeness = (filled[..., 1:] * filled[..., :-1]).sum(axis=-1, keepdims=True)
        likeness /= np.maximum((filled**2).sum(axis=-1, keepdims=True), 1e-30)
        bridge = (filled[..., 2:] + filled[..., :-2]) * (likeness / (1 + likeness**2))
        np.copyto(filled[..., 1:-1], bridge, where=~known[..., 1:-1])
    return filled


def own_parts(volts: Values, own_loads: Sequence[Values]) -> Values:
    """[meter, frequency]: voltages less what all meters share and what their own load causes."""
    known = np.isfinite(volts)
    level = np.where(known, volts - np.nanmean(volts, axis=1, keepdims=True), 0)
    others = known.sum(axis=0, dtype=np.float32) - known
    shared = (level.sum(axis=0) - level) / np.maximum(others, 1)
    rest = centred(np.where(known & (others > 0), level - shared, np.nan))
    limit = WILD * rest.std(axis=1, keepdims=True)
    parts = spectrum(rest.clip(-limit, limit))

    # A clock that is part of an interval out shows as the shared voltage's rate of change.
    causes = [shared, np.gradient(shared, axis=1), *own_loads]
    removed = len(causes)
    # Fitted but left in: without them a meter's own load would be blamed for its neighbours'.
    causes += [np.broadcast_to(centred(each).mean(axis=0), each.shape) for each in own_loads]
    weight = 1 / np.sqrt(_noise_by_frequency(parts))
    spectra = np.stack(
        [spectrum(centred(np.where(known, each, np.nan))) for each in causes], axis=1
    )
    weighted = spectra * weight
    normal = (weighted @ weighted.transpose(0, 2, 1)).astype(float)
    normal += np.eye(len(causes)) * (1e-4 * normal + 1e-30)
    slopes = np.linalg.solve(normal, weighted @ (parts * weight)[..., None]).astype(np.float32)
    parts -= (slopes.transpose(0, 2, 1)[..., :removed] @ spectra[:, :removed])[:, 0]
    # So that a meter with gaps shows its phase's pattern at full size, only more noisily.
    coverage = known.sum(axis=1, keepdims=True) / known.any(axis=0).sum()
    scaled: Values = parts / coverage.astype(np.float32)
    return scaled


def _noise_by_frequency(parts: Values) -> Values:
    """[frequency]: the usual row's share of its own power."""
    power = parts**2
    power /= power.mean(axis=1, keepdims=True) + 1e-30
    fine = power.mean(axis=0).reshape(-1, 2).mean(axis=1)
    # With few rows the estimate is itself noisy, so it is smoothed; a day's rhythm still shows.
    reach = min(max(1, 60 // len(parts)), (len(fine) - 1) // 2)
    window = np.ones(2 * reach + 1)
    smooth = np.convolve(fine, window, "same") / np.convolve(np.ones(len(fine)), window, "same")
    trust = len(parts) / (len(parts) + 20)
    noise: Values = (trust * fine + (1 - trust) * smooth + 1e-6).repeat(2).astype(np.float32)
    return noise


class VoltageEvidence:
    """For the groups that have voltages. Arrays are [group, (phase,) frequency]."""

    def __init__(
        self, parts: Values, zonings: list[Ints], loads: list[Values], at_head: list[Values]
    ) -> None:
        """`zonings` run from the widest zones to the smallest. `loads` holds each group's kW and
        kvar, and `at_head` patterns [phase, frequency]."""
        self._parts, self._zonings, self._loads, self._at_head = parts, zonings, loads, at_head
        count = parts.shape[1]
        edges = (np.linspace(0, 1, min(BANDS, 1 + count // 24) + 1) ** 1.5 * count).astype(int)
        self._bands = [slice(*pair) for pair in pairwise(edges)]
        self._weights = self._weights_for(parts)
        self._predicted = np.zeros((len(parts), 3, count), np.float32)
        self._own = parts
        self.rounds = 0
        self.signal = 0.0  # chi-squared: how much of the voltages the phases, as believed, explain
        self.log_fit = 0.0  # how much better the phases explain the voltages than nothing does
        self._places = np.zeros((len(parts), 1, count), np.float32)

    def afresh(self) -> VoltageEvidence:
        return VoltageEvidence(self._parts, self._zonings, self._loads, self._at_head)

    def log_likelihoods(self, chances: Floats) -> Floats:
        """[group, phase], taking the other groups to be on their phases with these chances."""
        self.rounds += 1
        belief = chances.astype(np.float32)
        contrasts, means = self._patterns(belief)
        self._predicted[:], self._own = 0, self._parts.copy()
        some = slice(None, None, -(-len(belief) // MOST_FITTED))
        expected = [np.einsum("gp,gpf->gf", belief[some], each[some]) for each in contrasts]
        terms = np.stack(expected + [each[some] for each in means])
        for band in self._bands:
            slopes = _regressed(
                terms[..., band],
                self._parts[some, band],
                self._weights[some, band],
                len(self._zonings),
            )
            for slope, pattern in zip(slopes, contrasts, strict=False):
                self._predicted[..., band] += slope * pattern[..., band]
            for slope, pattern in zip(slopes[len(contrasts) :], means, strict=True):
                self._own[:, band] -= slope * pattern[:, band]

        predicted = np.einsum("gp,gpf->gf", belief, self._predicted)
        self.signal = float((predicted * self._own * self._weights).sum())

        # Noise and places are judged by each group's own best fit. Judged by its record, a group
        # with a wrong one would seem noisy, or in a place of its own, and so escape.
        fits, own, predicted = self._fits()
        shares = normalised(fits.reshape(len(fits), -1)).reshape(fits.shape) @ GAINS
        best = np.einsum("gp,gpf->gf", shares.astype(np.float32), predicted)
        self._weights = self._weights_for(own - best)
        fits += np.log(chances + 1e-9)[..., None]
        shares = normalised(fits.reshape(len(fits), -1)).reshape(fits.shape) @ GAINS
        best = np.einsum("gp,gpf->gf", shares.astype(np.float32), self._predicted)
        self._places = self._places_in(self._own - best)
        fits, self._own, self._predicted = self._fits()
        logs: Floats = np.asarray(np.logaddexp.reduce(fits, axis=-1))
        self.log_fit = float(np.logaddexp.reduce(logs, axis=1).sum())
        # With hardly another group on a phase its pattern is unknown, and it cannot be ruled out.
        witnesses = chances.sum(axis=0) - chances
        return np.asarray(np.logaddexp(logs, logs.max(axis=1, keepdims=True) - witnesses**2))

    def _places_in(self, left: Values) -> Values:
        """[group, place, frequency]: the leading principal components of what no phase explains.

        They are the drops along the feeder's branches, which a meter shows by where it stands.
        Each is made without the group itself, at the size that the usual group shows.
        """
        rows = np.sqrt(self._weights.mean(axis=1, keepdims=True))
        whitened = left * np.sqrt(self._weights)
        loadings = np.random.default_rng(0).standard_normal((len(left), PLACES + 2), np.float32)
        for _ in range(4):
            loadings = np.linalg.qr(whitened @ (whitened.T @ loadings))[0]
        turn, size, _ = np.linalg.svd(loadings.T @ whitened, full_matrices=False)
        loadings, size = (loadings @ turn)[:, :PLACES], size[:PLACES]
        # Pure noise has components up to this size (Marchenko and Pastur).
        noise = whitened.std() * np.sqrt(left.shape, dtype=np.float32).sum()
        real = np.sqrt(np.maximum(1 - (noise / (size + 1e-20)) ** 2, 0))
        mixing = loadings * rows * (real * PLACE_SPREAD / np.sqrt((rows**2).sum()))
        places: Values = mixing.T @ left - mixing[..., None] * left[:, None]
        return places

    def _fits(self) -> tuple[Floats, Values, Values]:
        """Log-likelihoods [group, phase, gain]; the group's own and the predicted, less places."""
        places = self._places
        series = np.concatenate([self._own[:, None], self._predicted], axis=1)
        weighted = places * self._weights[:, None]
        normal = weighted @ places.transpose(0, 2, 1) + np.eye(places.shape[1], dtype=np.float32)
        shown = np.linalg.solve(normal, weighted @ series.transpose(0, 2, 1))
        rest = series - shown.transpose(0, 2, 1) @ places
        products = (self._predicted * self._weights[:, None]) @ rest.transpose(0, 2, 1)
        match, size = products[..., :1], np.einsum("gpp->gp", products[..., 1:])[..., None]
        fits = GAINS * match - GAINS**2 * size / 2 + np.log(GAIN_PRIOR)
        return fits, rest[:, 0], rest[:, 1:]

    def comparison(self, group: int, intervals: int) -> Comparison:
        """As they were weighed: each frequency by its noise."""
        weight = np.sqrt(self._weights[group] / self._weights[group].mean())
        waves = (np.vstack([self._own[group], self._predicted[group]]) * weight).view(np.complex64)
        series = 100 * np.fft.irfft(np.pad(waves, [(0, 0), (1, 0)]), intervals, norm="ortho")
        return Comparison(series[0].astype(float), series[1:].astype(float))

    def _weights_for(self, left: Values) -> Values:
        """One over the noise of each group at each frequency."""
        shape = _noise_by_frequency(left)
        power = left**2 / shape
        overall = power.mean(axis=1, keepdims=True)
        # No meter is exact, and one that seems so must not outweigh all the others.
        floor = 0.1 * np.median(overall) + 1e-14
        for band in self._bands:
            count = band.stop - band.start
            level = power[:, band].sum(axis=1, keepdims=True) + STEADYING * overall
            power[:, band] = np.maximum(level / (count + STEADYING), floor)
        return np.asarray(1 / (power * shape), np.float32)

    def _patterns(self, belief: Values) -> tuple[list[Values], list[Values]]:
        """How the phases differ [group, phase, frequency], and what they share [group, ...]."""
        opening = self.rounds <= OPENING_ROUNDS
        precision = self._weights.mean(axis=1)
        precision = np.minimum(precision / np.median(precision), 1 if opening else MOST_VOTES)
        patterns: list[Values] = []
        for zone in self._zonings[:1] if opening else self._zonings:
            sums, counts = _sums_without_own(self._parts, belief * precision[:, None], zone)
            if patterns:
                sums += LEANING * patterns[-1]
            sums /= (counts + LEANING)[..., None]
            patterns.append(sums)
        means = [pattern.mean(axis=1) for pattern in patterns]
        for pattern, mean in zip(patterns, means, strict=True):
            pattern -= mean[:, None]
        shape = self._predicted.shape
        for by_phase in self._at_head:
            patterns.append(np.broadcast_to(by_phase - by_phase.mean(axis=0), shape))
        excess = (belief - 1 / 3).astype(np.float32)
        for load in self._loads:
            sums, _ = _sums_without_own(load, excess, self._zonings[0])
            patterns.append(sums)
        return patterns, means[1:]


def _sums_without_own(series: Values, weights: Values, zone: Ints) -> tuple[Values, Values]:
    """For each group and phase, the weighted sum over the others in its zone, and their weight."""
    sums = np.einsum("gp,gf->gpf", -weights, series)
    counts = -weights
    for members in np.split(np.argsort(zone, kind="stable"), np.bincount(zone).cumsum()[:-1]):
        rows = members if len(members) < len(zone) else slice(None)
        sums[rows] += weights[rows].T @ series[rows]
        counts[rows] += weights[rows].sum(axis=0)
    return sums, counts


def _regressed(terms: Values, target: Values, weights: Values, positive: int) -> list[float]:
    """Weighted least squares over all groups at once, each slope shrunk by its own error.

    The first `positive` slopes may not be negative: a group cannot run against its own phase.
    """
    flat = (terms * np.sqrt(weights)).reshape(len(terms), -1).astype(float)
    normal = flat @ flat.T
    size = np.sqrt(np.diag(normal)) + 1e-30
    scaled = normal / np.outer(size, size) + 1e-3 * np.eye(len(terms))
    scores = flat @ (target * np.sqrt(weights)).ravel() / size
    slopes = np.linalg.solve(scaled, scores)
    barred = np.zeros(len(terms))
    for _ in range(10):  # a pattern that explains nothing fades out
        barred[:positive][slopes[:positive] < 0] = 1e12
        slopes = np.linalg.solve(scaled + np.diag(barred + RIDGE / (slopes**2 + 0.1)), scores)
    return [float(slope) for slope in slopes / size]
