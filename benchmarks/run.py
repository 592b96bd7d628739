"""Regenerate the figures in docs/. Without a name, list the benchmarks."""

import argparse
import ast
import importlib
import warnings
from pathlib import Path

BENCHMARKS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem != "run"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help='the benchmarks to run, or "all"')
    parser.add_argument("--data", type=Path, help="the folder of real tables")
    parser.add_argument("--redo", nargs="+", default=[], help="ignore the stored results of these methods")
    parser.add_argument("--methods", nargs="+", help="only these methods, in the simulation studies")
    parser.add_argument("--repeats", type=int, help="the tables of each kind, in the simulation studies")
    options = parser.parse_args()
    names = list(BENCHMARKS) if options.names == ["all"] else options.names
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}")
        if options.data is None and "options.data" in BENCHMARKS[name].read_text("utf-8"):
            parser.error(f"{name} needs --data")
    for name, path in {} if names else BENCHMARKS.items():
        print(f"{name:22}{ast.get_docstring(ast.parse(path.read_text('utf-8'))).splitlines()[0]}")
    warnings.simplefilter("ignore")
    for name in names:
        importlib.import_module(name).main(options)


if __name__ == "__main__":
    main()
