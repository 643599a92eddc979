"""Two things that file systems do differently: refusing a write, and making one last."""

import os
from contextlib import suppress
from pathlib import Path


def probe_writing(folder: str | os.PathLike[str]) -> None:
    """Raise the `OSError` that making a file in `folder` would.

    On Windows `tempfile` takes a refusal for a name in use, and tries two billion others.
    """
    probe = Path(folder, f".mtp2-probe-{os.urandom(8).hex()}")
    probe.touch(exist_ok=False)
    probe.unlink()


def sync_file(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


def sync_folders(*folders: Path) -> None:
    """Make the renames so far outlast a power cut. Windows and some network drives cannot."""
    for folder in folders:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
