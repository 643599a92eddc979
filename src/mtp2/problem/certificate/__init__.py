"""The certificate of a matrix, from that matrix and T alone."""

from .conditions import Certificate, certify, rounding_floor
from .distance import EPS

__all__ = ["EPS", "Certificate", "certify", "rounding_floor"]
