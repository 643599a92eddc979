"""Column names that tell a column's role. They are compared by `cells.folded`."""

import re

from mtp2.tables.values.cells import folded


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATES = _words("date dates datetime timestamp datum fecha yyyymm yyyymmdd tradedate datadate caldt")
# These can also name a measurement, so their values decide.
TIMES = _words("time t year month week day period quarter jahr data")
COUNTERS = _words("index idx row rows rownames no nr obs observation level0")
IDENTIFIERS = _words(
    "id idref sample subject participant respondent patient case gene probe entrez "
    "name variable sampleid subjectid geneid userid patientid rowid"
)
TICKERS = _words("ticker tickers symbol symbols tic permno isin ric")
# As text these are tickers; as numbers they are more likely measurements.
ASSETS = _words("stock asset security company")
PRICES = _words(
    "adjclose adjustedclose closeadj adjusted adjprice priceadjusted "
    "close closelast closeprice closingprice priceclose pxlast price prc last"
)
OTHER_FIELDS = _words("open high low volume")
TOTALS = _words("total totals grandtotal sum mean average avg summe gesamt median std stdev sd")

_ID_SUFFIX = re.compile(r"[\W_](?i:id)$|[a-z](Id|ID)$")
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__|#")


def is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name) is not None


def is_identifier(name: str) -> bool:
    return folded(name) in IDENTIFIERS or _ID_SUFFIX.search(name) is not None


def names_rows(name: str) -> bool:
    return is_unnamed(name) or is_identifier(name) or folded(name) in DATES + TICKERS
