"""Probabilities in plain words. Imports nothing slow."""

LEAST_TOLD = 1e-9


def chance_in_words(probability: float) -> str:
    """Such as "12%" or "1 in 3,400", to two digits."""
    if probability > 0.995:
        return "over 99%"
    if probability >= 0.01:
        return f"{float(f'{100 * probability:.2g}'):g}%"
    if probability < LEAST_TOLD:
        return "under 1 in a billion" if probability else "0"
    odds = float(f"{1 / probability:.2g}")
    return f"1 in {odds / 1e6:g} million" if odds >= 1e6 else f"1 in {odds:,.0f}"
