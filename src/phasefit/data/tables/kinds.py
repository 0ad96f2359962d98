"""The column that says which kind each row is."""

import re
from dataclasses import replace

import pandas as pd

from phasefit.data.checks import flag_rows
from phasefit.data.source import listed, quoted, rows_named
from phasefit.data.tables import vocabulary
from phasefit.data.tables.columns import Column
from phasefit.data.tables.headers import parse_header
from phasefit.data.tables.labels import texts
from phasefit.data.tables.parts import KIND
from phasefit.data.tables.row_kinds import (
    AZEOTROPE,
    ONLY_TWO_LIQUIDS,
    TWO_LIQUIDS,
    UNSTATED,
    USUAL_NAMES,
    RowKind,
    is_plain_word,
    kind_named,
)
from phasefit.errors import InputError

_OVERALL = re.compile(r"(?<![A-Za-z])z(?![a-z])")


def _names_kinds(column: Column, written: set[str], plain: int) -> bool:
    """Whether every cell is meant as a kind. A column of remarks may name one here and there."""
    if column.label == "kind":
        return True
    header = column.text.casefold()
    if header in vocabulary.OF_KINDS:
        kinds = {kind_named(text) for text in written}
        return bool(plain) or (len(kinds) > 1 and None not in kinds)
    return 2 * plain > len(written) and header not in vocabulary.OF_REMARKS


def _kinds_in(column: Column, rows: list[int], excluded: pd.Series) -> list[RowKind] | None:
    cells = texts(column, len(rows))
    written = set(cells) - {""}
    named = {text: kind_named(text) for text in written if is_plain_word(text)}
    if not _names_kinds(column, written, len(named)):
        return [named.get(text) or UNSTATED for text in cells] if named else None
    named = {text: kind_named(text) for text in written}
    for row, text, reason in zip(rows, cells, excluded, strict=True):
        if text and not named[text] and not reason:
            remedy = f"Write {USUAL_NAMES}, or mark the row in an 'excluded' column."
            if not any(named.values()):
                remedy += f" If the column names no kinds, say {column.remedy('ignore')}."
            raise InputError(
                f"row {row}, column {column.title!r}: {quoted(text)} is not a kind of row that we know. {remedy}"
            )
    return [named.get(text) or UNSTATED for text in cells]


def read_kinds(columns: list[Column], rows: list[int], excluded: pd.Series) -> list[RowKind]:
    """Each row's. Of several columns, as for a series and for its critical point, the more specific counts."""
    kinds = [UNSTATED] * len(rows)
    for column in columns:
        if column.label not in ("", "kind") or column.ignored or column.numeric:
            continue
        if not (found := _kinds_in(column, rows, excluded)):
            continue
        column.label, column.note = "kind", "names each row's kind"
        for index, (old, new) in enumerate(zip(kinds, found, strict=True)):
            if old.phases and new.phases and old.phases != new.phases:
                raise InputError(
                    f"row {rows[index]} is {old.name} by one column, but {new.name} by {column.title!r}. "
                    f"Correct it, or leave one out, as in {column.remedy('ignore')}."
                )
            best = max(old, new, key=lambda kind: (bool(kind.flag), bool(kind.phases), bool(kind.fraction)))
            kinds[index] = best._replace(fraction=best.fraction or old.fraction or new.fraction)
    is_all = {kind.name for kind in kinds} == {TWO_LIQUIDS.name}
    return [ONLY_TWO_LIQUIDS] * len(kinds) if is_all else kinds


def take_overall_composition(columns: list[Column], kinds: list[RowKind]) -> None:
    """At a bubble, dew or frost point, a sample's composition z is that of one phase."""
    headers = (parse_header(column.text) for column in columns if column.numeric and not column.label)
    others = [header for header in headers if header and header.name in ("x", "y")]
    if all(kind.fraction or kind.flag or kind == AZEOTROPE for kind in kinds) and not others:
        for column in columns:
            column.text = _OVERALL.sub("x", column.text) if column.numeric else column.text


def check_one_kind(columns: list[Column], kinds: list[RowKind]) -> None:
    """For a table of Henry constants, virial coefficients and the like, which cannot be parted by kind."""
    if len(names := dict.fromkeys(kind.name for kind in kinds if kind.name)) > 1:
        column = next(column for column in columns if column.label == "kind")
        raise InputError(
            f"column {column.title!r} names several kinds of row ({listed(names)}), but the table has no "
            f"compositions. Keep one kind in it, or if they are all one, say {column.remedy('ignore')}."
        )


def apply_kinds(frame: pd.DataFrame, chosen: dict[str, Column], warnings: list[str]) -> None:
    """In place, by its column KIND: give a lone composition to each row's phase, and flag what is not fitted."""
    kinds = frame[KIND]
    lone = {"x", "y"} & set(chosen)
    own, other = ("x", "y") if "x" in lone else ("y", "x")
    moved = kinds.map(lambda kind: kind.fraction == other)
    if len(lone) == 1 and moved.any():
        for prefix in ("", "u_"):
            if prefix + own in frame:
                frame[prefix + other] = frame[prefix + own].where(moved)
                frame[prefix + own] = frame[prefix + own].mask(moved)
            if prefix + own in chosen:
                chosen[prefix + other] = replace(chosen[prefix + own])
        warnings.append(
            f"Column {chosen[own].title!r} is the only composition, so in "
            f"{rows_named(frame.loc[moved, 'row'])} ({kinds[moved].iloc[0].name}) it is read as {other}."
        )
    for flag in dict.fromkeys(kind.flag for kind in kinds if kind.flag):
        flag_rows(frame, kinds.map(lambda kind: kind.flag) == flag, flag)
