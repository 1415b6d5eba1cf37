"""``python -m forecastkit``."""

from forecastkit.cli import run

if __name__ == "__main__":
    run()
