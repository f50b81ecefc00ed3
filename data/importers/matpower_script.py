"""The statements of a MATPOWER case file: matrices, arithmetic on them, and conditions on constants."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from data.importers.common import read_text, refusal
from data.importers.matpower_arithmetic import NotArithmeticError, evaluate, subscripts
from data.series import Floats

_INDEX_NAMES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        (*range(1, 5), *range(1, 18)),
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        (*range(1, 11), *range(22, 26), *range(11, 22)),
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", (1, 2, *range(1, 6))),
}
"""What MATPOWER's functions of these names return, in order."""
_QUOTED_OR_COMMENT = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*|\.\.\..*""")
_ASSIGNMENT = re.compile(r"(?s)([A-Za-z][\w.]*)\s*([({].*?)?\s*([-+*/^]?)(?<![=~<>])=(?!=)(.*)")
_BLOCKS = ("if", "for", "while", "switch", "try")
_CURE = "Load it in MATPOWER and write it again with savecase."


@dataclass
class Script:
    """`needed` are the fields of the case that can't be left out if code that is not understood sets them."""

    source: Path
    needed: Container[str]
    struct: str = "mpc"
    values: dict[str, Floats] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    """Of each row of a field that is written out."""
    widths: dict[str, list[int]] = field(default_factory=dict)
    """Of the same rows. Short ones are filled with NaN."""
    fields: dict[str, None] = field(default_factory=dict)
    skipped_lines: list[int] = field(default_factory=list)

    def read(self) -> None:
        # For each open block, whether this part of it runs and whether an earlier part did. None: unknown.
        blocks: list[tuple[bool | None, bool | None]] = []
        for count, (line, text) in enumerate(_statements(self.source)):
            word, rest = re.findall(r"(?s)(\w*)(.*)", text)[0]
            runs = [each for each, _ in blocks]
            if word == "function":
                if count:
                    return
                self.struct = (re.findall(r"^\s*\[?\s*(\w+)\s*\]?\s*=", rest) or [self.struct])[0]
            elif word in _BLOCKS:
                if word == "for":
                    self.values.pop(rest.partition("=")[0].strip(" ("), None)
                blocks.append((self._holds(rest) if word == "if" else None, False))
            elif word in ("else", "elseif") and blocks:
                earlier = blocks.pop()
                taken = True if True in earlier else None if None in earlier else False
                now = self._holds(rest) if word == "elseif" else True
                blocks.append((False if taken else now if taken is False else None, taken))
            elif re.fullmatch(r"end(if|for|while|switch|function)?", text):
                blocks = blocks[:-1]
            elif False in runs:
                continue
            elif word == "return" and None not in runs:
                return
            else:
                self._statement(line, text, is_certain=None not in runs)

    def _holds(self, condition: str) -> bool | None:
        try:
            return bool(evaluate(condition, self.values).all())
        except NotArithmeticError:
            return None

    def _statement(self, line: int, text: str, *, is_certain: bool) -> None:
        if text == "define_constants":
            for names, numbers in _INDEX_NAMES.values():
                self._name_columns(names.split(), numbers)
        elif several := re.fullmatch(r"(?s)\[(.*?)\]\s*=\s*(\w*).*", text):
            targets = re.findall(r"[\w.~]+", _joined(several[1]))
            if several[2] in _INDEX_NAMES:
                self._name_columns(targets, _INDEX_NAMES[several[2]][1])
            else:
                for target in targets:
                    self._give_up(target, line, f'"{several[2]}" is a function')
        elif assignment := _ASSIGNMENT.fullmatch(text):
            target, index, operator, value = assignment.groups()
            if target.startswith(f"{self.struct}."):
                self.fields[target.split(".")[1]] = None
            try:
                if not is_certain:
                    raise NotArithmeticError("it is in a loop, or under a condition that is not a constant")
                value = f"{target}{index or ''} {operator} ({value})" if operator else value
                self._assign(target, index, value, line + text.count("\n", 0, assignment.start(4)))
            except NotArithmeticError as error:
                self._give_up(target, line, str(error))
        else:
            self.skipped_lines.append(line)

    def _name_columns(self, names: list[str], numbers: tuple[int, ...]) -> None:
        self.values |= {name: np.array([[float(number)]]) for name, number in zip(names, numbers, strict=False)}

    def _give_up(self, target: str, line: int, why: str) -> None:
        struct, _, name = target.partition(".")
        if struct == self.struct and (name in self.needed or (not name and self.fields)):
            raise refusal(f"changes its data by code, which is not run: {why}. {_CURE}", self.source, line)
        self.values.pop(target, None)

    def _assign(self, target: str, index: str | None, text: str, line: int) -> None:
        struct, _, name = target.partition(".")
        is_needed = struct == self.struct and name in self.needed
        if is_needed and not index and (written := re.fullmatch(r"\s*\[([^\[\]]*)\]\s*", text)):
            self._write_out(target, written[1], line)
        elif struct == self.struct and not is_needed:
            raise NotArithmeticError("it replaces the case")
        elif not index:
            self.values[target] = evaluate(_joined(text), self.values).copy()
            self.lines.pop(target, None)
            self.widths.pop(target, None)
        elif target not in self.values:
            raise NotArithmeticError(f'"{target}" has not been set')
        else:
            matrix, value = self.values[target], evaluate(_joined(text), self.values)
            where = subscripts(_joined(index), self.values, matrix)
            shape = matrix[where].shape
            if value.size != 1 and value.squeeze().shape != matrix[where].squeeze().shape:
                raise NotArithmeticError("its two sides differ in size")
            matrix[where] = value if value.size == 1 else value.reshape(shape)

    def _write_out(self, target: str, body: str, first_line: int) -> None:
        rows: list[list[float]] = []
        lines, carried = [], ""
        for line, text in enumerate(body.split("\n"), first_line):
            content, dots, _ = (carried + text).partition("...")
            carried = content + " " if dots else ""
            for row in () if dots else content.split(";"):
                if row.strip(", \t"):
                    found = self._rows(target, row, line)
                    rows += found
                    lines += [line] * len(found)
        width = max(map(len, rows), default=0)
        self.values[target] = np.array([row + [np.nan] * (width - len(row)) for row in rows]).reshape(len(rows), width)
        self.lines[target], self.widths[target] = lines, [len(row) for row in rows]

    def _rows(self, target: str, text: str, line: int) -> list[list[float]]:
        try:
            return [[float(value) for value in text.replace(",", " ").split()]]
        except ValueError:
            try:
                return list(evaluate(f"[{text}]", self.values).tolist())
            except NotArithmeticError as error:
                raise refusal(f"{target} must hold plain numbers or arithmetic: {error}.", self.source, line) from None


def _joined(text: str) -> str:
    return text.replace("...\n", " ").strip().replace("\n", ";")


def _statements(source: Path) -> Iterator[tuple[int, str]]:
    """Each with its first line. Comments are gone, and quoted text is empty."""
    text = read_text(source, has_names=False)
    text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", lambda block: "\n" * block[0].count("\n"), text)
    text = _QUOTED_OR_COMMENT.sub(lambda found: {"%": "", "#": "", ".": "..."}.get(found[0][0], "''"), text) + "\n"
    outside, inside = re.compile(r"\.\.\.\n|[][(){};,\n]"), re.compile(r"[][(){}]")
    start, at, depth, line = 0, 0, 0, 1
    while mark := (inside if depth else outside).search(text, at):
        at = mark.end()
        depth = max(depth + (mark[0] in "[({") - (mark[0] in "])}"), 0)
        if mark[0] in ";,\n":
            parts = re.split(r"^(else|try)\s+", text[start : mark.start()].strip())
            yield from ((line, part) for part in parts if part)
            start, line = at, line + text.count("\n", start, at)
    if statement := text[start:].strip():
        name = statement.partition("=")[0].strip()[:40]
        raise refusal(f"{name} is not a matrix of numbers closed by ].", source, line)
