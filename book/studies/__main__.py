"""Regenerate the stored results in book/data. A run that was stopped carries on where it was."""

import argparse
import signal
import sys
from pathlib import Path

import xarray as xr

from studies.framework import StaleDataError, find_study, study_names, write


def main(argv: list[str] | None = None) -> None:
    """Run the studies named on the command line, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m studies", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(study_names())}")
    parser.add_argument("--workers", type=int, default=1, help="number of threads (default: 1)")
    parser.add_argument("--fresh", action="store_true", help="discard the saved pieces first")
    parser.add_argument("--full", action="store_true", help="no effect on the book's own studies")
    parser.add_argument(
        "--partial", type=Path, metavar="FILE", help="only write the finished pieces to FILE"
    )
    options = parser.parse_args(argv)
    if options.partial and (len(options.names) != 1 or options.fresh):
        parser.error("--partial takes exactly one study, and not --fresh")
    try:
        studies = [find_study(name) for name in options.names or study_names()]
    except ValueError as error:
        parser.error(str(error))

    for study in studies:
        print(f"{study.name}:", flush=True)
        try:
            if options.partial:
                path = write(study.assemble(full=options.full), options.partial)
            else:
                path = study.run(full=options.full, fresh=options.fresh, workers=options.workers)
        except (StaleDataError, FileNotFoundError) as error:
            sys.exit(str(error))
        data = xr.load_dataset(path)
        kilobytes = path.stat().st_size / 1e3
        print(
            f"  {data.sizes['piece']} pieces, {data.attrs['hops']:.2g} hops, "
            f"{data.attrs['cpu_seconds']:.0f} s of CPU, {kilobytes:.0f} kB in {path}"
        )


if __name__ == "__main__":
    # Ctrl-C need not wait for the threads: a piece is written whole or not at all.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    main()
