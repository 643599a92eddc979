import io
import warnings

import numpy as np
import pandas as pd
import pytest
from remedies import try_remedies

from mtp2.errors import DataWarning, InputError
from mtp2.tables import read_table


@pytest.fixture(scope="session")
def read():
    """Read text or bytes, expecting exactly the warnings that contain the words in `warns`.

    Every remedy that an error or a warning spells out is tried on the same file.
    """

    def read(content, warns=(), sparse=False, **options):
        if isinstance(content, str):
            content = content.encode()
        source = io.BytesIO(content) if isinstance(content, bytes) else content
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                frame = read_table(source, **options)
            except InputError as error:
                try_remedies(content, options, str(error))
                raise
        expected = [warns] if isinstance(warns, str) else warns
        messages = [str(warning.message) for warning in caught]
        assert len(messages) == len(expected), messages
        assert all(words in message for words, message in zip(expected, messages, strict=True))
        assert all(issubclass(warning.category, DataWarning) for warning in caught)
        assert set(frame.dtypes) == {pd.SparseDtype(float, 0.0) if sparse else np.dtype(float)}
        for message in messages:
            try_remedies(content, options, message)
        return frame

    return read
