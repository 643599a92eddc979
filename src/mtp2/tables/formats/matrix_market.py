"""Matrix Market files. One that lists coordinates stays sparse."""

import io
import re

import numpy as np

from mtp2.errors import InputError, counted
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, quoted
from mtp2.tables.sources import CHUNK_BYTES, Content, engine_errors
from mtp2.tables.variables.sparse import SparseGrid

# The banner and comments, and then the line of sizes.
HEADER = re.compile(rb"(?:[ \t\r]*+(?:%[^\n]*+)?\n)*+[^\n]*\n")
NUMBER = rb"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|nan|inf(?:inity)?)"
NOT_A_NUMBER = re.compile(rb"(?<!\S)(?!%b(?!\S))\S+" % NUMBER, re.IGNORECASE)
FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def read_matrix_market(content: Content, options: Options, log: Log) -> Grid | SparseGrid:
    choose_table([""], options.table, log)
    with engine_errors("Matrix Market"):
        from scipy.io import mminfo, mmread

        data = content.stream.read().removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
        rows, columns, stored, layout, kind, symmetry = mminfo(io.BytesIO(data))
        if kind == "complex":
            raise InputError("The matrix holds complex values. Save it as real numbers.")
        if layout == "array":
            limits.require_shape(rows, columns)
            diagonal = 0 if symmetry == "skew-symmetric" else rows
            stored = rows * columns if symmetry == "general" else rows * (rows - 1) // 2 + diagonal
        else:
            limits.require_sparse(
                *((columns, rows) if options.transpose else (rows, columns)), stored
            )
        # The engine sets memory aside for as many values as the header promises.
        if stored > data.count(b"\n"):
            raise ValueError(f"it has fewer lines than the {stored:,} values that it declares")
        width = 1 if layout == "array" else 2 if kind == "pattern" else 3
        matrix = mmread(io.BytesIO(_as_real_numbers(data, stored, width)), spmatrix=False)
    log.note("Read as Matrix Market.")
    if isinstance(matrix, np.ndarray):
        return array_as_grid(matrix)
    summed = matrix.tocsc() if columns <= rows else matrix.tocsr()
    if repeats := matrix.nnz - summed.nnz:
        hint = "" if symmetry == "general" else f" A {symmetry} file lists one triangle."
        log.warn(
            f"The file gives {counted(repeats, 'value')} for cells that have one already, and "
            f"they were added up.{hint} If they are repeats, remove them."
        )
    return SparseGrid(summed)


def _as_real_numbers(data: bytes, stored: int, width: int) -> bytes:
    """The engine drops the rest of a line at the first character that it does not expect.

    So it would read 2,7 as 2, and 2.7 too below a header that says integer.
    """
    header = HEADER.match(data)
    assert header is not None
    start, body = header.end(), data[header.end() :]
    if body.translate(None, b"0123456789.eE+- \t\r\n"):
        if word := NOT_A_NUMBER.search(body):
            line = data.count(b"\n", 0, start + word.start()) + 1
            raise InputError(
                f"Line {line}: {quoted(word[0].decode(errors='replace'))} is not a number as "
                "Matrix Market writes them, such as 2.7, 1e-3 or NaN. Correct it."
            )
        body = body.translate(FORTRAN_EXPONENTS)
    if (count := _count_words(body)) != stored * width:
        raise InputError(
            f"The Matrix Market header promises {counted(stored, 'line')} of "
            f"{counted(width, 'number')}, but {counted(count, 'number')} follow. The file may be "
            "damaged or incomplete: download it again, or correct its header."
        )
    return re.sub(rb"(?i)(unsigned-)?integer", b"real", header[0], count=1) + body


def _count_words(text: bytes) -> int:
    """Of a text that ends in a line feed."""
    codes = np.frombuffer(text, np.uint8)
    pieces = (
        codes[at : at + CHUNK_BYTES + 1] > ord(" ") for at in range(0, len(codes), CHUNK_BYTES)
    )
    return sum(int(np.count_nonzero(is_ink[:-1] > is_ink[1:])) for is_ink in pieces)
