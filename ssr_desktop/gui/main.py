"""The entry point of `ssr-desktop`."""

import argparse
from pathlib import Path

from ssr_desktop.loading import prepare_libraries
from ssr_desktop.study.saving.long_paths import reachable
from ssr_desktop.version import __version__


def main() -> int:
    """Run the window and return the exit status. `--help` and `--version` never load Qt."""
    parser = argparse.ArgumentParser(prog="ssr-desktop", description="Opens the SSR Desktop window.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a plan or study to open")
    parser.add_argument("--version", action="version", version=f"SSR Desktop {__version__}")
    options = parser.parse_args()
    prepare_libraries()
    from .shell.application import run

    return run(options.file and reachable(options.file))
