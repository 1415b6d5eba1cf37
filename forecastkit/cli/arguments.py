"""The command's arguments. Only the standard library is imported, so that --help is instant."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from forecastkit._utils.names import BLEND, MODEL_NAMES
from forecastkit._utils.version import __version__

READ_OPTIONS = (
    "time_col",
    "target_col",
    "id_col",
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "dayfirst",
    "date_format",
    "every",
    "aggregate",
    "na_values",
    "where",
    "tz",
    "years_dated",
)
FORECASTER_OPTIONS = (
    "period",
    "transform",
    "bias_adjust",
    "intervals",
    "missing",
    "outliers",
    "holidays",
    "weeks_dated",
    "available",
    "past_only",
)
PANEL_OPTIONS = ("errors", "pool", "reconcile")
CLUSTER_OPTIONS = ("metric", "linkage", "window", "standardize")
CLUSTERERS = {
    "hierarchical": "Hierarchical",
    "kmeans": "KMeans",
    "kmedoids": "KMedoids",
    "dbscan": "DBSCAN",
    "wishart": "Wishart",
}
TRACKING_TABLES = ("by_series", "by_lag", "scores", "revisions", "alerts")

_NEEDED = dict.fromkeys(["forecast", "backtest"], "--horizon N ")
_NEEDED |= {"orders": "--stock FILE --lead-time N --service P ", "track": "--plans FILE... "}
_MODELS = f"auto (the default), {MODEL_NAMES.replace(' ', ', ')}, {BLEND}"
_EXAMPLES = {
    "forecast": [
        "sales.csv --horizon 12",
        "sales.xlsx --horizon 12 --lower 0 --output forecast.xlsx --report report.html",
        "load.csv --horizon 14 --target-col demand --regressors temperature --holidays US",
        "orders.xlsx --horizon 12 --every month --target-col Sales --hierarchy Region,Shop",
        "march.csv --horizon 12 --resume plan.fit --save plan.fit",
    ],
    "orders": [
        "sales.csv --stock stock.csv --lead-time 2 --service 0.95 --output orders.xlsx",
        "sales.csv --stock stock.csv --lead-time 2 --costs 1,0.2 --horizon 12 --plan march.csv",
    ],
    "track": ["sales.csv --plans january.csv february.csv --report check.html"],
    "backtest": [
        "sales.csv --horizon 12",
        "sales.csv --horizon 6 --model auto,arima,ets --folds 8",
    ],
    "cluster": ["shops.csv", "shops.csv --n-clusters 4 --metric dtw --standardize"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"forecastkit: error: {message}. See {self.prog} --help.\n")


def parser() -> argparse.ArgumentParser:
    """The parser of all the commands."""
    top = _Parser(
        "forecastkit",
        description="Forecasts and orders from a CSV, TSV, Excel or Parquet file.",
        epilog=_examples(*_EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"forecastkit {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    forecast = _command(commands, "forecast", "Forecast each series in the file.")
    _add_routine(forecast)
    _add_forecaster(forecast, _MODELS)

    orders = _command(commands, "orders", "Forecast, and list how much of each series to order.")
    _add_ordering(orders)
    orders.add_argument("--plan", metavar="FILE", help="also write the forecast, to track it later")
    _add_routine(orders)
    _add_forecaster(orders, _MODELS)

    track = _command(commands, "track", "Score earlier plans against the file's values.")
    add = track.add_argument
    add("--plans", nargs="+", required=True, metavar="FILE", help="as forecast wrote them")
    add(
        "--table",
        choices=TRACKING_TABLES,
        default=TRACKING_TABLES[0],
        metavar="NAME",
        help=f"the one to write, of {', '.join(TRACKING_TABLES)}; by default the first",
    )
    add("--report", metavar="FILE", help="also write an HTML page")
    add("--series", default=None, metavar="NAME", help="only this one, if the file has several")

    backtest = _command(
        commands, "backtest", "Score forecasts from past dates beside the naive one."
    )
    backtest.add_argument(
        "--folds", type=int, metavar="N", help="how many cutoffs; by default up to 5"
    )
    backtest.add_argument(
        "--step", type=int, metavar="N", help="between cutoffs; by default the horizon"
    )
    backtest.add_argument("--window", type=int, metavar="N", help="fit on only the latest N values")
    _add_forecaster(backtest, f"one or more, with commas, of {_MODELS}")

    cluster = _command(commands, "cluster", "Group the file's series, and list each one's cluster.")
    add = cluster.add_argument
    add(
        "--method",
        choices=CLUSTERERS,
        default="hierarchical",
        metavar="NAME",
        help=f"one of {', '.join(CLUSTERERS)}; by default the first",
    )
    add("--n-clusters", type=_word_or(int), metavar="N", help="a number, or auto (the default)")
    add(
        "--metric",
        choices=["euclidean", "correlation", "dtw", "features"],
        metavar="NAME",
        help="euclidean (the default), correlation, dtw or features",
    )
    add(
        "--linkage",
        metavar="NAME",
        help="ward (the default), single, complete, average, centroid or divisive",
    )
    add("--window", type=int, metavar="N", help="how far DTW may shift a point")
    add("--standardize", action="store_true", help="compare shapes, whatever the series' sizes")

    for command in (forecast, orders, track, backtest, cluster):
        _add_reading(command)
    return top


def _command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name,
        help=purpose,
        description=purpose,
        usage=f"forecastkit {name} FILE {_NEEDED.get(name, '')}[options]",
        epilog=_examples(name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,  # so that the library's own defaults apply
        allow_abbrev=False,  # a later option must not break a script
    )
    command.add_argument("file", metavar="FILE", help="CSV, TSV, Excel or Parquet; long or wide")
    if name in ("forecast", "orders", "backtest"):
        least = "; by default as many as the order needs" * (name == "orders")
        command.add_argument(
            "--horizon", type=int, required=not least, metavar="N", help=f"steps to forecast{least}"
        )
    command.add_argument(
        "--output",
        "-o",
        metavar="FILE",
        help="write .csv, .tsv, .xlsx or .parquet, and not to standard output",
    )
    command.add_argument(
        "--quiet",
        "-q",
        action="store_true",
        default=False,
        help="print only notes of changes, and errors",
    )
    return command


def _add_routine(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--report", metavar="FILE", help="also write an HTML page")
    add("--previous", nargs="+", metavar="FILE", help="earlier plans, for the page to check")
    add("--save", metavar="FILE", help="also write the fit, to go on from later")
    add(
        "--resume",
        metavar="FILE",
        help="update this saved fit with the file's rows, without a new search",
    )


def _add_ordering(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group(
        "the order",
        "The stock file has a row for each series, with its name and its stock. Columns named\n"
        "lead_time, service, shortage, holding or multiple go before the flags; arriving_1,\n"
        "arriving_2, ... hold what is on its way for the start of those steps.",
    )
    add = group.add_argument
    add("--stock", metavar="FILE", help="the stock at the end of the last step")
    add("--stock-col", metavar="COLUMN", help="its column, if that is not clear")
    add("--on-hand", type=float, metavar="X", help="or that stock as one number")
    add("--arriving", type=_several(float), metavar="X,X", help="for one series, by step")
    add("--lead-time", type=float, metavar="N", help="the order comes after so many steps")
    add("--review", type=int, metavar="N", help="steps until the next order; by default 1")
    add("--service", type=float, metavar="P", help="the chance of meeting all demand, such as 0.95")
    add(
        "--costs",
        type=_several(float),
        metavar="X,X",
        help="or the costs of a unit short, and of a unit left at a step's end",
    )
    add("--unmet", metavar="NAME", help="demand without stock is lost (the default), or waits")
    add("--multiple", type=float, metavar="X", help="the size of a pack")


def _add_forecaster(command: argparse.ArgumentParser, models: str) -> None:
    add = command.add_argument_group("the forecaster").add_argument
    add("--model", default="auto", metavar="NAME", help=models)
    add("--weights", metavar="NAME", help="another pretrained model: its name, or a folder")
    add(
        "--level",
        type=_several(float),
        default=[80, 95],
        metavar="N,N",
        help="intervals in percent; by default 80,95",
    )
    add(
        "--period",
        type=_word_or(_several(float)),
        metavar="N,N",
        help="steps in each season; 1 for none; by default auto",
    )
    add(
        "--transform",
        type=_word_or(float),
        metavar="NAME",
        help="auto (the default), none, log, sqrt, boxcox or a lambda",
    )
    add(
        "--no-bias-adjust",
        dest="bias_adjust",
        action="store_false",
        help="give the median as the mean after a transform",
    )
    add(
        "--intervals",
        metavar="NAME",
        help="auto (the default), model, calibrated, bootstrap or conformal",
    )
    add("--lower", type=float, default=None, metavar="X", help="forecast nothing below this")
    add("--upper", type=float, default=None, metavar="X", help="forecast nothing above this")
    add(
        "--missing",
        metavar="NAME",
        help="interpolate (the default), linear, spline, polynomial, kalman, zero or raise",
    )
    add("--outliers", metavar="NAME", help="auto (the default), keep or replace")

    add = command.add_argument_group("holidays and regressors").add_argument
    add(
        "--holidays",
        type=_several(str),
        metavar="CODE,CODE",
        help="countries or regions, such as US or AU-VIC",
    )
    add("--events", metavar="FILE", help="your own dates, past and future: a date and a name a row")
    add(
        "--weeks-dated", metavar="NAME", help="by their start or end, for holidays; auto by default"
    )
    add(
        "--regressors",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="columns that explain the series; their future values go in rows below its last value",
    )
    add("--future", metavar="FILE", help="or in this file, by date and any series' names")
    add(
        "--available",
        metavar="COLUMN",
        help="the part of each step, from 0 to 1, in which it was open or in stock",
    )
    add("--past-only", nargs="+", metavar="COLUMN", help="regressors whose future is unknown")

    add = command.add_argument_group("several series").add_argument
    add(
        "--attributes",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="columns that describe each series, such as its brand, for pooling",
    )
    add(
        "--hierarchy",
        nargs="*",
        action="append",
        metavar="KEY,KEY",
        help="also forecast totals, by these columns from coarse to fine; repeat it to cross them",
    )
    add("--reconcile", metavar="NAME", help="auto (the default), bottom_up, top_down, ols or mint")
    add("--series", default=None, metavar="NAME", help="only this one, if the file has several")
    add(
        "--jobs",
        dest="n_jobs",
        type=int,
        metavar="N",
        help="processes for several series; by default one for each core",
    )
    add(
        "--errors",
        metavar="NAME",
        help="if one of several series fails: note (the default) or raise",
    )
    add("--no-pool", dest="pool", action="store_false", help="forecast each series on its own")


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the file; each is found if not given").add_argument
    add(
        "--time-col",
        action="append",
        metavar="COLUMN",
        help="the dates; repeat it for year and month; none numbers the rows",
    )
    add("--target-col", action="append", metavar="COLUMN", help="the values")
    add("--id-col", action="append", metavar="COLUMN", help="the series' names, in a long table")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add(
        "--delimiter",
        type=lambda text: "\t" if text in ("tab", r"\t") else text,
        metavar="CHAR",
        help="such as ';' or tab",
    )
    add("--decimal", metavar="CHAR", help="'.' or ','")
    add("--dayfirst", action="store_true", help="01/03/2024 is in March")
    add("--monthfirst", dest="dayfirst", action="store_false", help="01/03/2024 is in January")
    add("--date-format", metavar="FORMAT", help="such as '%%d/%%m/%%Y'")
    add("--na-values", action="append", metavar="TEXT", help="one more mark for no value")
    add(
        "--where", action="append", metavar="COLUMN=A,B", help="keep only the rows with such a cell"
    )
    add("--tz", metavar="ZONE", help="whose days and hours count, such as Europe/Berlin")
    add("--years-dated", metavar="NAME", help="financial years are named by their start, or end")
    add("--every", metavar="STEP", help="gather events by hour, day, week, month, quarter or year")
    add(
        "--aggregate",
        metavar="NAME",
        help="sum (the default), count, mean, median, min, max, first or last",
    )


def _examples(*commands: str) -> str:
    lines = (
        f"  forecastkit {command} {rest}" for command in commands for rest in _EXAMPLES[command]
    )
    return "\n".join(["examples:", *lines])


def _several(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def numbers(text: str) -> list[Any]:  # argparse shows this name in its error
        return [kind(part) for part in text.split(",")]

    return numbers


def _word_or(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    """Words pass through, for the library to check."""

    def converted(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            return None if text.lower() == "none" else text

    return converted
