"""Commands that show what is shipped: datasets, models, studies, and the papers' numbers."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from phasefit.cli import options, terminal
from phasefit.errors import InputError


def datasets(
    id: Annotated[str | None, Argument(metavar="ID", help="Such as ewald1955/table6.")] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, in the published units and digits.")] = False,
) -> None:
    """List the published tables, or show one."""
    import csv
    import json

    from phasefit.data import catalogue

    if as_csv and as_json:
        raise InputError("--csv and --json both print the answer. Choose one.")
    if id is None:
        listed = catalogue.list_datasets().fillna("").reset_index()
        if as_json:
            terminal.show_json(catalogue.listing())
        elif as_csv:
            print(listed.to_csv(index=False), end="")
        else:
            terminal.show_table([list(listed), *listed.to_numpy().tolist()])
    elif as_csv:
        print(catalogue.published_csv(id), end="")
    elif as_json:
        rows = json.loads(catalogue.load_dataset(id).to_json(orient="records", double_precision=15))
        terminal.show_json(catalogue.describe(id) | {"data": rows})
    else:
        about = catalogue.describe(id)
        terminal.say(f"{id}: {about['title']}", "bold")
        terminal.say(about["citation"])
        terminal.show_table(list(csv.reader(catalogue.published_csv(id).splitlines())))
        for key in ("columns", "uncertainties", "flags", "errata", "notes"):
            items = (
                [f"{k}: {v}" for k, v in about[key].items()] if isinstance(about[key], dict) else about[key]
            )
            if items:
                terminal.say(f"\n{key.capitalize()}", "bold")
                terminal.say("\n".join(f"  {item}" for item in items))


def models(name: Annotated[str | None, Argument(metavar="NAME", help="Such as lj-virial.")] = None) -> None:
    """List the models, or describe one."""
    from phasefit.models.registry import find_model, make_model, model_names
    from phasefit.report.numbers import number

    if name is None:
        rows = [["Model", "What it is"]]
        for each in model_names():
            try:
                rows.append([each, find_model(each).summary])
            except InputError as error:
                rows.append([each, str(error)])
        terminal.show_table(rows)
        return

    model = make_model(name, *find_model(name).example)
    terminal.say(f"{name}: {model.summary}", "bold")
    terminal.say(f"Valid for: {model.validity}")
    terminal.say("Gives: " + "; ".join(f"{o.name} at {', '.join(o.conditions)}" for o in model.observables))
    choices = [[option.name, option.listing, option.meaning] for option in model.options]
    terminal.show_table([["Option", "Choices (default first)", "Meaning"], *choices])
    rows = [["Parameter", "Default", "Unit", "Default prior", "Meaning"]]
    for item in (item for item in model.parameters.values() if not item.minor):
        prior = (
            f"normal, sd {item.uncertainty:.2g}"
            if item.uncertainty
            else "uniform, {:.4g} to {:.4g}".format(*item.bounds)
        )
        label = f"{item.name} *" if item.main else item.name
        rows.append([label, number(item.default, 5), item.unit, prior, item.meaning])
    terminal.show_table(rows)
    example = f" Defaults are for {', '.join(filter(None, model.example))}." if any(model.example) else ""
    terminal.say(f"\n* is fitted by default. Subscript 1 is the solvent and 2 the solute.{example}")
    if varying := [item.varies for item in model.parameters.values() if item.varies]:
        terminal.say(
            f"A pair's parameter may vary with T, as through {varying[0]}_slope and {varying[0]}_curve."
        )


def species(
    name: Annotated[
        str,
        Argument(
            metavar="NAME", help="A name, abbreviation, formula, CAS number, InChI key or refrigerant number."
        ),
    ],
    constants: Annotated[
        str, Option(metavar="SET", help="Or a source's own, such as ewald1955.")
    ] = "recommended",
    as_json: options.Json = False,
) -> None:
    """Show what is known of a substance, and from where."""
    from phasefit.data import units
    from phasefit.report.numbers import number
    from phasefit.species import find_species
    from phasefit.species.saturation import vapour_curve
    from phasefit.species.substance import KEYS

    found = find_species(name, constants)
    curves = {"sublimation": found.curves.get("default"), "vapour_pressure": vapour_curve(found)}
    if as_json:
        known = {key: item._asdict() for key, item in found.constants.items()}
        for constant in known.values():
            del constant["table"]  # its source names the table for people
        sources = {key: curve and curve.source for key, curve in curves.items()}
        return terminal.show_json(
            {
                "name": found.name,
                "formula": found.molecular_formula,
                "cas": found.cas,
                "fluid": found.fluid,
                "constants": known,
                **sources,
            }
        )
    terminal.say(", ".join(filter(None, (found.name, found.molecular_formula, f"CAS {found.cas}"))), "bold")
    terminal.say(f"Reference equation in teqp: {found.fluid or 'none, so multifluid cannot take it'}")
    rows = [["Key", "Meaning", "Value", "±", "Unit", "Source"]]
    for key, (meaning, unit, _) in KEYS.items():
        if item := found.constants.get(key):
            value, spread = (
                units.from_si(part, unit, difference=True) for part in (item.value, item.uncertainty or 0)
            )
            rows.append([key, meaning, number(value, 6), number(spread or None, 2), unit, item.source])
    for key, curve in curves.items():
        if curve:
            span = f"{curve.T_min:.0f} to {curve.T_max:.0f} K"
            rows.append([key, "a curve", span, number(curve.level_uncertainty, 2), "in ln p", curve.source])
    terminal.show_table(rows)
    for key in ("Tc", "pc", "omega", "T_triple", "Hfus", "vapour_pressure"):
        if not (found.has(key) or curves.get(key)):
            terminal.say(found.how_to_supply(key))


def studies() -> None:
    """List the shipped studies."""
    import tomllib

    from phasefit.bundled import shipped_studies

    rows = [["Study", "Run with", "Question"]]
    for name, path in shipped_studies().items():
        study = tomllib.loads(path.read_text("utf-8"))
        rows.append([name, "compare" if "variants" in study or "grid" in study else "fit", study["title"]])
    terminal.show_table(rows)


def reproduce(
    paper: Annotated[
        str | None, Argument(metavar="PAPER", help="Such as ewald1955. By default all four.")
    ] = None,
    out: Annotated[Path, Option(help="Where to write the page and its figures.", metavar="DIR")] = Path(
        "reports"
    ),
    no_report: Annotated[bool, Option("--no-report", help="Only print.")] = False,
    as_json: options.Json = False,
) -> None:
    """Set the papers' own numbers beside ours."""
    import json

    from phasefit import reproduce as papers
    from phasefit.report.numbers import number

    table = papers.reproduce_papers(paper)
    page = None if no_report else papers.write(out, paper)[0]
    if as_json:
        terminal.show_json(json.loads(table.to_json(orient="records", double_precision=15)))
        return
    for name, claims in table.groupby("paper", sort=False):
        rows = [[str(name), "Published", "Ours", "Unit", "Verdict", "Reason"]]
        for claim in claims.itertuples():
            published = f"{claim.relation} {number(claim.published, 5)}".removeprefix("= ")
            rows.append(
                [claim.quantity, published, number(claim.ours, 5), claim.unit, claim.verdict, claim.reason]
            )
        terminal.show_table(rows)
    agree = (table["verdict"] == "agrees").sum()
    terminal.say(
        f"\n{agree} agree and {len(table) - agree} differ." + (f" With figures: {page}" if page else "")
    )
