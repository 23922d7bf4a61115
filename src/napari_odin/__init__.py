"""Find the broken brain networks in a cohort. Importing this loads neither Qt nor napari."""

from importlib import import_module
from typing import Any

# Loaded on first use: napari imports every plugin at start-up, and pandas alone is slow.
_HOMES = {
    "Atlas": "cohort.atlas",
    "Cohort": "cohort.cohort",
    "InputError": "cohort.errors",
    "Result": "model.result",
    "detect": "api",
    "export": "api_outputs",
    "impact": "api_outputs",
    "load": "api",
    "open_result": "api",
    "sample_cohort": "studies.sample",
    "stability": "api_outputs",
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
