"""The nightly failure probabilities, by quadrature."""

from .curves import failure_curves

__all__ = ["failure_curves"]
