"""How prices and results show themselves in a notebook.

The code that does so needs the reports and matplotlib, which lie far above these objects in the package's layers. Like
pandas' plotting backend, it is therefore named here and only loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLE_BACKEND = "revenue_index.notebook.tables"
_PLOT_BACKEND = "revenue_index.notebook.plots"


def to_html(subject: object) -> str:
    """Describe prices or a result in a short HTML table."""
    html: str = import_module(_TABLE_BACKEND).to_html(subject)
    return html


def plot(subject: object, ax: "Axes | None", **choices: object) -> "Axes":
    """Plot prices or a result on `ax`, or on a new figure. `choices` are the arguments of the subject's own `plot`."""
    axes: Axes = import_module(_PLOT_BACKEND).plot(subject, ax, **choices)
    return axes
