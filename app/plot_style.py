"""What the plots of reports and studies share. A user's text is drawn as it stands, never as a formula."""

import re
from typing import Any

from .text.formats import printable

STYLE: Any = {
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
}


def plain_text(text: str) -> str:
    # A legend leaves out a label that begins with an underscore.
    return re.sub("^_", " _", printable(text).replace("$", r"\$"))
