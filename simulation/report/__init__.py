"""The console report, the page, the workbook and the files for a paper, all drawn from results alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from crowdship.errors import InputError
from simulation.results.results import Results, folder_of, read_results

__all__ = ["print_report", "write_html", "write_paper", "write_xlsx"]


def print_report(results: Results | str | PathLike[str]) -> None:
    """Print a day, an offline plan or a study on standard output.

    Args:
        results: The results, or the folder that holds them.
    """
    from simulation.report.console import plain_console, print_results

    with _opened(results) as found:
        print_results(found, plain_console())


def write_html(
    folder: Results | str | PathLike[str], file: str | PathLike[str] | None = None, *, anonymous: bool = False
) -> Path:
    """Write the report page, and return its path.

    Args:
        folder: The results, or the folder that holds them.
        file: Where to write the page. By default it is `report.html` in the results' folder, where a day or
            a plan also gets `routes.geojson`; or in the current folder, if the results were never written.
        anonymous: Leave out every id and place, and with them the map and `routes.geojson`.
    """
    from simulation.report.page import write_page

    with _opened(folder) as found:
        return write_page(
            found, _home(folder) if file is None else None, Path(file or "report.html"), anonymous
        )


def write_paper(results: Results | str | PathLike[str], folder: str | PathLike[str] | None = None) -> Path:
    """Write each table as LaTeX and Markdown, each plot as PDF and SVG, and a paragraph of method.

    Args:
        results: The results, or the folder that holds them.
        folder: Where to make the folder `paper`, whose path is returned. By default, in the results' folder;
            or in the current one, if the results were never written.
    """
    from simulation.report.paper import write_files

    with _opened(results) as found:
        return write_files(found, Path(folder or _home(results) or "."))


def write_xlsx(
    results: Results | str | PathLike[str],
    folder: str | PathLike[str] | None = None,
    *,
    anonymous: bool = False,
) -> Path:
    """Write the workbook `results.xlsx`, with a sheet of headlines and one for each table. Return its path.

    Args:
        results: The results, or the folder that holds them.
        folder: Where to put it. By default, in the results' folder; or in the current one, if the results
            were never written.
        anonymous: Leave out every id and place.
    """
    from simulation.report.workbook import write_workbook

    with _opened(results) as found:
        return write_workbook(found, Path(folder or _home(results) or "."), anonymous)


def _home(results: Results | str | PathLike[str]) -> Path | None:
    return folder_of(results) if isinstance(results, Results) else Path(results)


@contextmanager
def _opened(results: Results | str | PathLike[str]) -> Iterator[Results]:
    if isinstance(results, Results):
        yield results
        return
    found = read_results(results)
    try:
        yield found
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{results}: a file has been changed or removed since the run ({cause})") from error
