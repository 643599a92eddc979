import numpy as np
import pandas as pd
import pytest

import mtp2


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_the_rounding_floor_of_the_rows_model_names_its_columns():
    values = np.random.default_rng(0).normal(size=(200, 5))
    values[:, 1] = values[:, 0] + 1e-3 * values[:, 1]
    table = pd.DataFrame(values, columns=list("abcde"))
    table.insert(0, "constant", 1.0)
    with pytest.warns(mtp2.DataWarning, match="model of the rows .* columns, 'a' and 'b'"):
        mtp2.learn(table, tol=1e-17).score_samples(table)
