"""What the command line does to its own process, so that a study starts and runs sooner."""

import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# SciPy copies every name of NumPy as it is imported, which would load these for nothing.
_UNUSED_BY_STUDIES = ("f2py", "testing")


def tune_process() -> None:
    # The matrices are small, so threads in BLAS only cost start-up time and fight the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A large case is a million objects that all stay alive, and collecting would pass over them often.
    # Studies leave almost no cycles to collect.
    gc.set_threshold(500_000, 10, 10)


def import_numpy() -> None:
    """Import NumPy, with some of its tools left to be loaded when they are first used."""
    import numpy

    for name in _UNUSED_BY_STUDIES:
        if (
            f"numpy.{name}" not in sys.modules
            and (spec := find_spec(f"numpy.{name}"))
            and spec.loader
        ):
            spec.loader = loader = LazyLoader(spec.loader)
            sys.modules[spec.name] = module = module_from_spec(spec)
            loader.exec_module(module)
            setattr(numpy, name, module)
