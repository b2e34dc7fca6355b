"""Importing libraries quickly, as every rank must before any work is shared."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import LazyLoader, find_spec, module_from_spec


@contextmanager
def loading() -> Iterator[None]:
    """What is made within lives as long as the process, so the collector need never search it, now or later."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()


def defer(*names: str) -> None:
    """Let these submodules load when they are first used, not when they are first named."""
    for name in names:
        if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            package, _, child = name.rpartition(".")
            setattr(sys.modules[package], child, module)
