"""SciPy's optimiser rounds differently on several threads, which would move a fit in its seventh digit."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_IN_USE = threading.Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Holds the OpenBLAS that comes with SciPy to one thread. Any other library is left as it is."""
    library = _linear_algebra()
    if not hasattr(library, "scipy_openblas_set_num_threads"):
        yield
        return
    with _IN_USE:
        threads = library.scipy_openblas_get_num_threads()
        library.scipy_openblas_set_num_threads(1)
        try:
            yield
        finally:
            library.scipy_openblas_set_num_threads(threads)


@cache
def _linear_algebra() -> ctypes.CDLL:
    from scipy.linalg import cython_blas

    return ctypes.CDLL(cython_blas.__file__)
