"""Several runs side by side."""

import warnings
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING

import polars as pl
from tabulate import tabulate

from gridclear import _inputs
from gridclear._results import Results

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from pipelines.sweep.table import SweepTable


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """From `Case.sweep`. It prints as `gridclear sweep` does."""

    _table: "SweepTable"
    _results: Results

    @property
    def table(self) -> pl.DataFrame:
        """A row for each scenario: its values and its measures, with their spread where there were draws."""
        return self._table.frame()

    def results(self, scenario: str | None = None) -> Results:
        """Those of one scenario, named as in the table, or else of all."""
        if scenario:
            _inputs.one_of(scenario, self._results.scenarios, "scenario")
        return replace(self._results, _scenario=scenario)

    def chart(self, measure: str = "day_ahead_price") -> "Figure":
        """One of the table's measures against the first key that was varied, as a Plotly figure."""
        from pipelines.report.charts import titled
        from pipelines.sweep.table import COLUMNS

        names = {COLUMNS[name]: name for name in self._table.measures}
        return titled(self._table.panel(names[_inputs.one_of(measure, names, "measure")]))

    def __repr__(self) -> str:
        return self._table.text()

    def _repr_html_(self) -> str:
        heading, *lines = self._table.grid()
        table = tabulate(lines, heading, "html", disable_numparse=True)
        return f"<p><b>{escape(self._table.title)}</b></p>{table}<p>{escape(' '.join(self._table.notes))}</p>"


def compare(**results: Results) -> pl.DataFrame:
    """What `gridclear compare --format csv` gives, for results of the same days. Changes are from the first."""
    from pipelines.comparison.days import like_days, spans
    from pipelines.comparison.reading import compared, shared_draws, staleness
    from pipelines.comparison.screened import made_by

    if len(results) < 2:
        raise _inputs.refusal("Give two or more results, as compare(base=one, dearer=other).")
    studies = {label: each._study() for label, each in results.items()}
    likes = {
        label: like_days(study.home, [study.scenario], *results[label]._ends()) for label, study in studies.items()
    }
    if len({(tuple(each.days), each.step) for each in likes.values()}) > 1:
        held = "; ".join(f"{label} has {spans(each.days)} through {each.step}" for label, each in likes.items())
        raise _inputs.refusal(f"The results are not of like days: {held}. Run them over the same days and steps.")
    first = next(iter(likes.values()))
    like = replace(
        first,
        whole_months=[day for day in first.whole_months if all(day in each.whole_months for each in likes.values())],
        ruc_first=[label for label, each in likes.items() if each.ruc_first],
        markets=min((each.markets for each in likes.values()), key=len),
    )
    draws, notes = shared_draws(list(studies.values()), like)
    if (
        len({tuple(map(tuple, made_by(each.home, [each.scenario], like.days).values())) for each in studies.values()})
        > 1
    ):
        notes.append("These results differ in solver.commitment or real_time.runs, which alone moves costs and prices.")
    for note in (*notes, *(each for study in studies.values() for each in staleness(study, like.days, like.step))):
        warnings.warn(note, stacklevel=2)
    return compared(studies, like, draws).frame()
