"""A fingerprint of arrays and other values in memory."""

import hashlib
import pickle
from types import SimpleNamespace
from typing import Any

import numpy as np


class _ByContent(pickle.Pickler):
    def persistent_id(self, part: Any) -> Any:
        """Pickle's own account of a small array takes several times as long."""
        if type(part) is np.ndarray and not part.dtype.hasobject:
            return part.dtype.str, part.shape, part.tobytes()
        return None


def digest(*parts: Any) -> str:
    """Equal for parts of equal content, however they share their objects."""
    digester = hashlib.sha256()
    pickler = _ByContent(SimpleNamespace(write=digester.update), protocol=4)
    pickler.fast = True
    pickler.dump(parts)
    return digester.hexdigest()
