"""What a fit is of: its system, its model and its rows."""

from collections.abc import Iterable

from phasefit.data.dataset import Dataset
from phasefit.data.source import listed, plural
from phasefit.results.fit_summary import DatasetSummary, FitSummary, SubstanceUsed

_MOST_NAMED = 3


def systems(tables: Iterable[Dataset | DatasetSummary], substances: Iterable[SubstanceUsed] = ()) -> str:
    """Such as "ethanol + water". A CAS number gives way to a name, and plain numbers go by their table."""
    names = {item.label: item.name for item in substances if item.label == item.cas and item.name}
    each = (" + ".join(names.get(name, name) for name in components(item)) or item.id for item in tables)
    return listed(dict.fromkeys(each), _MOST_NAMED)


def components(table: Dataset | DatasetSummary) -> tuple[str, ...]:
    """Of a binary, first the one whose fraction x is."""
    return tuple(
        table.components if len(table.components) > 2 else filter(None, (table.solute, table.solvent))
    )


def row_count(summary: FitSummary) -> int:
    """A result that did not record it has as many as the longest observable of each table."""
    longest: dict[tuple[object, ...], int] = {}
    for item in sorted(summary.datasets, key=lambda item: item.n_points):
        longest[item.id, components(item)] = item.n_points
    return summary.n_rows or sum(longest.values())


def rows(count: int) -> str:
    return f"{count:,} {plural('row', count)}"


def subject(summary: FitSummary) -> str:
    """One sentence, below the title."""
    tables = summary.datasets
    models = " and ".join(dict.fromkeys(item.model for item in tables))
    laboratories = len({own.name for item in tables for own in item.laboratories})
    words = [models, "fitted to" if summary.model_parameters else "compared with"]
    words.append(rows(row_count(summary)))
    if any(item.solute for item in tables) and systems(tables) not in summary.title:
        words.append(f"of {systems(tables)}")
    if laboratories:
        words.append(f"from {laboratories} laboratories")
    words.append(f"in {listed(list(dict.fromkeys(item.id for item in tables)), _MOST_NAMED)},")
    return " ".join([*words, "by least squares and MCMC." if summary.sampler else "by least squares only."])


def naming(text: str, tables: Iterable[Dataset | DatasetSummary]) -> str:
    """A label with the substance's name for "solute", which suits neither of two liquids that mix."""
    solutes = {item.solute for item in tables}
    return named_solute(text, solutes.pop() if len(solutes) == 1 else None)


def named_solute(text: str, solute: str | None) -> str:
    """
    >>> named_solute("solute mole fraction in the gas", "ethanol")
    'mole fraction of ethanol in the gas'
    """
    return text.replace("solute mole fraction", f"mole fraction of {solute}") if solute else text
