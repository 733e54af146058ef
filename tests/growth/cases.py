"""Small runs for the tests of growth, on a wall of 10 mm."""

from tests.helpers import PIPE, listing

PRECISE = PIPE + "[lines.a.sizing]\ndepth_tolerance_pct = 1\n"
GROWTH = "[lines.a.growth]\n"


def runs(**depths_by_year):
    """y2010=[20, 30] is a run of 2010 with two pits, two metres apart. None is a pit that the run does not list."""
    return {
        int(year[1:]): listing(
            *(f"{1 + 2 * i},Metal Loss,{depth},20,6:00" for i, depth in enumerate(depths) if depth), f"99,{year}"
        )
        for year, depths in depths_by_year.items()
    }


def stated_bias(year, bias_pct):
    return f'[[lines.a.runs]]\nfile = "{year}-01-01.csv"\nsizing = {{ depth_bias_pct = {bias_pct} }}\n'
