"""Real data, split into rows that a fit sees and rows that it must predict, for `make priors` and `make holdout`."""

import hashlib
import tarfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import phasefit
from phasefit.data.options import ReadOptions
from phasefit.data.reading import tables_in
from phasefit.data.source import File
from phasefit.measurements.registry import KINDS

OUTSIDE = Path(__file__).parents[3] / "shared" / "outside"
FOLDS = 2
MOST_FITTED, MOST_ASKED, MOST_TOGETHER = 80, 15, 120
FEWEST, MOST_TIE_LINES = 4, 24  # rows of two liquids that are fitted
HYDROGEN = {"model": "multifluid", "free": ["gammaT", "psub_scale", "psub_slope"]}
NITROGEN = {"model": "peng-robinson", "solute": "CO2", "solvent": "N2"}
# The weight of a system of the archive; and that where the family has screened systems, which it outnumbers.
UNSCREENED, BESIDE_SCREENED = 0.4, 0.1
BAR = 1 / 1.01325  # atm


class Split(NamedTuple):
    system: str
    fitted: pd.DataFrame | Path
    unseen: pd.DataFrame  # in the units of `phasefit.check`
    settings: dict
    quantity: str = "y"
    given: tuple = ("T_K", "p_atm")
    same_laboratory: bool = False
    sets_the_scale: bool = False  # of another laboratory's errors, in a family that has no screened data
    in_its_own_solvent: bool = False  # the unseen rows name it
    screened: bool = True  # somebody has weeded out the wrong tables
    weight: float = 1.0  # in learning the priors
    blind: bool = False  # to a published Henry constant, so as to stand for a gas that has none

    @property
    def fold(self):
        return fold_of(self.system)


def fold_of(system):
    """A system is in one fold, whichever collection it comes from."""
    return hashlib.sha256(system.encode()).digest()[0] % FOLDS


def without_fold(fold):
    return Path(__file__).with_name(f"priors-without-fold-{fold}.csv")


def with_priors(path):
    """A context in which phasefit takes that table for its own."""
    return mock.patch("phasefit.data.priors.SHIPPED", path)


def system_of(*names):
    return " ".join(sorted(phasefit.find_species(name).cas for name in names))


def spread(rows, most):
    return rows.iloc[np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))]


def from_one_laboratory(rows, system, settings, columns, quantity, given, rank=0):
    """The largest laboratory is fitted, or with `rank` a lesser one, and predicts the others."""
    sizes = rows["lab"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    if len(sizes) < max(2, rank + 1) or (rank and sizes.iloc[rank] < 8):
        return []
    own = rows["lab"] == sizes.index[rank]
    unseen = pd.concat(spread(part, MOST_ASKED) for _, part in rows[~own].groupby("lab"))
    fitted = spread(rows[own], MOST_FITTED)[columns].dropna(axis=1, how="all")
    return [Split(system, fitted, unseen, settings, quantity, given)]


def benchmark_systems(outside):
    """Each binary of Jaubert et al. (2020): its key, its settings, and its rows without the pure ends."""
    for _, rows in pd.read_csv(outside / "benchmark" / "vle.csv").groupby("sheet"):
        first, rows = rows.iloc[0], rows[rows["x1"].between(0, 1, "neither")]
        rows = rows.rename(columns={"x1": "x", "y1": "y"}).assign(p_atm=BAR * rows["p_bar"])
        yield " ".join(sorted([first.cas1, first.cas2])), {"solute": first.cas1, "solvent": first.cas2}, rows


def benchmark(outside, rank=0):
    columns = ["T_K", "p_bar", "x", "y"]
    return [
        split
        for system, settings, rows in benchmark_systems(outside)
        for split in from_one_laboratory(rows, system, settings, columns, "p_bubble", ("T_K", "x"), rank)
    ]


def all_laboratories(outside, most=MOST_TOGETHER):
    """Each system's rows together, with nothing left to predict."""
    return [
        Split(
            system,
            spread(rows, most)[["lab", "T_K", "p_bar", "x", "y"]].dropna(axis=1, how="all"),
            rows[:0],
            settings,
        )
        for system, settings, rows in benchmark_systems(outside)
    ]


def _archive(outside, name):
    """Each system with several papers, and each paper as a laboratory."""
    table = pd.read_csv(outside / "archive" / f"{name}.csv.gz").rename(columns={"doi": "lab", "x1": "x"})
    table = table.assign(p_atm=table["p_kPa"] * BAR / 100) if "p_kPa" in table else table
    for _, rows in table.groupby("system"):
        first = rows.iloc[0]
        rows = rows[rows["x"].between(0, 1, "neither")] if "x" in rows else rows
        if rows["lab"].nunique() > 1:
            yield (
                " ".join(sorted([first.cas1, first.cas2])),
                {"solute": first.cas1, "solvent": first.cas2},
                rows,
            )


def archived_bubble_points(outside):
    columns = ["T_K", "p_atm", "x"]
    return [
        split._replace(screened=False, weight=BESIDE_SCREENED)
        for system, settings, rows in _archive(outside, "bubble_points")
        for split in from_one_laboratory(
            rows, system, settings | {"phases": "vapour-liquid"}, columns, "p_bubble", ("T_K", "x")
        )
    ]


def heats_of_mixing(outside):
    columns = ["T_K", "x", "hE_J_mol"]
    return [
        split._replace(screened=False, weight=UNSCREENED)
        for system, settings, rows in _archive(outside, "excess_enthalpies")
        for rank in (0, 1)
        for split in from_one_laboratory(
            rows[~(rows["p_atm"] > 2)], system, settings, columns, "hE", ("T_K", "x"), rank
        )
    ]


def infinite_dilution(outside):
    found = []
    for system, names, rows in _archive(outside, "infinite_dilution"):
        for dilute, own in rows.groupby("dilute"):
            turned = {"solute": names["solvent"], "solvent": names["solute"]}
            settings = turned if dilute == 2 else names
            found += from_one_laboratory(own, system, settings, ["T_K", "gamma_inf"], "gamma_inf", ("T_K",))
    return [split._replace(screened=False, weight=UNSCREENED) for split in found]


def gases_in_water(outside):
    """Each of a gas's five largest isotherms below 450 K predicts the other temperatures, from 5 to 300 bar."""
    table, found = pd.read_csv(outside / "gases_in_water.csv", comment="#"), []
    table = table[table["p_bar"].between(5, 300) & (table["T_K"] <= 450)].assign(p_atm=BAR * table["p_bar"])
    for gas, rows in table.groupby("solute"):
        isotherms = sorted(rows.groupby(["lab", rows["T_K"].round()]), key=lambda pair: -len(pair[1]))
        for (_, T), fitted in isotherms[:5]:
            unseen = spread(rows[(rows["T_K"] - T).abs() > 5], 40)
            settings = {"solute": gas, "solvent": "water"}
            found.append(Split(system_of(gas, "water"), fitted[["T_K", "p_bar", "x"]], unseen, settings, "x"))
    return found


def shipped(name, coldest=0):
    return phasefit.load_dataset(name).query("excluded == '' and T_K >= @coldest")


def sonntag(outside):
    return pd.read_csv(outside / "co2_in_n2_sonntag_1960.csv", comment="#").rename(columns={"y_CO2": "y"})


def each_series(system, rows, column, settings):
    return [
        Split(system, rows[rows[column] != level], part, settings, same_laboratory=True)
        for level, part in rows.groupby(column)
    ]


def above(system, rows, level, settings):
    low = rows["p_atm"] <= level
    return Split(system, rows[low], rows[~low], settings, same_laboratory=True)


def dokoupil(solid, coldest):
    rows = shipped(f"dokoupil1955/h2-{solid.lower()}", coldest)
    return each_series(system_of(solid, "H2"), rows, "source", HYDROGEN)


def ewald():
    """No prior was learned from these."""
    tables = {number: shipped(f"ewald1955/table{number}") for number in range(3, 7)}
    return [
        above(f"Ewald {number}", rows, rows["p_atm"].median(), {"model": "lj-virial"})
        for number, rows in tables.items()
    ]


def sonntag_isotherms(outside):
    return each_series(system_of("CO2", "N2"), sonntag(outside), "T_K", NITROGEN)


def sonntag_compressed(outside):
    return [above(system_of("CO2", "N2"), sonntag(outside), 50, NITROGEN)]


def freeze_out(outside):
    """Each laboratory's compositions from all the other laboratories' rows, in each solvent."""
    table, found = pd.read_csv(outside / "co2_freeze_out_in_methane.csv"), []
    for (lab, equilibrium, N2), unseen in table.groupby(["lab", "equilibrium", "N2_in_solvent"]):
        unseen = unseen.assign(
            p_atm=BAR * unseen["p_bar"], solvent=f"CH4={1 - N2:g},N2={N2:g}" if N2 else "CH4"
        )
        # A three-phase line can be asked for by T alone only in a pure solvent, and only for its liquid and its p.
        by_T = None if N2 else {"SLV-liquid": "x", "SLV-pT": "p_bubble"}.get(equilibrium)
        quantity, given = (by_T, ("T_K",)) if by_T else ("y", ("T_K", "p_atm"))
        settings, others = {"solute": "CO2", "solvent": "CH4"}, table[table["lab"] != lab]
        split = Split(system_of("CO2", "CH4"), others, unseen, settings, quantity, given)
        found.append(split._replace(in_its_own_solvent=True))
    return found


def solubility_curves(outside, scratch):
    """The colder half of a solubility in a liquid predicts the warmer.

    It is every set of the ThermoML sample with eight or more rows, below 2 atm, whose x stays under 0.7 and
    rises with T (a correlation above 0.7).
    """
    with tarfile.open(outside / "thermoml-sample.tgz") as archive:
        for member in archive:
            (scratch / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    found = []
    for path in sorted(scratch.glob("*.xml")):
        for table in tables_in(File(path.name, path.read_bytes()), ReadOptions(KINDS)):
            if len(table.sets) != 1 or not table.kind.startswith("solid-liquid"):
                continue
            rows = phasefit.check(path, sets=list(table.sets)).query("excluded == ''")
            level = "p_atm" not in rows or rows["p_atm"].max() < 2
            if len(rows) >= 8 and level and rows["x"].max() < 0.7 and rows["x"].corr(rows["T_K"]) > 0.7:
                middle, given = rows["T_K"].median(), tuple(name for name in ("T_K", "p_atm") if name in rows)
                settings = {"sets": list(table.sets), "where": f"T_K<={middle}", "observables": "x"}
                # One paper's curves are mostly of one solid, so they stay together.
                found.append(Split(path.stem, path, rows[rows["T_K"] > middle], settings, "x", given, True))
    return found


def every_trace(outside):
    """Each solute at infinite dilution in each solvent, with nothing left to predict."""
    table = pd.read_csv(outside / "archive" / "infinite_dilution.csv.gz")
    found = []
    for (first, second, dilute), rows in table.groupby(["cas1", "cas2", "dilute"]):
        solute, solvent = (first, second) if dilute == 1 else (second, first)
        found.append(
            Split(" ".join(sorted([first, second])), rows, rows[:0], {"solute": solute, "solvent": solvent})
        )
    return found


def _as_understood(chosen, columns):
    """With the unseen rows as a fit would have them: by branch, or with their middles. Rows it refuses are left out."""
    for split in chosen:
        try:
            both = pd.concat([split.fitted, split.unseen[split.fitted.columns]], ignore_index=True)
            rows = phasefit.check(both, **split.settings)
        except phasefit.InputError:
            continue
        if "x1_I" in rows:  # the papers may call either liquid the first
            first, second = (list(rows.filter(regex=rf"^x\d_{liquid}$")) for liquid in ("I", "II"))
            own = split.fitted.iloc[rows["row"][rows["row"] <= len(split.fitted)] - 1]
            apart = [
                np.abs(rows[first][: len(own)].to_numpy() - own[names].to_numpy()).sum()
                for names in (first, second)
            ]
            if apart[1] < apart[0]:
                rows = rows.rename(columns=dict(zip(first + second, second + first, strict=True)))
        rows = rows[(rows["row"] > len(split.fitted)) & (rows["excluded"] == "")].filter(regex=columns)
        yield split._replace(unseen=rows, screened=False, weight=UNSCREENED, sets_the_scale=True)


def mutual_solubilities(outside):
    chosen = [
        split
        for system, settings, rows in _archive(outside, "two_liquids")
        for rank in (0, 1)
        for split in from_one_laboratory(
            rows[~(rows["p_atm"] > 10)],
            system,
            settings | {"phases": "liquid-liquid"},
            ["T_K", "x"],
            "x_I",
            ("T_K",),
            rank,
        )
        if len(split.fitted) >= FEWEST
    ]
    return list(_as_understood(chosen, "^(T_K|x_I+)$"))


def tie_lines(outside):
    table = (
        pd.read_csv(outside / "archive" / "tie_lines.csv.gz").drop_duplicates().rename(columns={"doi": "lab"})
    )
    columns, chosen = ["T_K", *table.filter(regex=r"^x\d")], []
    for system, rows in table.groupby("system"):
        names = rows.iloc[0][["cas1", "cas2", "cas3"]].tolist()
        rows = rows[(rows[["cas1", "cas2", "cas3"]] == names).all(axis=1)]
        found = from_one_laboratory(
            rows, system, {"components": names}, columns, "x1_I", ("T_K", "z1", "z2", "z3")
        )
        chosen += [
            split._replace(fitted=spread(split.fitted, MOST_TIE_LINES))
            for split in found
            if len(split.fitted) >= FEWEST
        ]
    return list(_as_understood(chosen, r"^(T_K|[xz]\d.*)$"))
