"""Column names that tell a column's role. They are compared by `cells.folded`."""

import re

from mtp2.tables.values.cells import folded


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATES = _words(
    "date dates datetime timestamp datum fecha yyyymm yyyymmdd tradedate datadate caldt "
    "sasdate observationdate exchangedate timestampstart timestampend"
)
# These can also name a measurement, so their values decide.
DATE_PARTS = (
    *map(_words, ("year yr yy yyyy", "month mo mon mm mn", "day dy dd da", "hour hr hh")),
    _words("minute min mn mm mi"),
)
CALENDAR = _words("year quarter month week day hour jahr")
TIMES = (*CALENDAR, "time", "t", "period", "data")
COUNTERS = _words("index idx row rows rownames no nr obs observation level0")
IDENTIFIERS = _words(
    "id idref sample subject participant respondent patient case gene probe entrez "
    "name variable sampleid subjectid geneid userid patientid rowid"
)
TICKERS = _words("ticker tickers symbol symbols tic permno isin ric")
# As text these are tickers; as numbers they are more likely measurements.
ASSETS = _words("stock asset security company")
# In a long table: the column that names the variables, those that tell occasions, and the values.
NAMING = re.compile(
    r"(assay|analyte|variable|parameter|param|characteristic|indicator|measure|measurement|metric"
    r"|gene|protein|peptide|molecule|compound|metabolite|lipid|(bio)?marker|target|feature|taxon"
    r"|otu|asv|entity|channel|pollutant|determinand|component)(name|id|symbol|code)?"
)
OCCASIONS = _words(
    "visit timepoint time day week wave session run replicate rep trial occasion period"
)
VALUES = _words(
    "value npx result resultmeasurevalue obsvalue concentration conc abundance intensity area "
    "totalarea peakarea expression count counts state"
)
PRICES = _words(
    "adjclose adjustedclose closeadj adjusted adjprice priceadjusted "
    "close closelast closeprice closingprice priceclose pxlast price prc last lastprice "
    "tradeclose trdprc1 trpriceclose closebid midprice"
)
OTHER_FIELDS = _words("open high low volume pxopen pxhigh pxlow pxvolume pxbid pxask")
FIELDS = frozenset((*PRICES, *OTHER_FIELDS))
TOTALS = _words("total totals grandtotal sum mean average avg summe gesamt median std stdev sd")
# What a laboratory reports for each assay, beside the samples.
LIMIT = re.compile(
    r"(plate|max|assay|method|lower|upper)?([lu]?lo[dqb]|[mi]?dl|[pl]ql|mrl|limits?of\w+"
    r"|(detection|quanti\w+|reporting)limits?)(\w?g\w?l|\w?gk?g|[munμ]m(oll)?|pp[mbt])?"
    r"|(percent|pct)?(below|under)l?lo[dq]|missing(data)?freq(uency)?"
)
# What a paper prints beside a correlation matrix.
_STATISTIC = re.compile(
    "m|means?|sd|s|stdev|std|stddev|standarddeviation|stddeviation|se|mdn|median|n|obs|range|min|max"
    "|minimum|maximum|skew(ness)?|kurt(osis)?|(cronbachs?)?(alpha|α)|omega|ω|reliability|cr|ave|msv"
    "|items|variance|vif|msd|meansd|p|pvalue|sig([12]tailed)?|df"
)

_ID_SUFFIX = re.compile(r"[\W_](?i:id)$|[a-z](Id|ID)$")
_UNNAMED = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__|#")


def is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name) is not None


def is_identifier(name: str) -> bool:
    return folded(name) in IDENTIFIERS or _ID_SUFFIX.search(name) is not None


def is_statistic(name: str) -> bool:
    return _STATISTIC.fullmatch(folded(name)) is not None


def names_rows(name: str) -> bool:
    return is_unnamed(name) or is_identifier(name) or folded(name) in DATES + TICKERS
