"""Find the broken brain networks in a cohort. Importing this loads neither Qt nor napari."""

from importlib import import_module
from typing import Any

# Loaded on first use: napari imports every plugin at start-up, and pandas alone is slow.
_HOMES = {
    "Atlas": "cohort.anatomy.atlas",
    "Cohort": "cohort.cohort",
    "InputError": "cohort.errors",
    "Result": "verdict.result",
    "detect": "api.analysis",
    "export": "api.outputs",
    "impact": "api.outputs",
    "load": "api.analysis",
    "qcfc": "api.outputs",
    "queue": "api.outputs",
    "repair": "api.outputs",
    "open_result": "api.analysis",
    "sample_cohort": "studies.sample",
    "stability": "api.outputs",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("napari-odin")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
