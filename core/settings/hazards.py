"""The threats that no inspection shows, as a line, a segment or a study states them."""

from ..distributions import Distribution
from . import value_types as kind
from .sections import Section, setting

HAZARD_MODES = ("third_party", "natural_hazard", "historical")


class ThirdParty(Section):
    """Hits by machinery. The defaults are Bazán and Beck's, who take them from UKOPA's records."""

    hit_rate_per_km_yr: kind.RatePerKmYr = setting(..., '"5e-5 /km/yr"', "hit_rate")
    gouge_depth: kind.RandomSizeMm = setting(
        Distribution.weibull(0.63, 0.73), '{ dist = "weibull", shape = 0.63, scale = "0.73 mm" }'
    )
    gouge_length: kind.RandomSizeMm = setting(
        Distribution.weibull(0.84, 183.6), '{ dist = "weibull", shape = 0.84, scale = "183.6 mm" }'
    )
    dent_force: kind.RandomForceKn = setting(
        Distribution.weibull(2.12, 55.0), '{ dist = "weibull", shape = 2.12, scale = "55 kN" }'
    )
    toughness: kind.RandomToughness = setting(
        Distribution("weibull", 100.0, 0.05), '{ dist = "weibull", mean = "100 MPa√m", cov = 0.05 }'
    )

    @property
    def unstated(self) -> list[str]:
        """The keys that keep their defaults."""
        return [name for name, _ in self if name not in self.model_fields_set]


class NaturalHazard(Section):
    """Storms, floods or slides, of which a share breaks the pipe."""

    event_rate_per_km_yr: kind.RatePerKmYr = setting(..., '"1e-3 /km/yr"', "event_rate")
    pf_per_event: float = setting(1.0, "0.02", ge=0, le=1)


class Historical(Section):
    """The Weibull life of a piece of like pipe that is `per_length` long."""

    shape: kind.WeibullShape = setting(..., "1.76")
    scale_years: kind.WeibullScaleYears = setting(..., "800")
    per_length_m: kind.SegmentLengthM = setting(..., '"1 km"', "per_length")
    since: kind.YearOrDate | None = setting(None, "1992")


class Hazards(Section):
    """A segment's table replaces the line's of the same name."""

    third_party: ThirdParty | None = setting(None, '{ hit_rate = "5e-5 /km/yr" }')
    natural_hazard: NaturalHazard | None = setting(None, '{ event_rate = "1e-3 /km/yr", pf_per_event = 0.02 }')
    historical: Historical | None = setting(None, '{ shape = 1.76, scale_years = 800, per_length = "1 km" }')
