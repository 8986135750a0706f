"""Register the trifunac-gsim classes when, and only if, the OpenQuake engine is imported.

The engine has no plugin entry point. This runs at every start of Python in the environment,
so it imports nothing that is not loaded already, not even `typing`.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

# Any import from hazardlib runs this package to its end first, and with it `hazardlib.gsim`.
ENGINE_PACKAGE = "openquake.hazardlib"


class EngineFinder:
    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name != ENGINE_PACKAGE:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.loader is not None:
                    spec.loader = RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class RegisteringLoader:
    def __init__(self, loader: "Any") -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self.loader, name)

    def exec_module(self, module: "ModuleType") -> None:
        module.__loader__ = module.__spec__.loader = self.loader  # type: ignore[union-attr]
        self.loader.exec_module(module)
        try:
            __import__("trifunac_gsim.openquake")
        except (Exception, SystemExit) as error:  # a worker that dies is respawned for ever
            print(f"trifunac-gsim did not load ({error!r}): run `trifunac doctor`", file=sys.stderr)


if not os.environ.get("TRIFUNAC_GSIM_DISABLE"):
    sys.meta_path.insert(0, EngineFinder())
