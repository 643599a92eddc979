"""The learned graph: its tables, its folder on disk, its report and its exports."""

from mtp2.graph.collection import Graphs
from mtp2.graph.export import EXPORT_FORMATS
from mtp2.graph.folder.reading import load
from mtp2.graph.folder.writing import check_folder, save
from mtp2.graph.model import Graph

__all__ = ["EXPORT_FORMATS", "Graph", "Graphs", "check_folder", "load", "save"]
