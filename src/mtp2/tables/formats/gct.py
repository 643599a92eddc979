"""Gene Cluster Text, versions 1.2 and 1.3: genes in rows, with their size stated at the top."""

from mtp2.errors import InputError, counted
from mtp2.tables.layout.blocks import TableBlock
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content
from mtp2.tables.text.decoding import decode
from mtp2.tables.text.delimited import parse_block
from mtp2.tables.text.lines import Lines


def read_gct(content: Content, options: Options, log: Log) -> Grid:
    choose_table([""], options.table, log)
    data, _ = decode(content, options.encoding, log)
    lines = Lines(data, "\t")
    sizes = [int(size) for size in lines.raw(1).split() if size.isdigit()]
    # Version 1.2 has one column of descriptions; 1.3 states how many, and has such rows too.
    genes, samples, about_genes, about_samples = [*sizes, 1, 0][:4]
    start = 3 + about_samples
    found = (len(lines) - start, lines.extent(2) - 1 - about_genes if len(lines) > 2 else 0)
    if found != (genes, samples) or not genes:
        raise InputError(
            f"The GCT file declares {counted(genes, 'row')} of {counted(samples, 'sample')}, but "
            f"has {max(found[0], 0):,} of {found[1]:,}. It may be damaged or incomplete: download "
            "it again, or correct its second line."
        )
    log.note("Read as GCT.")
    if about_samples:
        log.leave_out(f"Set aside {counted(about_samples, 'row')} that describe the samples.")
    if not options.transpose and not options.matrix:
        log.note(f"Its rows are genes; {option('transpose', True)} makes them the variables.")
    grid = parse_block(
        TableBlock(lines, 2, [2], start, len(lines), len(lines)), options.decimal, options, log
    )
    grid.index_columns = frozenset({0})
    grid.annotations, grid.tool = frozenset(range(1, 1 + about_genes)), "GCT"
    return grid
