"""The page's cards on modules: their hubs, and the traits that they go with."""

from mtp2.errors import counted
from mtp2.graph.columns import module_table
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of
from mtp2.graph.report.markup import card, plain_table


def module_cards(graph: Graph) -> str:
    if record_of(graph).n_modules is None:
        return ""
    table = module_table(graph)
    rows = [[str(k), ", ".join(hubs), f"{size:,}"] for k, size, hubs in table.to_numpy()]
    text = (
        "A module's variables move together, and its hubs follow its score most closely. "
        f"{counted(len(graph.names) - table['size'].sum(), 'variable')} followed none."
    )
    cards = card("modules", "Modules", [text], plain_table(["Module", "Hubs", "Size"], rows, 2))
    if not (tests := record_of(graph).module_traits):
        return cards
    rows = [
        [own["module"], own["trait"], f"{own['correlation']:.2f}", f"{own['q_value']:.2g}"]
        for own in tests
        if own["q_value"] < 1 or own is tests[0]
    ]
    text = f"The q-values hold for all {len(tests):,} pairs of a module's score and a trait."
    listed = plain_table(["Module", "Trait", "Correlation", "q-value"], rows, 2)
    return cards + card("module-traits", "Modules and traits", [text], listed)
