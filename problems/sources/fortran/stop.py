"""A Fortran STOP calls exit(0), which would pass for success. Make it a failure, and say so."""

import atexit
import ctypes
import os
import sys
import traceback
from functools import cache

EXIT_CODE = 1


@ctypes.CFUNCTYPE(None, ctypes.c_void_p)
def _at_c_exit(_: object) -> None:
    stack = traceback.walk_stack(sys._getframe())
    callers = (frame.f_globals.get("__name__", "") for frame, _ in stack)
    if any(module.partition(".")[0] == "pycutest" for module in callers):
        print("error: the CUTEst problem ended in a Fortran STOP", file=sys.stderr, flush=True)
        os._exit(EXIT_CODE)


@cache
def guard_against_stop() -> None:
    libc, handle = ctypes.CDLL(None), ctypes.cast(_at_c_exit, ctypes.c_void_p)
    libc["__cxa_atexit"](_at_c_exit, None, handle)
    # At an ordinary exit, C's handlers run after Python has gone. This runs and removes ours first.
    atexit.register(libc["__cxa_finalize"], handle)
