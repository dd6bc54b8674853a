"""The result of `qt.replicate`: each measure, pooled over independent runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qt_helpers.presentation.tables import Table
from qt_helpers.simulation import caveats
from qt_helpers.simulation.batches import LEAST_SLICES, Batching
from qt_helpers.simulation.estimate import Estimate, Estimates, standard_error
from qt_helpers.simulation.paths import SamplePath
from qt_helpers.simulation.results.base import Run, noted
from qt_helpers.simulation.results.times import MeasuredTimes
from qt_helpers.validation import Floats

# How much of its start a run may still remember when the warm-up ends.
MOST_MEMORY = 0.02


class Pooled:
    """Stands for the same part of every run. A measure read from it is pooled over the runs."""

    def __init__(self, parts: Sequence[Any], batching: Batching) -> None:
        self._parts, self._batching = parts, batching

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._gather(name, lambda part: getattr(part, name))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(x for x in dir(self._parts[0]) if not x.startswith("_"))]

    def _gather(self, name: str, read: Callable[[Any], Any]) -> Any:
        with caveats.quietly():
            found = [read(part) for part in self._parts]
        if isinstance(found[0], Estimate | Estimates | float):
            return self._pool(found)
        if isinstance(found[0], Run | MeasuredTimes):
            return Pooled(found, self._batching)
        if callable(found[0]):
            return lambda *args, **options: self._gather(
                name, lambda part: read(part)(*args, **options)
            )
        raise AttributeError(f"{name} cannot be averaged. Read it from one of the runs: .runs[0].")

    def _pool(self, found: Sequence[Any]) -> Any:
        if isinstance(found[0], tuple | list) or np.ndim(found[0]):
            return Estimates(self._pool(column) for column in zip(*found, strict=True))
        values = np.array(found, dtype=float)
        caveat = self._caveat([each for each in found if isinstance(each, Estimate)])
        if np.isfinite(values).all():
            error = standard_error(values - values.mean())
        else:
            error, caveat = math.inf, caveat or "Some runs gave no finite value. Make them longer."
        caveats.warn_if_short(caveat)
        confidence = self._batching.confidence
        return Estimate(float(values.mean()), error, values.size, confidence, caveat)

    def _caveat(self, estimates: list[Estimate]) -> str:
        """Independent runs cure correlation. They cure neither overload nor a lasting start."""
        for each in estimates:
            if each.caveat not in ("", caveats.TOO_SHORT, caveats.VARYING):
                return each.caveat
        warm_up = self._batching.warm_up
        # With no warm-up, the start is part of what the caller means to measure.
        if not estimates or not warm_up or estimates[0].caveat == caveats.VARYING:
            return ""
        correlation = max(fmean(each._correlation for each in estimates), 0)
        memory = correlation ** (LEAST_SLICES * warm_up / (1 - warm_up))
        return caveats.SHORT_WARM_UP if memory > MOST_MEMORY else ""


class Replications(Pooled):
    """It has the measures of one run, and the `runs` themselves."""

    def __init__(self, runs: list[Run], batching: Batching, seed: int) -> None:
        super().__init__(runs, batching)
        self.runs: list[Any] = runs
        self.seed = seed
        self.parameters = runs[0].parameters

    def values(self, measure: Callable[[Any], Any]) -> Floats:
        """An array with measure(run) for each run."""
        return np.array(self._measure(measure), dtype=float)

    def estimate(self, measure: Callable[[Any], Any]) -> Any:
        """The mean of measure(run) over the runs, with its interval."""
        return self._pool(self._measure(measure))

    def transient_mean(self, t: ArrayLike) -> Any:
        """The mean number in the system at time t."""
        if not isinstance(getattr(self.runs[0], "path", None), SamplePath):
            raise ValueError("This model has no number in the system. Use estimate(function).")
        return self.estimate(lambda run: run.path.at(t))

    @property
    def note(self) -> str:
        """Why the intervals cannot be trusted. It is empty if no reason was seen."""
        return self._display().note

    def _measure(self, measure: Callable[[Any], Any]) -> list[Any]:
        if not callable(measure):
            raise ValueError("measure must be a function, such as lambda run: run.mean_wait.")
        with caveats.quietly():
            return [measure(run) for run in self.runs]

    def _display(self) -> Table:
        def pooled(cells: tuple[object, ...]) -> object:
            return self._pool(cells) if isinstance(cells[0], Estimate) else cells[0]

        with caveats.quietly():
            tables = [run._table() for run in self.runs]
            lines = zip(*(table.rows for table in tables), strict=True)
            rows = [[pooled(cells) for cells in zip(*line, strict=True)] for line in lines]
        title = f"{len(self.runs):,} runs like this: {tables[0].title}"
        return noted(replace(tables[0], rows=rows, title=title))

    def __repr__(self) -> str:
        return repr(self._display())

    def _repr_html_(self) -> str:
        return self._display()._repr_html_()
