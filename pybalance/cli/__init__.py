"""The `pybalance` command. Each module here without an underscore is a subcommand, named `command`."""

import errno
import signal
import sys
import warnings

import typer

from pybalance import catalogue
from pybalance.errors import InputError, PyBalanceError, write_failure
from pybalance.version import __version__


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pybalance {__version__}")
        raise typer.Exit


def _root(version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version.")) -> None:
    """Design battery cell balancing. Start with: pybalance run ma-bench --out results"""


def make_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    names = catalogue.names(__name__)
    for name in [only] if only in names else names:
        app.command(name)(catalogue.module(__name__, name, "The command").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 2 bad input, 1 a build or simulation failed, 130 interrupted."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr, flush=True)
            make_app(arguments[0] if arguments else None)(arguments, prog_name="pybalance")
    except PyBalanceError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("Error: The machine has run out of memory. Lower run.max_rows, or use fewer cells.", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        print(f"Error: {write_failure(error.filename or 'The output', error)}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, before)
