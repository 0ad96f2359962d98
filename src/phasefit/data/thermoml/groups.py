"""Which of a file's data sets belong together, and which of them were asked for."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from phasefit.data.options import ReadOptions, System
from phasefit.data.source import listed, plural
from phasefit.data.thermoml.document import Compound, DataSet, Report
from phasefit.data.thermoml.kinds import OfASolidSolution, Reading, Unusable, checked_states, interpret
from phasefit.data.thermoml.mixtures import mixture_reading
from phasefit.data.thermoml.substances import name_of
from phasefit.errors import InputError

_STABLE = ("Crystal", "Crystal 1", "Crystal of unknown type")


class Usable(NamedTuple):
    data: DataSet
    reading: Reading
    system: System
    others: tuple[str, ...] = ()

    @property
    def components(self) -> list[str]:
        return [name for name in (*self.system.reversed(), *self.others) if name]

    def __str__(self) -> str:
        if self.others:
            return f"{self.reading.kind} of {' + '.join(self.components)}"
        form = f" ({self.form.lower()})" if self.form else ""
        return f"{self.reading.kind} of {self.system if self.system.solvent else self.system.solute}{form}"

    @property
    def form(self) -> str:
        """The crystal's name, unless it is the usual one."""
        solid = self.reading.solid
        return solid.name if solid and solid.name not in _STABLE else ""

    @property
    def group(self) -> tuple[object, ...]:
        """What is the same in sets that are read as one table. Two forms of a crystal never are."""
        form = (self.form, self.reading.solid and self.reading.solid.compound) if self.form else ""
        return (
            self.reading.kind,
            frozenset(self.system) if self.reading.either_way else self.system,
            form,
            self.others,
        )

    def turned(self) -> "Usable":
        assert self.reading.solvent
        reading = self.reading._replace(solute=self.reading.solvent, solvent=self.reading.solute)
        return Usable(self.data, reading, self.system.reversed())


def sets_named(sets: Iterable[Usable], most: int = 40) -> str:
    return listed((f"set {found.data.number} ({found})" for found in sets), most)


class Sorted(NamedTuple):
    """A file's data sets by their numbers: those that can be read, and why the others cannot."""

    usable: dict[int, Usable]
    unusable: dict[int, str]

    def by_reason(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, reason in self.unusable.items():
            numbers.setdefault(reason, []).append(number)
        return numbers

    def reasons(self) -> list[str]:
        return [
            f"{plural('set', len(sets))} {listed(sets, 40)}: {reason}"
            for reason, sets in self.by_reason().items()
        ]


def sort_sets(report: Report, options: ReadOptions) -> Sorted:
    readings, unusable, mixed = {}, {}, []
    for data in report.sets:
        try:
            if len(data.components) > 2:
                reading = mixture_reading(data, checked_states(data), _in_order(data, report, options))
            else:
                reading = interpret(data, options.kinds)
            if reading.on_request and data.number not in options.sets:
                raise Unusable(
                    f"it is the {reading.kind} of one substance, which is fitted only if --data-set names it"
                )
            readings[data.number] = reading
        except Unusable as reason:
            unusable[data.number] = str(reason)
            if isinstance(reason, OfASolidSolution):
                mixed.append(set(data.components))
    compounds = {compound for number in readings for compound in report.sets[number - 1].components}
    formulas = Counter(compound.formula for compound in compounds)
    names = {each: name_of(each, formulas[each.formula] > 1, options) for each in compounds}
    given, usable = System(*options.roles()), {}
    for number, reading in readings.items():
        data = report.sets[number - 1]
        found = Usable(
            data, reading, System(names[reading.solute], names[reading.solvent] if reading.solvent else None)
        )
        found = found._replace(others=tuple(names[item] for item in reading.others))
        if reading.solid and not reading.solid.compound and set(data.components) in mixed:
            unusable[number] = "its solid is a solid solution by another of the sets, which we do not model"
        elif reading.either_way and not found.system.fits(given) and found.system.reversed().fits(given):
            usable[number] = found.turned()
        else:
            usable[number] = found
    return Sorted(usable, dict(sorted(unusable.items())))


def _in_order(data: DataSet, report: Report, options: ReadOptions) -> list[Compound]:
    """As the user lists them, or else as the file's first set of these components does."""
    names = {name_of(compound, False, options): compound for compound in data.components}
    if names.keys() == set(wanted := list(map(options.species, options.components))):
        return [names[name] for name in wanted]
    return next(other.components for other in report.sets if set(other.components) == set(data.components))


def grouped(chosen: list[Usable]) -> list[list[Usable]]:
    """Each group has the solute of its first set."""
    groups: dict[object, list[Usable]] = {}
    for found in chosen:
        group = groups.setdefault(found.group, [])
        group.append(found.turned() if group and found.system != group[0].system else found)
    return list(groups.values())


def choose(sets: Sorted, options: ReadOptions) -> list[list[Usable]]:
    given, (usable, unusable) = System(*options.roles()), sets

    def fits(found: Usable) -> bool:
        if options.is_multicomponent:
            return found.components == list(map(options.species, options.components))
        if found.others:
            return not any(given) and not options.require
        # A pure substance may be asked for in either role.
        pure = not found.system.solvent and {given.solute, given.solvent} - {None} == {found.system.solute}
        supplied = (
            {*found.reading.fields, "y"} if "p_partial" in found.reading.fields else found.reading.fields
        )
        return (pure or found.system.fits(given)) and all(name in supplied for name in options.require or ())

    offer = sets_named(usable.values())
    for number in options.sets:
        if number in unusable:
            raise InputError(f"set {number} is not usable: {unusable[number]}. Usable: {offer or 'none'}.")
        if number not in usable:
            raise InputError(f"there is no set {number}. Choose with --data-set N from: {offer or 'none'}.")
        if not fits(usable[number]):
            raise InputError(
                f"set {number} is the {usable[number]}, not what was asked for. "
                "Check --data-set, --solute and --solvent."
            )
    if options.sets:
        return _of_one_form(grouped([usable[number] for number in dict.fromkeys(options.sets)]))
    if not usable:
        reasons = "; ".join(sets.reasons()) or "it has none"
        raise InputError(
            f"no data set is usable ({reasons}). Use another file, or enter the data as a table."
        )
    groups = grouped([found for found in usable.values() if fits(found)])
    if not groups:
        raise InputError(
            f"no usable set is what was asked for. Check --solute and --solvent against: {offer}."
        )
    asked = [
        group for group in groups if group[0].reading.gives_way and group[0].reading.phases == options.phases
    ]
    others = [group for group in groups if not group[0].reading.gives_way]
    groups = asked or (others if len(others) == 1 else groups)
    # One table of these kinds is taken without asking, whatever else the file has, since users' scripts rely on it.
    first = [
        group
        for group in groups
        if not group[0].reading.phases and not {"B", "y"} <= set(group[0].reading.fields)
    ]
    if len(groups) > 1 and len(first) != 1:
        offer = sets_named(found for group in groups for found in group)
        raise InputError(
            f"it has several usable data sets: {offer}. "
            "Choose with --data-set N, --components, or --solute and --solvent."
        )
    return first or groups


def _of_one_form(groups: list[list[Usable]]) -> list[list[Usable]]:
    forms: dict[object, Usable] = {}
    for found in (found for group in groups for found in group if found.reading.solid):
        assert found.reading.solid
        other = forms.setdefault(found.reading.solid.compound or found.reading.solute, found)
        if other.form != found.form:
            raise InputError(
                f"sets {other.data.number} and {found.data.number} are of different forms of one solid, "
                "which do not share a curve. Fit them one at a time."
            )
    return groups
