"""Results to figures, with one look for the whole book."""

from eegbook.figures._charts import chart, heatmap, traces
from eegbook.figures._comparison import claims_figure, comparison
from eegbook.figures._page import Page, escape, in_words
from eegbook.figures._scalp import scalp_map

__all__ = [
    "Page",
    "chart",
    "claims_figure",
    "comparison",
    "escape",
    "heatmap",
    "in_words",
    "scalp_map",
    "traces",
]
