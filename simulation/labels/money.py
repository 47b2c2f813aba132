"""How reports write money, with or without a scenario's `currency`."""

from typing import NamedTuple
from unicodedata import category

MONEY = "money units"
"""Stands for the currency in the unit of a metric or a key."""


class Currency(NamedTuple):
    name: str | None = None

    @property
    def before(self) -> str:
        """What goes before the digits: a name that ends in a currency's sign, such as £ or US$."""
        return self.name if self.name and category(self.name[-1]) == "Sc" else ""

    @property
    def after(self) -> str:
        """What goes after the digits: any other name, such as NOK."""
        return f" {self.name}" if self.name and not self.before else ""

    def show(self, value: float, decimals: int = 2) -> str:
        """Such as "-£3.20" or "4.60 NOK"."""
        return self.around(f"{value:z,.{decimals}f}")

    def around(self, number: str) -> str:
        sign = "-" if number.startswith("-") else ""
        return f"{sign}{self.before}{number.removeprefix('-')}{self.after}"

    def in_unit(self, unit: str) -> str:
        """Such as "£ per km" for "money units per km"."""
        return unit.replace(MONEY, self.name or MONEY)


NO_CURRENCY = Currency()
