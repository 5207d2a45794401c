"""Start-up settings for the command and the window. The Python interface does not apply them to its host."""

import gc
import os
import sys
from types import ModuleType

# scipy touches every name in numpy, which would load these two for a tenth of a second.
_UNUSED_NUMPY_MODULES = ("f2py", "testing")


def prepare_libraries() -> None:
    """Import numpy with one BLAS thread and without its unused modules, unless it is already loaded.

    This turns garbage collection off, and the caller must turn it on again.
    """
    if "numpy" in sys.modules:
        return
    # The matrices here are tiny: waking more threads makes the optimiser several times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # importing creates no garbage worth collecting
    import numpy

    # Importing either module by name still works, and replaces its placeholder.
    vars(numpy).update({name: ModuleType(f"numpy.{name}") for name in _UNUSED_NUMPY_MODULES})
