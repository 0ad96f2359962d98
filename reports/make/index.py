"""The index of the findings."""

from collections.abc import Sequence

from page import Page, bullets, document

_TERMS = (
    "**±** is a posterior standard deviation, and an **interval** is the central 95 %. Both are the fit's own, and "
    "hold only for the model that was fitted. Each study's report also gives the total uncertainty.",
    "A **predictive** interval is where a new measurement would fall, in any laboratory. It holds the total.",
    "A **residual** is ln(measured/model) at the least-squares optimum, so 0.1 is about 10 %.",
    "A model **does not fit** if it misses by over three times the stated errors, with a pattern or by far more than "
    "laboratories usually differ. One that fits may "
    "still scatter more than stated; its intervals then allow for that.",
    "**Δelpd** is the leave-one-out log predictive density less the best variant's, with its standard error. "
    "A gap under 4, or under about twice its error, decides nothing by itself.",
)


def markdown(pages: Sequence[Page], quick: bool) -> str:
    return document(
        "# Findings",
        *["**This is a quick build, with few draws. Do not quote it.**"] * quick,
        "What the shipped data say, one question to a page. The data are model-transcribed from machine-read "
        "scans of four papers, and a fault may be the scan's.",
        "\n".join(
            ["| Question | Answer |", "|---|---|"]
            + [f"| [{page.question}]({page.name}.md) | {page.answer} |" for page in pages]
        ),
        "[The reproduction](reproduce.md) sets the numbers that the papers computed beside ours.",
        "## Terms",
        bullets(_TERMS),
        "## How the pages are made",
        "`make reports` runs `python reports/make/build.py`. That fits every study in `fits/` into "
        "`results/studies/`, skipping finished ones, and computes each number here from those results. It stops "
        "if a study does not converge or a page's claim no longer holds. `--quick` takes fewer draws, `--out DIR` "
        "writes elsewhere and `--force` fits afresh. Edit the scripts, not the pages.",
    )
