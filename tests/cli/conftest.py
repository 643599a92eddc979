import pandas as pd
import pytest

from mtp2.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command on a table or a file. Returns the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(name, table, flags=""):
        if isinstance(table, pd.DataFrame):
            table.to_csv("data.csv", index=isinstance(table.index, pd.DatetimeIndex))
            table = "data.csv"
        try:
            status = main([name, str(table), "--out", "out", *flags.split()])
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return run
