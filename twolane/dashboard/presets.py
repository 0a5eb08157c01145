"""Named starting points. Each sets every one of PRESET_SETTINGS, to its default if not given."""

from typing import Any

from twolane.dashboard import links
from twolane.dashboard.settings import PINNED

PRESET_SETTINGS = (*PINNED, "effort", "axis", "against")

PRESETS = {
    "The paper's rates": "",
    "The paper's Figure 2": "effort=paper&axis=calibrated&against=flow",
    "Strict lane discipline": "delta=0.6",
    "Equal lanes": "delta=0&gamma=0.5",
    "Two peaks": "u10=0.5&u11=0.01",
    "A ring of six sites": "sites=6",
    "Dutch A20, fitted": "u10=0.554&u11=0.929&delta=0.075&gamma=0.787&axis=calibrated"
    "&fitted=example",
}


def values(name: str) -> dict[str, Any]:
    """The settings that a preset sets, as the browser holds them."""
    settings = links.to_json(links.parse_strictly(PRESETS[name]))
    return {key: settings[key] for key in (*PRESET_SETTINGS, "fitted")}
