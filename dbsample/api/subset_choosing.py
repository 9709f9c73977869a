"""Choosing a subset's rows and reading them: once, or until they fit a budget."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dbsample.api.roots import Root
from dbsample.api.run import Run
from dbsample.common.errors import LimitError
from dbsample.common.messages import option
from dbsample.common.words import size_text
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job
from dbsample.options.budget import budget_of
from dbsample.options.subset import SubsetRequest
from dbsample.subsets import budget
from dbsample.subsets.closure import Closure
from dbsample.subsets.collecting import add_sample, root_columns
from dbsample.subsets.copying import TableCopy, copy_rows
from dbsample.subsets.planning import Planned

_WORTH_READING = (0.5, 1.5)  # of the budget, by the estimate


def given_table(root: Root) -> str | None:
    """The table that --root names, if the source is a query."""
    return root.request.root if isinstance(root.request, SubsetRequest) else None


class Choice:
    def __init__(
        self,
        run: Run,
        source: Source,
        planned: Planned,
        closure: Closure,
        jobs: Sequence[Job],
        *,
        as_bytes: bool,
    ) -> None:
        """`jobs` are those of the roots, whose scans are closed."""
        self._run, self._source, self._closure, self._jobs = run, source, closure, jobs
        self._plan, self._sizes, self._as_bytes = planned.plan, planned.sizes, as_bytes
        self._copies: dict[Table, TableCopy] | None = None
        self.outcomes: list[dict[str, Any]] = [{}]  # what a manifest tells of each root's sample

    def make(self, request: SubsetRequest) -> None:
        if request.takes_all:
            self._size_roots(request, 0)
        if request.takes_all or not any(request.sized_by_budget):
            self._choose()
        else:
            self._fit(request)

    @property
    def copies(self) -> dict[Table, TableCopy]:
        """The chosen rows, which are read when they are first asked for."""
        if self._copies is None:
            monitor = self._run.monitor
            self._copies = copy_rows(self._plan, self._closure, monitor, as_bytes=self._as_bytes)
        return self._copies

    @property
    def sizes(self) -> dict[Table, tuple[int, float]]:
        """The rows of each table that has some, and an estimate of their bytes."""
        counts = {table: rows.count for table, rows in self._closure.rows.items()}
        return {t: (count, self._sizes.bytes_of(t, count)) for t, count in counts.items() if count}

    def forget(self) -> None:
        self._closure.restart()
        self._copies = None

    def _choose(self) -> None:
        self.forget()
        places, childless = range(len(self._run.roots)), self._plan.wanted.childless
        outcomes = {place: self._draw(place) for place in places if place not in childless}
        self._closure.descend()
        outcomes |= {place: self._draw(place) for place in sorted(childless)}
        self._closure.complete()
        self.outcomes = [outcomes[place] for place in places]

    def _draw(self, place: int) -> dict[str, Any]:
        root, table = self._run.roots[place], self._plan.wanted.roots[place]
        validated, by_key = self._jobs[place], bool(given_table(root))
        columns = () if by_key else root_columns(validated, self._closure.rows[table])
        with root.prepare(self._source, columns) as job:
            selection = add_sample(self._closure, job, self._plan, table, by_key=by_key)
        counts = {"rows_seen": selection.rows_seen, "rows_sampled": len(selection.rows)}
        if selection.forced is not None:
            counts["rows_forced"] = selection.forced
        return {"method": selection.method.value, **counts, "columns": validated.scan.names}

    def _fit(self, request: SubsetRequest) -> None:
        total, asked = self._sizes.total, budget_of(request.budget)
        most, worth_reading = asked.of(total), _WORTH_READING
        if asked.is_a_share:
            notice = f"the source's rows have about {size_text(total)}, so the budget is "
            self._run.monitor.notify(notice + size_text(most))

        def size_at(share: float) -> float:
            self._size_roots(request, share)
            try:
                self._choose()
            except LimitError:
                if not share:
                    raise
                return math.inf
            size = sum(size for _, size in self.sizes.values())
            is_near = worth_reading[0] <= size / most <= worth_reading[1]
            return self._measured() if is_near and not request.dry_run else size

        size = budget.fit(size_at, most, most / total)
        if not request.dry_run and (size := self._measured()) > most:  # the estimate was far off
            worth_reading = (0, worth_reading[1])
            size = budget.fit(size_at, most, most / total / 2)
        if size < budget.LEAST * most:
            self._run.monitor.notify(
                f"the subset has {size_text(size)} of its budget of {size_text(most)}: "
                + self._why_no_more(request)
            )

    def _why_no_more(self, request: SubsetRequest) -> str:
        pairs = zip(self._run.roots, self.outcomes, strict=True)
        if all(outcome["rows_sampled"] >= (outcome["rows_seen"] or 0) for _, outcome in pairs):
            return "the sampled tables have no more rows"
        if self._closure.count > request.max_rows / 2:
            return f"more rows need a higher {option('--max-rows')}"
        return f"the next rows bring too many others. {option('--max-children')} limits those"

    def _size_roots(self, request: SubsetRequest, share: float) -> None:
        roots = zip(self._run.roots, self._plan.wanted.roots, request.sized_by_budget, strict=True)
        for root, table, is_sized in roots:
            if is_sized:
                root.request = replace(root.request, k=max(round(share * self._sizes[table]), 1))

    def _measured(self) -> int:
        """The bytes of the chosen rows, by which later estimates go too."""
        for table, copy in self.copies.items():
            if count := self._closure.rows[table].count:
                self._sizes.widths[table] = copy.size / count
        return sum(copy.size for copy in self.copies.values())
