"""The `trifunac` command. Commands parse, call and print.

A command imports what it runs inside its own function. At the top of a file, pandas, scipy and
matplotlib would make every command slow to start, and `--help` too.
"""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import click

from .._version import __version__
from ..model.errors import (
    DataRangeWarning,
    EngineError,
    InputError,
    SuspectDataWarning,
    UsageWarning,
)
from . import engine_runs, fitting, scenarios
from .printing import HAS_FAILED, as_flags, say


@click.group(
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "token_normalize_func": str.lower,  # choices ignore letter case
    }
)
@click.version_option(__version__)
def trifunac() -> None:
    """Response spectra by Trifunac and Anderson (1978), and peak values by Kamiyama (1996).

    Pseudo-velocity (PSV), pseudo-acceleration (PSA) and displacement (SD) are as published.
    Acceleration (SA) and relative velocity (SV) are derived by this package, and are not the
    authors' tables. Lists are separated by commas. Try:

    \b
    trifunac spectrum --mag 6.4 --repi 25 --site-class 0
    """


@trifunac.result_callback()
def _status(returned: int | None) -> int:
    return returned or int(HAS_FAILED in click.get_current_context().meta)


for _module in (scenarios, engine_runs, fitting):
    for _command in _module.COMMANDS:
        # click cuts a summary to fit a narrow terminal, but wraps one that it is given.
        _command.short_help = (_command.help or "").partition("\n")[0]
        trifunac.add_command(_command)


def _warn_of_repeated_flags(arguments: Sequence[str]) -> None:
    flags = Counter(each.split("=")[0] for each in arguments if each.startswith("--"))
    for flag, count in flags.items():
        if count > 1 and flag != "--where":
            say(f"warning: only the last {flag} counts; write a list with commas, as in 0.5,1")


def _guard_redirected_output() -> None:
    """A code page lacks most letters. Without a buffer, a full disk cuts the text in silence."""
    stream = sys.stdout
    if stream is sys.__stdout__ and stream is not None and not stream.isatty():
        stream.flush()
        errors = "backslashreplace" if stream.errors == "strict" else stream.errors
        sys.stdout = os.fdopen(
            stream.fileno(), "w", -1, stream.encoding, errors=errors, closefd=False
        )


def main(arguments: Sequence[str] | None = None) -> None:
    """A mistake ends in one line on standard error."""
    arguments = sys.argv[1:] if arguments is None else arguments
    _guard_redirected_output()
    try:
        with warnings.catch_warnings():
            for category in (DataRangeWarning, SuspectDataWarning, UsageWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {as_flags(message)}")
            _warn_of_repeated_flags(arguments)
            status = trifunac.main(arguments or ["--help"], "trifunac", standalone_mode=False)
    except click.ClickException as error:
        say(f"error: {error.format_message()} (see --help)")
        status = 2
    except (InputError, EngineError) as error:
        say(f"error: {as_flags(error)}")
        status = 1
    except OSError as error:  # as when the output is redirected to a full disk
        say(f"error: {error.strerror or error} ({error.filename or 'in writing the output'})")
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again as it ends
        status = 1
    except MemoryError:
        say("error: there is not enough memory: ask for less at a time")
        status = 1
    except click.Abort:
        status = 130
    sys.exit(status or 0)
