"""Links the metal loss of two aligned runs."""

from .links import BoxLinks, link_boxes

__all__ = ["BoxLinks", "link_boxes"]
