"""The scripts of a page, as the one text that stands in it. A page in a folder cannot import modules."""

from functools import cache

from ... import data

# Each uses only the constants of those before it.
_OF_ANY_PAGE = ("dom", "format", "plot", "tables")
_OF_A_LINE = ("parts", "along", "joints", "lists", "defect", "dig", "search", "views")


@cache
def page_script(has_views: bool) -> str:
    names = (*_OF_ANY_PAGE, *(_OF_A_LINE if has_views else ()), "start")
    return "\n".join(['"use strict";', *((data.SCRIPTS / f"{name}.js").read_text("utf-8") for name in names)])
