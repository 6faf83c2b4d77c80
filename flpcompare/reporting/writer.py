"""Writing a report's files from a study folder."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from pydantic_core import to_json

from flpcompare.formats.files import PathLike, as_text_cell
from flpcompare.formats.notebook import html_facts, html_list, html_table
from flpcompare.plots.style import PRINTED_WIDTHS, FigureWidth, for_print, panels_for, render_figure
from flpcompare.problem.errors import InputError, located, readable, suggest
from flpcompare.reporting.data import load_study_data
from flpcompare.reporting.document import Document, Table, templates
from flpcompare.reporting.outline import compose
from flpcompare.study.store import Store


@dataclass(frozen=True)
class Report:
    """A report that was written.

    Attributes
    ----------
    path
        The path of report.html. The other files are beside it.
    alerts
        Problems that a reader must know about, such as runs that failed.
    summary, limits, findings
        Sentences: the study's answer, what that rests on, and its findings on every question.
    overview
        A pandas frame of text: the short table of the report's first page.
    table
        A pandas frame of text, with each method's results by size.
    runs
        A pandas frame with one row for each run, as in runs.csv.
    """

    path: Path
    alerts: list[str]
    findings: list[str]
    table: pd.DataFrame = field(repr=False)
    runs: pd.DataFrame = field(repr=False)
    summary: list[str]
    overview: pd.DataFrame = field(repr=False)
    limits: list[str]

    def _repr_html_(self) -> str:
        table = html_table(list(self.overview.columns), self.overview.itertuples(index=False))
        title = html_facts(f"The full report is {readable(self.path)}", {}, self.alerts)
        return title + html_list([*self.summary, " ".join(self.limits)]) + table


def report(
    folder: PathLike,
    *,
    methods: Sequence[str] = (),
    width: FigureWidth = "page",
    pack: bool = False,
    force: bool = False,
) -> Report:
    """Write the report of a study again, from its stored runs. It solves nothing.

    Parameters
    ----------
    folder
        A folder that `compare` or `scale` wrote.
    methods
        The labels of the methods to show, or by default all. The references come from all runs.
    width
        "page" or "column": the width in a paper for which the charts are drawn.
    pack
        Whether to move the runs into one compressed file, so that the folder is easy to publish.
    force
        Whether to replace a file of the report that was changed, or is write-protected.
    """
    if width not in PRINTED_WIDTHS:
        raise InputError(f"width: {width!r} is not allowed. {suggest(str(width), PRINTED_WIDTHS)}")
    store = Store(Path(folder), force=force)
    store.read_manifest()  # before the lock, which would make a missing folder
    with store.locked():
        if pack:
            store.pack()
        return write_report(store, [methods] if isinstance(methods, str) else methods, width)


def write_report(store: Store, methods: Sequence[str] = (), width: FigureWidth = "page") -> Report:
    """Write every file of a study's report. The caller holds the store's lock."""
    data, folder = load_study_data(store), store.folder
    if methods and not data.runs.empty:
        with located("methods"):
            data = data.only(methods)
    if data.runs.empty:
        raise InputError(f"{folder}: no run is stored yet. Run the study first.")
    with panels_for(width):
        document = compose(data)
    environment = templates()
    images, files = {}, {}
    for part in document.parts:
        if isinstance(part, Table):
            files[f"tables/{part.name}.csv"] = _csv(part.frame)
            for suffix in (".md", ".tex"):
                text = environment.get_template(f"table{suffix}").render(table=part)
                files[f"tables/{part.name}{suffix}"] = text.encode()
        else:
            files[f"figures/{part.name}.png"] = png = render_figure(
                part.figure, ".png", few_colours=True
            )
            images[part.name] = base64.b64encode(png).decode()
            files[f"figures/{part.name}.pdf"] = render_figure(for_print(part.figure), ".pdf")
    files["runs.csv"], files["findings.json"] = _csv(data.runs), _findings_json(document)
    for name in ("report.md", "report.html", "report.tex", "appendix.md", "appendix.html"):
        files[name] = environment.get_template(name).render(report=document, images=images).encode()
    store.replace_report({folder / name: content for name, content in files.items()})
    sizes = document.table("sizes")
    short = document.by_size or sizes
    return Report(
        path=folder / "report.html",
        alerts=document.alerts,
        findings=[fact.sentence for fact in document.findings],
        table=sizes.frame,
        runs=data.runs,
        summary=[fact.sentence for fact in document.summary],
        limits=[fact.sentence for fact in document.limits],
        overview=pd.DataFrame(short.rows, columns=short.headers),
    )


def _findings_json(document: Document) -> bytes:
    lists = {"summary": document.summary, "limits": document.limits, "findings": document.findings}
    keys = {name: [fact._asdict() for fact in found] for name, found in lists.items()}
    return to_json(keys, indent=1, inf_nan_mode="null") + b"\n"


def _csv(frame: pd.DataFrame) -> bytes:
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        safe[name] = frame[name].map(_safe_cell)
    text = safe.rename(columns=as_text_cell).to_csv(
        index=False, lineterminator="\n", float_format="%.12g"
    )
    return text.encode("utf-8-sig")  # without the mark, Excel assumes a code page


def _safe_cell(value: object) -> object:
    return as_text_cell(value.replace("\n", "; ")) if isinstance(value, str) else value
