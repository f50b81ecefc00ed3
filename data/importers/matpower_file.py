"""The matrices of a MATPOWER case file, read without running it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data.importers.common import Draft, refusal
from data.importers.matpower_script import Script
from data.importers.unused import NO_EFFECT, Tracked, note_unused

COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax",
}
_OPTIONAL = {
    "gen": "Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 ramp_q apf",
    "branch": "angmin angmax",
    "dcline": "QminF QmaxF QminT QmaxT loss0 loss1",
}
"""Columns after these hold a solver's results."""
_REASONS = {
    NO_EFFECT: "Vm|Va|baseKV|zone|Pg|Qg|mBase|[PQ][ft]|version|areas|bus_name|gentype|genfuel|f|success|et",
    "the one snapshot has no starts, stops or ramps": "startup|shutdown|ramp_.*|apf",
    "the AC check has no place for them": "Pc.|Qc.*|Qm..[FT]|V[ft]",
}
_MAY_BE_INFINITE = ("Qmax", "Qmin", "rateA", "rateB", "rateC", "Pmax", "Pmin")


@dataclass(frozen=True)
class MatrixRow:
    """A row of a matrix."""

    number: int
    line: int
    fields: Tracked[float]
    rest: list[float]

    def __getitem__(self, column: str) -> float:
        return self.fields[column]

    def label(self, column: str) -> str:
        return f"{self[column]:.0f}"


def read_matrices(source: Path, draft: Draft) -> tuple[float, dict[str, list[MatrixRow]]]:
    """The MVA base and each matrix; an optional one that is absent has no rows."""
    script = Script(source, needed=(*COLUMNS, "baseMVA"))
    script.read()
    base = script.values.get(f"{script.struct}.baseMVA", np.zeros(1))
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise refusal("has no mpc.baseMVA above 0. Give a MATPOWER case file of version 2.", source)
    matrices = {name: _matrix(script, name) for name in COLUMNS}
    for name in ("bus", "gen", "gencost"):
        if not matrices[name]:
            raise refusal(f"has no mpc.{name} matrix, closed by ]. A market needs buses, generators and costs.", source)
    note_unused(draft, "mpc", (name for name in script.fields if name not in script.needed), _REASONS)
    for line in script.skipped_lines:
        draft.note("Code is not run, so the statements on these lines are left out", str(line))
    return float(base.item()), matrices


def note_unread(draft: Draft, matrix: str, row: MatrixRow, owner: str) -> None:
    unread = row.fields.unread().items()
    given = (name for name, value in unread if value and not (name.startswith("angm") and abs(value) >= 360))
    note_unused(draft, f"mpc.{matrix}", given, _REASONS, owner)


def _matrix(script: Script, name: str) -> list[MatrixRow]:
    target = f"{script.struct}.{name}"
    rows = script.values.get(target, np.zeros(0)).tolist()
    lines, widths = script.lines.get(target), script.widths.get(target)
    return [
        _record(name, row[: widths[at]] if widths else row, at + 1, lines[at] if lines else 1, script.source)
        for at, row in enumerate(rows)
    ]


def _record(name: str, numbers: list[float], number: int, line: int, source: Path) -> MatrixRow:
    columns = COLUMNS[name].split()
    if len(numbers) < len(columns):
        raise refusal(f"a row of mpc.{name} needs {len(columns)} values, and this has {len(numbers)}.", source, line)
    for column, value in zip(columns, numbers, strict=False):
        if math.isnan(value) or (math.isinf(value) and column not in _MAY_BE_INFINITE):
            raise refusal(f"{value} is not a usable number.", source, line, column)
    fields = dict(zip([*columns, *_OPTIONAL.get(name, "").split()], numbers, strict=False))
    return MatrixRow(number, line, Tracked(fields), numbers[len(columns) :])
