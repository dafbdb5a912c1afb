"""Results to figures, with one look for the whole book."""

from eegbook.figures._charts import chart, heatmap, traces
from eegbook.figures._comparison import comparison
from eegbook.figures._page import Page, escape, in_words
from eegbook.figures._scalp import scalp_map

__all__ = ["Page", "chart", "comparison", "escape", "heatmap", "in_words", "scalp_map", "traces"]
