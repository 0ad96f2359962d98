"""The words that headers are made of, in lower case."""

import re

from phasefit.data.quantities import QUANTITIES, TWO_LIQUIDS


def _set(words: str) -> set[str]:
    return set(words.split())


SI = {name: quantity.si for name, quantity in QUANTITIES.items()} | {"p_partial": "Pa"}
LABELS = {name: quantity.label for name, quantity in QUANTITIES.items()} | {"p_partial": "partial pressure"}

# "fraction" is a mole fraction in either phase; "composition" needs a unit to show that it is one.
_NAMES = {name: item.headers for name, item in QUANTITIES.items() if item.headers} | {
    "p_partial": "partial pressure, p partial, partial p, pp",
    "fraction": "mole fraction, mol fraction, molar fraction, molefraction, mole frac, mol frac, molfrac, "
    "amount fraction, gas mole fraction, vapor mole fraction, vapour mole fraction, liquid mole fraction",
    "composition": "solubility, concentration, conc, composition, content, values",
}
# The two liquids are told by their capitals, since x_i is any component's x.
NAMES = {name.lower().replace("_", " "): name for name in QUANTITIES if name not in TWO_LIQUIDS} | {
    name: quantity for quantity, names in _NAMES.items() for name in names.split(", ")
}
OF_A_SPECIES = _set("y x p_partial H V B p_sub gamma_inf")

FILLERS = _set("of in the exp expt exptl experimental obs observed meas measured total tot abs absolute")
LIQUID = _set("liquid liq")
PHASES = LIQUID | _set("gas vapor vapour vap phase")
ON_MOLES = _set("mole mol molar fraction frac solute y dimensionless basis")
SPARE = {
    "T": _set("frost point fp f"),
    "hE": _set("m"),
    "V": _set("inf infinity ∞"),
    "H": _set("inf ∞ mole fraction basis scale"),
}
BY_VOLUME_WORDS = _set("vol volume volumetric v by fraction frac")
OF_A_UNIT = re.compile(
    r"pp\w\w?|x\d+|\d{3,}|vol\w*|\w?mol\w*|permil+e?|per|[mk]?[gl]|m|loading|v|w|wt|mass|weight|vac|vacuum|ratio"
)
# Each says that a pressure is above the atmosphere's; the first group names the pressure too.
GAUGE = re.compile(
    r"(?i)(?<![^\W_])(?:(over[ _-]?pressure|(?:ü|ue)berdruck|p ?- ?p_?(?:atm|amb))"
    r"|gauge|gage|rel|relative|eff|effective|excess|manometric|above[ _](?:atmospher\w+|ambient))(?![^\W_])"
)
EXPLICIT = re.compile(
    r"(?i)(?<![a-z])(?:abs|absolute|bara|psia|[kM]Paa|a|\w?mol(?:e|ar|efraction|frac)?)(?![a-z])"
)
NOT_MEASURED = _set(
    "calc calcd calculated cal model pred predicted fit fitted ideal theory smoothed lit ref "
    "ln log log10 lg min max dev deviation residual ratio diff"
)

STATES_UNCERTAINTY = re.compile(
    r"(?i:uncertaint(?:y|ies)\b.{0,200}\d)|(?<![A-Za-z])[uU]_?\w{0,3} ?\(\w+\) ?="
)
UNIT_LIKE = re.compile(
    r"(?i)[(\[].*[a-z°%].*[)\]]|mole?[ _.]*frac\w*\.?|(?:wt|mass|vol)\.? ?%|ppmw|mg/kg|1/K|K\^?-1"
)
UNCERTAINTY_LIKE = re.compile(
    r"(?i:(?<![a-z])(?:err|error|errors|unc|uncert\w*|sigma|sd|std|stdev|stderr|se|ci|delta|accuracy"
    r"|precision|tolerance|u\d*|standard deviation)(?![a-z]))|[±σΔδ]|\+/?-|(?i:^[du]_?[tpxyhb](?![a-z]))"
)
ONE_NAME = re.compile(
    r"(?i)(?!(?:pp\w\w?|x\d+|vol|volume|\w?mol|molar\w+|mass|weight|permil+e?)$)(?:[\d,]+-)?[^\W\d_][\w-]{2,}"
)
_ELEMENT = "(?:He|Ne|Ar|Kr|Xe|Rn|Cl|Br|Si|Hg|[HDCNOFSI])"
_FORMULA = re.compile(rf"(?:{_ELEMENT}(?:[1-9]\d?)?)+")
_COMMON = _set("he ne ar kr xe h2 d2 n2 o2 co co2 ch4 n2o h2o h2s c2h2 c2h4 c2h6")

TITLES = "title of the block"  # the header that we give them
# Headers of the columns that hold text, and what each is read as.
LABEL_COLUMNS = {name: name for name in ("sample", "flags", "excluded", "pair", "solute", "solvent")} | {
    "exclude": "excluded",
    **{
        f"{word}[{index}]": f"component {index}"
        for word in ("fluid", "component", "species", "name")
        for index in range(4)
    },
    **{
        f"{word}{joint}{index}": f"component {index}"
        for word in ("component", "comp", "compound", "substance", "species", "fluid")
        for joint in ("", " ", "_")
        for index in (1, 2, 3)
    },
    **dict.fromkeys(("kind", "equilibrium", "phases", "transition", "phase transition"), "kind"),
    **{
        form.format(word, noun): "kind"
        for word in ("kind", "type")
        for noun in ("point", "row", "equilibrium", "transition")
        for form in ("{0} of {1}", "{1} {0}", "{1}_{0}")
    },
    TITLES: "series",
    "system": "system",
    "mixture": "system",
    **dict.fromkeys(("lab", "laboratory", "author", "authors", "reference", "ref", "ref."), "lab"),
}
# Headers that leave it to the cells whether they name kinds of row, or substances.
OF_KINDS = _set("type point phase state branch curve boundary data property measurement")
OF_SOLUTES = _set("drug api compound substance solid gas species component chemical dye analyte")
OF_REMARKS = _set("note notes remark remarks comment comments method source operator run series date status")


def is_formula(word: str) -> bool:
    return word.lower() in _COMMON or (len(word) > 1 and bool(_FORMULA.fullmatch(word)))
