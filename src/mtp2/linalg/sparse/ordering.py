"""Fill-reducing elimination orders."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..compiled import kernel, pointer

# A working set is ordered again at each round, and up to here minimum degree on bit rows takes
# a fraction of the time of METIS, AMD or SuperLU's MMD. Its memory is size^2 / 8 bytes.
_LARGEST_ON_BITS = 6000
_COLAMD_BYTES_PER_ENTRY = 100


def elimination_order(starts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The nodes in the order of elimination, given sorted rows that include the diagonal."""
    size = len(starts) - 1
    if size <= _LARGEST_ON_BITS:
        return _minimum_degree_on_bits(starts, others)
    if len(others) == size:
        return np.arange(size, dtype=np.int32)
    try:
        import pymetis
    except ImportError:  # it has no wheel for Windows, or for Linux on Arm
        if size**2 / 8 < _COLAMD_BYTES_PER_ENTRY * len(others):
            return _minimum_degree_on_bits(starts, others)
        return _approximate_minimum_degree(starts, others)
    off_diagonal = others != np.repeat(np.arange(size), np.diff(starts))
    graph = pymetis.CSRAdjacency(starts - np.arange(size + 1), others[off_diagonal])
    return np.asarray(pymetis.nested_dissection(graph)[0], np.int32)


def _approximate_minimum_degree(starts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """COLAMD's order of the incidence matrix M, since M'M has the graph's pattern.

    SciPy gives it only with the factor of a square matrix, so M goes, as stored zeros, under the
    diagonal of an identity. SciPy's symmetric order, MMD, takes minutes on large graphs with hubs.
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spilu

    size, degrees = len(starts) - 1, np.diff(starts)
    # A hub's list would be scanned once for each neighbour. As in AMD, hubs go last unexamined.
    is_hub = degrees > 10 * np.sqrt(size)
    nodes = np.repeat(np.arange(size, dtype=np.int32), degrees)
    is_edge = (nodes < others) & ~is_hub[nodes] & ~is_hub[others]
    diagonal = np.arange(size + is_edge.sum(), dtype=np.int32)
    rows = np.concatenate([diagonal, diagonal[size:], diagonal[size:]])
    cols = np.concatenate([diagonal, nodes[is_edge], others[is_edge]])
    identity = csc_array(((rows == cols).astype(float), (rows, cols)))
    position = spilu(identity, fill_factor=1, permc_spec="COLAMD", panel_size=1, relax=1).perm_c
    return np.lexsort((position[:size], is_hub)).astype(np.int32)


def _minimum_degree_on_bits(starts: np.ndarray, others: np.ndarray) -> np.ndarray:
    size = len(starts) - 1
    order = np.arange(size, dtype=np.int32)
    bits = np.zeros((size, (size + 63) // 64), np.uint64)
    _minimum_degree(starts, others, bits, np.diff(starts).astype(np.int32), order)
    return order


def _count_bits(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, words: builder.ctpop(words[0])


_bits_in: Any = intrinsic(_count_bits)


@kernel
def _minimum_degree(
    starts: np.ndarray, others: np.ndarray, bits: np.ndarray, degree: np.ndarray, order: np.ndarray
) -> None:
    size, words = bits.shape
    one, gone = np.uint64(1), np.int32(size + 1)
    for i in range(size):
        for a in range(starts[i], starts[i + 1]):
            bits[i, others[a] >> 6] |= one << np.uint64(others[a] & 63)
    lowest = np.int32(0)
    node = -1
    done = 0
    while done < size:
        # Going on from the last node takes all nodes of the lowest degree in one pass.
        node += 1
        while node < size and degree[node] > lowest:
            node += 1
        if node == size:
            lowest, node = gone, -1
            for i in range(size):
                lowest = min(lowest, degree[i])
            continue
        if 2 * degree[node] > size - done + 4:  # what is left will be dense in any order
            break
        order[done], degree[node] = node, gone
        done += 1
        clique = pointer(bits, node * words)
        clique[node >> 6] ^= one << np.uint64(node & 63)
        for w in range(words):
            word = clique[w]
            while word:
                other = 64 * w + np.int64(_bits_in(~word & (word - one)))
                word &= word - one
                row = pointer(bits, other * words)
                row[node >> 6] ^= one << np.uint64(node & 63)
                count = np.uint64(0)
                for v in range(words):
                    row[v] |= clique[v]
                    count += _bits_in(row[v])
                degree[other] = count
    for i in range(size):
        if degree[i] != gone:
            order[done] = i
            done += 1
