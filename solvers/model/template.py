"""A Pyomo model, compiled once to a matrix whose numbers each run then fills in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from data.series import Flags, Floats, Ints

SKIP = pyo.Constraint.Skip
Rule = Callable[..., Any]


class Declaration:
    """A Pyomo model in which every variable and constraint is indexed by whole numbers, the interval last.

    `members` is a mask over the leading indices, so results come back as arrays of its shape, by interval.
    """

    def __init__(self, count: int, minutes: int) -> None:
        self.model = pyo.ConcreteModel()
        self.count, self.minutes = count, minutes
        self.shapes: dict[str, tuple[int, ...]] = {}

    def _index(self, name: str, members: Flags, count: int) -> Any:
        self.shapes[name] = (*members.shape, count)
        keys = [(*key, t) for key in np.argwhere(members).tolist() for t in range(count)]
        return pyo.Set(initialize=keys, dimen=members.ndim + 1)

    def variable(self, name: str, members: Flags, *, binary: bool = False) -> None:
        domain = pyo.Binary if binary else pyo.NonNegativeReals
        self.model.add_component(name, pyo.Var(self._index(name, members, self.count), domain=domain))

    def constraint(self, members: Flags, *, once: bool = False) -> Callable[[Rule], None]:
        """Decorates a rule. With `once` there is one row for the whole horizon."""

        def add(rule: Rule) -> None:
            index = self._index(rule.__name__, members, 1 if once else self.count)
            self.model.add_component(rule.__name__, pyo.Constraint(index, rule=rule))

        return add

    def window(self, t: int, length: int) -> range:
        """The last `length` intervals up to and including `t`."""
        return range(max(0, t - length + 1), t + 1)


@dataclass(frozen=True)
class Template:
    """Column 0 and row 0 are spare. They stand for whatever was not declared, so arrays need no masks."""

    count: int
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    binary: Flags
    columns: dict[str, Ints]
    rows: dict[str, Ints]
    _cells: dict[str, Ints] = field(default_factory=dict)

    def cells(self, key: str, rows: Ints, columns: Ints) -> Ints:
        """Where these coefficients are in `matrix.data`; one past its end for those that aren't there."""
        if key not in self._cells:
            width = self.matrix.shape[1]
            stored = self.row_of_entries * width + self.column_of_entries
            wanted = rows.astype(np.int64) * width + columns
            found = np.searchsorted(stored, wanted)
            self._cells[key] = np.where(np.append(stored, -1)[found] == wanted, found, len(stored))
        return self._cells[key]

    @cached_property
    def row_of_entries(self) -> Ints:
        return np.repeat(np.arange(self.matrix.shape[0]), np.diff(self.matrix.indptr))

    @cached_property
    def column_of_entries(self) -> Ints:
        return self.matrix.indices.astype(np.int64)

    @cached_property
    def interval_of_columns(self) -> Ints:
        intervals = np.zeros(self.matrix.shape[1], dtype=np.int64)
        for columns in self.columns.values():
            intervals[columns] = np.arange(self.count)
        return intervals

    @cached_property
    def owner_of_columns(self) -> Ints:
        """Each column's first index, which for most is its resource."""
        owners = np.zeros(self.matrix.shape[1], dtype=np.int64)
        for columns in self.columns.values():
            owners[columns.T] = np.arange(len(columns))
        return owners

    def shortened(self, count: int) -> "Template":
        """The same model over its first intervals. Terms of later intervals drop out, as if they were 0."""
        kept_columns, columns = _renumber({name: index[..., :count] for name, index in self.columns.items()})
        kept_rows, rows = _renumber({name: index[..., :count] for name, index in self.rows.items()})
        matrix = self.matrix[kept_rows][:, kept_columns]
        matrix.sort_indices()
        bounds = self.row_lower[kept_rows], self.row_upper[kept_rows]
        return Template(count, matrix, *bounds, self.binary[kept_columns], columns, rows)


def _renumber(indices: dict[str, Ints]) -> tuple[Ints, dict[str, Ints]]:
    kept = np.unique(np.concatenate([[0], *(index.ravel() for index in indices.values())]))
    return kept, {name: np.searchsorted(kept, index) for name, index in indices.items()}


def _positions(components: Iterable[Any], order: list[Any], shapes: dict[str, tuple[int, ...]]) -> dict[str, Ints]:
    position = {id(item): place for place, item in enumerate(order, start=1)}
    arrays = {}
    for component in components:
        array = arrays[component.name] = np.zeros(shapes[component.name], dtype=np.int64)
        if items := dict(component.items()):
            array[tuple(np.array(list(items)).T)] = [position.get(id(item), 0) for item in items.values()]
    return arrays


def compile_template(declaration: Declaration) -> Template:
    model = declaration.model
    variables = list(model.component_objects(pyo.Var))
    # Costs come from each run. This objective only stops the compiler from dropping a column.
    model.every_column = pyo.Objective(expr=pyo.quicksum(item for var in variables for item in var.values()))
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM)
    sense, rhs = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, dtype=float)
    matrix = sparse.block_diag([sparse.csr_array((1, 1)), form.A], format="csr")
    matrix.sort_indices()
    return Template(
        count=declaration.count,
        matrix=matrix,
        row_lower=np.append(-np.inf, np.where(sense == BoundType.UPPER, -np.inf, rhs)),
        row_upper=np.append(np.inf, np.where(sense == BoundType.LOWER, np.inf, rhs)),
        binary=np.array([False, *(column.domain is pyo.Binary for column in form.columns)]),
        columns=_positions(variables, form.columns, declaration.shapes),
        rows=_positions(
            model.component_objects(pyo.Constraint), [row.constraint for row in form.rows], declaration.shapes
        ),
    )
