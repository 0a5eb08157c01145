"""The dashboard inside Jupyter, served by a thread of the notebook's own process."""

import html
import os
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

from twolane import checks
from twolane.model import PARAMETERS, Model
from twolane.three_lanes import two_lane_model

_PAGES = ("", "lessons", "open-road", "data", "model")


@dataclass(frozen=True)
class Frame:
    """What `show` returns. Jupyter draws it as a frame that holds the page at `url`."""

    url: str
    height: int

    def _repr_html_(self) -> str:
        return (
            f'<iframe src="{html.escape(self.url)}" title="twolane" width="100%" '
            f'height="{self.height}" style="border: 0" allow="clipboard-write"></iframe>'
        )


def show(model: Model | None = None, *, page: str = "", height: int = 650) -> Frame:
    """Show the dashboard inside Jupyter. End a cell with this call.

    The first call starts a server on this computer alone, which runs until the kernel stops. Under
    JupyterHub or Binder, the page is reached through jupyter-server-proxy, which must be installed.

    Parameters
    ----------
    model : Model, optional
        The rates that the sliders start at, to six decimals. By default, the paper's.
    page : {"", "lessons", "open-road", "data", "model"}
        The page that opens. The default is Explore.
    height : int
        The frame's height, in pixels.

    Returns
    -------
    Frame
        Jupyter draws it. Its `url` opens the same page in a tab.

    Examples
    --------
    >>> show(Model(delta=0.1), page="open-road").url
    'http://127.0.0.1:.../open-road?u10=0.6&u11=0.7&u20=1.0&delta=0.1&gamma=0.75'
    """
    model = Model() if model is None else two_lane_model(model)
    page, height = checks.choice("page", page, _PAGES), checks.whole("height", height, 200, 5000)
    rates = {name: getattr(model, name) for name in PARAMETERS + ("u21",) * (not model.solvable)}
    return Frame(
        f"{_address(os.environ.get('JUPYTERHUB_SERVICE_PREFIX'))}{page}?{urlencode(rates)}", height
    )


@cache
def _address(hub_prefix: str | None) -> str:
    from twolane.serving import serve_in_background  # imports Dash

    return serve_in_background(hub_prefix)
