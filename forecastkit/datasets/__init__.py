"""Example series. Each docstring credits its source."""

from importlib import resources

import pandas as pd

from forecastkit._utils import statsmodels as sm

__all__ = ["air_passengers", "co2", "nile", "series_f", "sunspots", "us_gdp"]


def air_passengers() -> pd.Series:
    """International airline passengers in thousands, monthly, 1949 to 1960.

    Series G of Box and Jenkins, *Time Series Analysis: Forecasting and Control*.
    """
    return _shipped("air_passengers.csv", parse_dates=True).asfreq("MS")


def series_f() -> pd.Series:
    """Yields of 70 consecutive batches of a chemical process.

    Series F of Box, Jenkins and Reinsel, *Time Series Analysis: Forecasting and Control*.
    """
    return _shipped("series_f.csv", parse_dates=False)


def nile() -> pd.Series:
    """The Nile's yearly flow at Aswan in 10^8 cubic metres, 1871 to 1970, by integer year.

    Cobb (1978), "The problem of the Nile", *Biometrika* 65. Public domain, from statsmodels.
    """
    return _by_year(sm.nile.load_pandas().data, "volume")


def sunspots() -> pd.Series:
    """Yearly sunspot activity, 1700 to 2008, by integer year.

    US National Geophysical Data Center. Public domain, from statsmodels.
    """
    return _by_year(sm.sunspots.load_pandas().data, "sunspots")


def co2() -> pd.Series:
    """Weekly CO2 at Mauna Loa in parts per million, 1958 to 2001, with 59 weeks missing.

    Keeling and Whorf (2004), Scripps Institution of Oceanography. Public domain, from statsmodels.
    """
    return sm.co2.load_pandas().data["co2"].rename_axis("week")


def us_gdp() -> pd.Series:
    """US real GDP in billions of 2005 dollars, quarterly, 1959 to 2009, on a PeriodIndex.

    FRED, Federal Reserve Bank of St. Louis. Public domain, from statsmodels.
    """
    gdp = sm.macrodata.load_pandas().data["realgdp"]
    return gdp.set_axis(pd.period_range("1959Q1", periods=len(gdp), freq="Q", name="quarter"))


def _shipped(name: str, parse_dates: bool) -> pd.Series:
    with resources.files(__name__).joinpath(name).open() as file:
        return pd.read_csv(file, index_col=0, parse_dates=parse_dates).iloc[:, 0].astype(float)


def _by_year(frame: pd.DataFrame, name: str) -> pd.Series:
    years = pd.Index(frame.iloc[:, 0].astype(int), name="year")
    return pd.Series(frame.iloc[:, 1].to_numpy(), index=years, name=name)
