"""The truth: a line's welds, its corrosion and how that grows."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


def as_year(date):
    return 1970 + (date - dt.date(1970, 1, 1)).days / 365.25


@dataclass
class TrueLine:
    """`defects` has a row for each pit, which is k·(year − began)^exponent mm deep.

    `sleeves` holds (start_m, end_m, year fitted). A test may edit either before it inspects the line.
    """

    diameter_mm: float
    wall_mm: float
    welds_m: np.ndarray
    defects: pd.DataFrame
    sleeves: list = field(default_factory=list)

    def depth_mm(self, date):
        pits = self.defects
        return (pits["k"] * (as_year(date) - pits["began"]).clip(lower=0) ** pits["exponent"]).clip(upper=self.wall_mm)

    def length_mm(self, date):
        """A pit grows in length only if `defects` has a `length_rate_mm_yr`, and then from the year 2008."""
        return self.defects["length_mm"] + self.defects.get("length_rate_mm_yr", 0) * (as_year(date) - 2008)

    def rate_mm_yr(self, date):
        pits = self.defects
        age_yr = as_year(date) - pits["began"]
        return (pits["k"] * pits["exponent"] * age_yr.where(age_yr > 0) ** (pits["exponent"] - 1)).fillna(0)


def simulate_line(
    seed,
    joints=200,
    defects=300,
    colonies=10,
    diameter_mm=610.0,
    wall_mm=9.5,
    mean_rate_mm_yr=0.08,
    exponent=1.0,
    joint_sd_m=0.4,
    began=(1988, 2008),
):
    """Half of the pits are scattered, and half lie in colonies that each have an activity of their own."""
    rng = np.random.default_rng(seed)
    lengths_m = rng.normal(12.0, joint_sd_m, joints)
    is_pup = rng.random(joints) < (0.05 if joint_sd_m else 0)
    welds_m = np.append(0.0, np.cumsum(np.where(is_pup, rng.uniform(1.5, 9, joints), lengths_m)))

    in_colony = rng.random(defects) < (0.5 if colonies else 0)
    count = max(colonies, 1)
    colony = rng.integers(count, size=defects)
    colony_m = rng.uniform(5, welds_m[-1] - 5, count)[colony] + rng.normal(0, 1.2, defects)
    colony_deg = rng.normal(180, 40, count)[colony] + rng.normal(0, 35, defects)
    activity = np.where(in_colony, rng.lognormal(0, 0.35, count)[colony], 1.0)
    rate_mm_yr = mean_rate_mm_yr * activity * rng.lognormal(-0.06, 0.35, defects)
    distance_m = np.where(in_colony, colony_m, rng.uniform(0, welds_m[-1], defects))
    pits = pd.DataFrame(
        {
            "distance_m": distance_m.clip(0.5, welds_m[-1] - 1),
            "clock_deg": np.where(in_colony, colony_deg, rng.uniform(0, 360, defects)) % 360,
            "length_mm": rng.lognormal(np.log(40), 0.6, defects),
            "width_mm": rng.lognormal(np.log(35), 0.4, defects),
            "surface": np.where(~in_colony & (rng.random(defects) < 0.2), "internal", "external"),
            "began": rng.uniform(*began, defects),
            # Under any exponent, a pit is as deep after 20 years as its rate would make it.
            "k": rate_mm_yr * 20 ** (1 - exponent),
            "exponent": exponent,
            "colony": np.where(in_colony, colony, -1),
        }
    )
    return TrueLine(diameter_mm, wall_mm, welds_m, pits.sort_values("distance_m", ignore_index=True))


def with_crowded_joints(line, joints, defects, seed=0):
    """`line` with so many more small pits in each of some joints of full length."""
    rng = np.random.default_rng(seed)
    joint = rng.choice(np.flatnonzero(np.diff(line.welds_m) > 10), joints, replace=False).repeat(defects)
    pits = line.defects.sample(len(joint), replace=True, random_state=rng).assign(
        distance_m=rng.uniform(line.welds_m[joint], line.welds_m[joint + 1]),
        clock_deg=rng.uniform(0, 360, len(joint)),
        length_mm=rng.lognormal(np.log(20), 0.4, len(joint)),
        width_mm=rng.lognormal(np.log(20), 0.4, len(joint)),
    )
    return replace(line, defects=pd.concat([line.defects, pits]).sort_values("distance_m", ignore_index=True))
