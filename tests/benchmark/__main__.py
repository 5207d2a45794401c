"""Measures speed and memory: python -m tests.benchmark [PART ...]. Nothing here is a test."""

import importlib
import platform
import sys

from ssr_desktop.single_thread import use_one_blas_thread

use_one_blas_thread()
PARTS = ("window", "designs", "characteristics", "simulation", "files", "startup")

print(f"{platform.platform()}, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    print(f"\n{part}")
    importlib.import_module(f"tests.benchmark.{part}").run()
