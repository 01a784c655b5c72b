"""A report as one HTML file that needs nothing beside it."""

import base64
import importlib.metadata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from ecgrtl.golden.support.files import write_text
from ecgrtl.scripts.report.plots import Plot
from ecgrtl.scripts.report.table import Table


@dataclass(frozen=True)
class Code:
    """Lines to be copied as they are, such as a command."""

    text: str


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and plots. All text is plain text."""

    title: str
    content: Sequence[str | Code | Table | Plot]
    folded: bool = False


def _image_source(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plot.render("svg")).decode()


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["image_source"] = _image_source
    environment.tests["table"] = lambda item: isinstance(item, Table)
    environment.tests["code"] = lambda item: isinstance(item, Code)
    return environment.get_template("page.html.jinja")


def fragment(content: Sequence[str | Code | Table | Plot]) -> str:
    """Give the HTML of some content, with no page round it, as a notebook shows it."""
    show: Any = getattr(_template().module, "show")  # noqa: B009
    return "".join(map(show, content))


def write_page(path: Path, title: str, summary: str, sections: Sequence[Section]) -> Path:
    version = importlib.metadata.version("ecgrtl")
    return write_text(path, _template().render(title=title, summary=summary, sections=sections, version=version))
