"""The engine's classes that appear in our annotations.

mypy reads them from the installed engine, and so checks the attributes that we use. At run time
they are only placeholders: most are slow to import, and a new engine may move any of them. To
build one, or to subclass it, import it from the engine.

`OqParam` holds the parameters of a job, and is called `oq` as in the engine. In a library call the
engine puts a small object in its place, which has only the parameters that the caller gave.
"""

from typing import TYPE_CHECKING, Any

__all__ = [
    "GMPE",
    "IMT",
    "BaseRupture",
    "ContextMaker",
    "DataStore",
    "Extractor",
    "FullLogicTree",
    "GmfComputer",
    "GsimLogicTree",
    "HazardCalculator",
    "Node",
    "OqParam",
    "SiteCollection",
    "Source",
    "SourceGroup",
]

if TYPE_CHECKING:
    from openquake.baselib.node import Node
    from openquake.calculators.base import HazardCalculator
    from openquake.calculators.extract import Extractor
    from openquake.commonlib.datastore import DataStore
    from openquake.commonlib.oqvalidation import OqParam
    from openquake.hazardlib.calc.gmf import GmfComputer
    from openquake.hazardlib.contexts import ContextMaker
    from openquake.hazardlib.gsim.base import GMPE
    from openquake.hazardlib.gsim_lt import GsimLogicTree
    from openquake.hazardlib.imt import IMT
    from openquake.hazardlib.logictree import FullLogicTree
    from openquake.hazardlib.site import SiteCollection
    from openquake.hazardlib.source.base import ParametricSeismicSource as Source
    from openquake.hazardlib.source.rupture import BaseRupture
    from openquake.hazardlib.source_group import SourceGroup
else:
    globals().update(dict.fromkeys(__all__, object))

GsimTable = dict[str, Any]  # the parsed text of a GSIM: its name, with its arguments
JobParameters = dict[str, Any]  # those of a job.ini as text, with its files under "inputs"
