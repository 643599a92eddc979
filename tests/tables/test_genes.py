"""What gene counters and single-cell tools write."""

import gzip
import io

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from binary_files import COUNTS, GENES, SAMPLES, anndata, cell_ranger, hdf5, market
from numpy.testing import assert_array_equal

from mtp2.errors import InputError
from mtp2.tables import read_labelled


def rows(about=lambda at: [], counts=COUNTS):
    cells = ([GENES[at], *about(at), *row] for at, row in enumerate(counts))
    return "".join("\t".join(map(str, row)) + "\n" for row in cells)


def header(*about):
    return "\t".join([*about, *SAMPLES]) + "\n"


def summary(names, width=4):
    return "".join(name + "\t900" * width + "\n" for name in names)


HTSEQ = ["__no_feature", "__ambiguous", "__too_low_aQual", "__alignment_not_unique"]
STAR = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]
FEATURES = header("Geneid", "Chr", "Start", "End", "Strand", "Length")
TABLES = {
    "featureCounts": '# Program:featureCounts v2; Command:"featureCounts" "-T" "4"\n'
    + FEATURES
    + rows(lambda at: [1, 100 * at, 100 * at + 50, "+", 51]),
    "several exons": FEATURES
    + rows(lambda at: ["X;X", "5;90", "40;99", "+;+", 46] if at else [2, 5, 9, "-", 5]),
    "length alone": header("gene_id", "Length") + rows(lambda at: [900 + at]),
    "length without a named label": header("", "Length") + rows(lambda at: [900 + at]),
    "htseq": header("") + rows() + summary(HTSEQ),
    "star": header("gene") + summary(STAR) + rows(),
    "gct 1.2": "#1.2\n6\t4\n" + header("NAME", "Description") + rows(lambda at: [at * 7]),
    "gct from excel": "#1.2\t\t\r\n6\t4\t\r\n"
    + header("Name", "Description")
    + rows(lambda _: ["na"]),
    "gct 1.3": "#1.3\n6\t4\t2\t2\n"
    + header("id", "symbol", "is_landmark")
    + "dose\tna\tna\t1\t2\t1\t2\ncell\tna\tna\tA\tA\tB\tB\n"
    + rows(lambda at: [f"G{at}", at % 2]),
}


def check(frame):
    assert list(frame.columns) == GENES
    assert list(frame.index) == SAMPLES
    assert_array_equal(frame.to_numpy(), COUNTS.T)


@pytest.mark.parametrize("kind", TABLES)
def test_only_samples_and_genes_remain(read, kind):
    check(read(TABLES[kind], transpose=True))
    assert_array_equal(read(TABLES[kind])[SAMPLES], COUNTS)
    assert "Start" not in read(TABLES[kind])


def test_the_switches(read):
    assert read(TABLES["htseq"], transpose=True, as_is="extra-rows").shape == (4, 10)
    assert "Length" in read(TABLES["length alone"], as_is="tool-columns")


def test_a_total_does_not_become_a_gene(read):
    total = "\t".join(["Total", *map(str, COUNTS.sum(axis=0))])
    check(read(header("gene") + rows() + total, transpose=True, warns="sum of the rows"))


def test_a_cut_off_gct_file(read):
    with pytest.raises(InputError, match="declares 6 rows of 4 samples, but has 5 of 4"):
        read(TABLES["gct 1.2"].rsplit("g5")[0])


FILES = {
    "{}.counts.txt": lambda counts: rows(counts=counts) + summary(HTSEQ, 1),
    "{}_ReadsPerGene.out.tab": lambda n: summary(STAR, 3) + rows(counts=n * [1, 0, 2]),
    "{}.tsv": lambda counts: (
        "Geneid\tChr\tStart\tEnd\tStrand\tLength\tx/a.bam\n"
        + rows(lambda at: [1, at, at + 9, "+", 10], counts)
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_folder_with_a_file_for_each_sample(read, tmp_path, name):
    for at, sample in enumerate(SAMPLES):
        (tmp_path / name.format(sample)).write_text(FILES[name](COUNTS[:, [at]]))
    check(read(tmp_path, transpose=True))


def test_matrix_market(read):
    frame = read(market(sp.coo_array(COUNTS)), sparse=True)
    assert_array_equal(frame.to_numpy(), COUNTS)
    assert_array_equal(read(market(COUNTS)), COUNTS)
    chosen = read(market(sp.coo_array(COUNTS)), sparse=True, transpose=True, columns=["4", "1"])
    assert_array_equal(chosen.to_numpy(), COUNTS[[4, 1]].T)
    square = COUNTS.T @ COUNTS
    assert_array_equal(
        read(market(sp.coo_array(square), symmetry="symmetric"), matrix=True), square
    )
    gaps = read(market(sp.coo_array(COUNTS)), na_values=0)
    assert_array_equal(gaps.isna(), COUNTS == 0)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ("3 2000000 1", "too large"),
        ("900000 900000 1", "too large"),
        ("9 9 400000000", "fewer lines"),
        ("1 1 1", "damaged"),
    ],
)
def test_matrix_markets_declared_size(read, size, message):
    with pytest.raises(InputError, match=message):
        read(f"%%MatrixMarket matrix coordinate real general\n{size}\n2 2 1.5\n")


@pytest.mark.parametrize("transpose", [False, True])
def test_cell_rangers_folder(read, tmp_path, transpose):
    features = "".join(f"ENSG{at}\t{gene}\tGene Expression\n" for at, gene in enumerate(GENES))
    (tmp_path / "matrix.mtx.gz").write_bytes(gzip.compress(market(sp.coo_array(COUNTS))))
    (tmp_path / "features.tsv.gz").write_bytes(gzip.compress(features.encode()))
    (tmp_path / "barcodes.tsv").write_text("\n".join(SAMPLES))
    check(read(tmp_path, sparse=True, transpose=transpose))
    (tmp_path / "barcodes.tsv").write_text("s1\n")
    with pytest.raises(InputError, match="4 columns, but there are 1 names"):
        read(tmp_path)


@pytest.mark.parametrize("store", [sp.csr_array, sp.csc_array, np.array])
def test_anndata(read, store):
    file = anndata(store(COUNTS.T))
    check(read(file, sparse=store is not np.array))
    check(read(file, table="twice") / 2)
    frame, groups = read_labelled(io.BytesIO(file), "kind")
    check(frame)
    assert groups.tolist() == ["T", "B", None, "T"]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (lambda: anndata({"shape": (20_000, 20_000), "dtype": "f4"}), "unpacks to more"),
        (lambda: anndata({"shape": (10**6, 10**4), "dtype": "f4"}), "too large"),
        (lambda: anndata(h5py.ExternalLink("other.h5", "X")), "is a link"),
        (lambda: anndata(sp.csr_array(COUNTS.T), indices=np.full(16, 77)), "damaged"),
        (lambda: anndata(sp.csr_array(COUNTS.T), indptr=[0, 4, 8, 12, 0]), "not in order"),
        (lambda: anndata({"shape": (10**6, 6), "dtype": "f4", "chunks": (1, 1)}), "unpacks to"),
        (lambda: hdf5({"weights": [1, 2]}, {}), "holds 'weights'"),
    ],
)
def test_bad_hdf5(read, file, message):
    with pytest.raises(InputError, match=message):
        read(file())


def test_layers_named_like_the_real_matrices(read):
    layers = {"layers/X": 3 * COUNTS.T, "layers/raw": 4 * COUNTS.T, "layers/Twice": 5 * COUNTS.T}
    raw = {"raw/X": 7 * COUNTS.T, "raw/var/index": GENES}
    file = anndata(COUNTS.T, layers | raw)
    factors = {None: 1, "X": 1, "twice": 2, "layers/X": 3, "layers/raw": 4, "Twice": 5, "raw": 7}
    for table, factor in factors.items():
        check(read(file, table=table) / factor)
    check(read(anndata(COUNTS.T, layers), table="raw") / 4)


KINDS = ["Antibody Capture"] * 2 + ["Gene Expression"] * 4


def test_antibodies_in_anndata_get_a_warning(read):
    file = anndata(COUNTS.T, {"var/feature_types": KINDS})
    check(read(file, warns="'g0', 'g1', of the kind 'Antibody Capture'"))
    assert list(read(file, exclude=["g0", "g1"]).columns) == GENES[2:]


def test_cell_rangers_kinds_of_features(read):
    check(read(cell_ranger(matrix=(COUNTS, {"features/name": GENES})), sparse=True))
    file = cell_ranger(matrix=(COUNTS, {"features/name": GENES, "features/feature_type": KINDS}))
    genes = read(file, sparse=True, warns="1 'Gene Expression', 2 'Antibody Capture', 3 'all'")
    assert list(genes.columns) == GENES[2:]
    assert_array_equal(genes.to_numpy(), COUNTS[2:].T)
    assert_array_equal(read(file, sparse=True, table="Antibody Capture").to_numpy(), COUNTS[:2].T)
    check(read(file, sparse=True, table="all"))


def test_the_kinds_of_features_in_cell_rangers_folder(read, tmp_path):
    features = (f"E{at}\t{GENES[at]}\t{kind}\n" for at, kind in enumerate(KINDS))
    (tmp_path / "matrix.mtx").write_bytes(market(sp.coo_array(COUNTS)))
    (tmp_path / "features.tsv").write_text("".join(features))
    (tmp_path / "barcodes.tsv").write_text("\n".join(SAMPLES))
    genes = read(tmp_path, sparse=True, warns="2 'Antibody Capture'")
    assert_array_equal(genes[GENES[2:]].to_numpy(), COUNTS[2:].T)
    assert genes.shape == (4, 4)
    check(read(tmp_path, sparse=True, table="all"))


def test_cell_rangers_genomes(read):
    names = {"gene_names": GENES}
    file = cell_ranger(hg19=(COUNTS, names), mm10=(2 * COUNTS, names))
    check(read(file, sparse=True, warns="1 'hg19', 2 'mm10'"))
    check(read(file, sparse=True, table="mm10") / 2)


def cells(kind, value, symmetry="general"):
    return f"%%MatrixMarket matrix coordinate {kind} {symmetry}\n% 9 9\n2 2 2\n1 2 {value}\n2 1 5\n"


@pytest.mark.parametrize(
    ("kind", "value", "number"),
    [
        ("integer", "2.7", 2.7),
        ("integer", "1e3", 1000),
        ("real", "1.5D+02", 150),
        ("real", "NaN", np.nan),
    ],
)
def test_matrix_market_reads_the_whole_number(read, kind, value, number):
    assert_array_equal(read(cells(kind, value), sparse=True).to_numpy(), [[0, number], [5, 0]])


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("real", "2,7", "Line 4: '2,7' is not a number"),
        ("real", "2 7", "2 lines of 3 numbers, but 7"),
        ("pattern", "2.7", "2 lines of 2 numbers, but 6"),
    ],
)
def test_matrix_market_drops_nothing(read, kind, value, message):
    with pytest.raises(InputError, match=message):
        read(cells(kind, value))


def test_a_symmetric_matrix_market_file_with_both_triangles(read):
    frame = read(cells("real", 5, "symmetric"), sparse=True, warns="lists one triangle")
    assert frame.iloc[0, 1] == 10
