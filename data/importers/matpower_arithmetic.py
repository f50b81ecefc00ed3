"""The arithmetic that MATPOWER's case files use. It is parsed here, and no text is ever run as code."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from data.series import Floats

_TOKEN = re.compile(
    r"(\s*)((?:\d+\.(?![*/^])\d*|\.?\d+)(?:[eE][+-]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.[*/^]|[=~<>]=|\S)"
)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_COMPARISONS = {"==": np.equal, "~=": np.not_equal, "<": np.less, ">": np.greater}
_COMPARISONS |= {"<=": np.less_equal, ">=": np.greater_equal}
_MOST_CELLS = 20_000_000


class NotArithmeticError(ValueError):
    """Says what stands in the way."""


def evaluate(text: str, names: Mapping[str, Floats]) -> Floats:
    """The value, as a matrix."""
    return _parsed(text, names, _Parser.expression)


def subscripts(text: str, names: Mapping[str, Floats], matrix: Floats) -> Any:
    """`(rows, columns)` as an index of the matrix."""
    return _parsed(text, names, lambda parser: parser.subscripts(matrix))


def _parsed(text: str, names: Mapping[str, Floats], read: Callable[["_Parser"], Any]) -> Any:
    parser = _Parser(text, names)
    try:
        with np.errstate(all="ignore"):
            value = read(parser)
    except RecursionError:
        raise NotArithmeticError("its brackets are nested too deeply") from None
    parser.expect("")
    return value


class _Parser:
    """Recursive descent, with MATLAB's order of operators."""

    def __init__(self, text: str, names: Mapping[str, Floats]) -> None:
        self._tokens: list[tuple[str, str]] = [*_TOKEN.findall(text), ("", ""), ("", "")]
        self._at, self._names = 0, names
        self._in_list = False
        """Between square brackets, where a space can part two values."""

    def _take(self, *wanted: str) -> str | None:
        if (token := self._tokens[self._at][1]) not in wanted:
            return None
        self._at += 1
        return token

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            found = self._tokens[self._at][1]
            raise NotArithmeticError(f'"{found}" is not understood there' if found else "it ends too soon")

    def expression(self) -> Floats:
        value = self._range()
        while sign := self._take(*_COMPARISONS):
            value = _combined(_COMPARISONS[sign], value, self._range())
        return value

    def _range(self) -> Floats:
        first = self._sum()
        if not self._take(":"):
            return first
        last = self._sum()
        if first.size != 1 or last.size != 1 or not abs(last.item() - first.item()) < _MOST_CELLS:
            raise NotArithmeticError("a range needs two numbers, not too far apart")
        return np.arange(first.item(), last.item() + 1e-9)[None]

    def _sum(self) -> Floats:
        value = self._product()
        # [1 -2] is two values, and [1 - 2] is one.
        while not (self._in_list and self._tokens[self._at][0] and not self._tokens[self._at + 1][0]):
            if not (sign := self._take("+", "-")):
                break
            value = _combined(np.add if sign == "+" else np.subtract, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while sign := self._take("*", "/", ".*", "./"):
            other = self._signed(self._power)
            if other.size > 1 and (sign == "/" or (sign == "*" and value.size > 1)):
                raise NotArithmeticError(f'"{sign}" of two matrices is not worked out')
            value = _combined(np.multiply if "*" in sign else np.divide, value, other)
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        if not (sign := self._take("+", "-", "~")):
            return operand()
        value = self._signed(operand)
        return 1.0 * (value == 0) if sign == "~" else -value if sign == "-" else value

    def _power(self) -> Floats:
        value = self._operand()
        while sign := self._take("^", ".^"):
            other = self._signed(self._operand)
            if sign == "^" and value.size * other.size > 1:
                raise NotArithmeticError('"^" of a matrix is not worked out')
            value = _combined(np.power, value, other)
        return value

    def _operand(self) -> Floats:
        token = self._tokens[self._at][1]
        if self._take("["):
            return self._within(self._list, "]")
        if self._take("("):
            return self._within(self.expression, ")")
        if not re.match(r"\.?\d|[A-Za-z]", token):
            raise NotArithmeticError(f'"{token}" is not understood there' if token else "it ends too soon")
        self._at += 1
        if not token[0].isalpha():
            return np.array([[float(token)]])
        space, following = self._tokens[self._at]
        called = following == "(" and not (self._in_list and space)
        if token in self._names:
            value = self._names[token]
            return value[self.subscripts(value)] if called else value
        if token in _FUNCTIONS and self._take("("):
            return np.asarray(_FUNCTIONS[token](self._within(self.expression, ")")))
        if token in _CONSTANTS:
            return np.array([[_CONSTANTS[token]]])
        raise NotArithmeticError(f'"{token}" is not a number that the file has set')

    def _within(self, read: Callable[[], Floats], closer: str) -> Floats:
        outer, self._in_list = self._in_list, closer == "]"
        value = read()
        self._in_list = outer
        self.expect(closer)
        return value

    def _list(self) -> Floats:
        rows: list[list[Floats]] = [[]]
        while self._tokens[self._at][1] != "]":
            if self._take(";"):
                rows.append([])
            elif not self._take(","):
                rows[-1].append(self.expression())
                if self._tokens[self._at][0] == "" and self._tokens[self._at][1] not in (",", ";", "]"):
                    self.expect("]")
        if sum(part.size for row in rows for part in row) > _MOST_CELLS:
            raise NotArithmeticError("it is too large")
        try:
            return np.block([row for row in rows if row])
        except ValueError:
            raise NotArithmeticError("its values do not make a matrix") from None

    def subscripts(self, matrix: Floats) -> Any:
        self.expect("(")
        names, outer, self._in_list, picked = self._names, self._in_list, False, []
        for size, closer in zip(matrix.shape, ",)", strict=True):
            self._names = {**names, "end": np.array([[float(size)]])}
            start, every = self._at, np.arange(1, size + 1)
            positions = every if self._take(":") else self.expression().ravel()
            if any(token in (*_COMPARISONS, "~") for _, token in self._tokens[start : self._at]):
                raise NotArithmeticError("rows and columns are not picked by a condition")
            if not np.isin(positions, every).all():
                raise NotArithmeticError("it names a row or a column that is not there")
            picked.append(positions.astype(int) - 1)
            self.expect(closer)
        self._names, self._in_list = names, outer
        if len(picked[0]) * len(picked[1]) > _MOST_CELLS:
            raise NotArithmeticError("it is too large")
        return np.ix_(*picked)


def _combined(operation: Any, one: Floats, other: Floats) -> Floats:
    if 1 not in (one.size, other.size) and one.shape != other.shape:
        raise NotArithmeticError("its matrices differ in size")
    return np.asarray(operation(one, other), dtype=float)
