import io
import warnings

import numpy as np
import pandas as pd
import pytest

from mtp2.errors import DataWarning
from mtp2.tables import read_table


@pytest.fixture(scope="session")
def read():
    """Read text or bytes, expecting exactly the warnings that contain the words in `warns`."""

    def read(content, warns=(), sparse=False, **options):
        if isinstance(content, str):
            content = content.encode()
        source = io.BytesIO(content) if isinstance(content, bytes) else content
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read_table(source, **options)
        expected = [warns] if isinstance(warns, str) else warns
        messages = [str(warning.message) for warning in caught]
        assert len(messages) == len(expected), messages
        assert all(words in message for words, message in zip(expected, messages, strict=True))
        assert all(issubclass(warning.category, DataWarning) for warning in caught)
        assert set(frame.dtypes) == {pd.SparseDtype(float, 0.0) if sparse else np.dtype(float)}
        return frame

    return read
