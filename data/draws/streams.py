"""Random numbers that depend only on what they are for, so that a change elsewhere in a case moves none of them."""

import hashlib

import numpy as np


def stream(seed: int, draw: int, *purpose: object) -> np.random.Generator:
    digest = hashlib.sha256(repr((seed, draw, *purpose)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
