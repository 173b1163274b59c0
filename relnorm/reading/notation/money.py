"""Currencies: telling them in text, and converting them at the case's rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relnorm_formulations.errors import bad_value
from relnorm_formulations.messages import Remedy

_WORDS = {
    "USD": "us$ дол долл доларів доларах долларов долларах",
    "$": "dollar dollars",
    "EUR": "€ euro euros євро евро",
    "GBP": "£",
    "UAH": "₴ грн гривень гривня гривні гривнях гривен гривны гривнах hryvnia hryvnias",
    "RUB": "₽ руб рублей рублях rur",
    "PLN": "zł",
    "CZK": "kč",
    "INR": "₹",
    "KZT": "₸",
}
_CODES = (
    "USD EUR GBP UAH RUB PLN CZK CHF SEK NOK DKK HUF RON BGN MDL GEL KZT BYN JPY CNY RMB INR KRW CAD AUD NZD SGD HKD"
    " BRL MXN ZAR AED SAR ILS"
)
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"),
    "¥": ("JPY", "CNY", "RMB"),
    "KR": ("SEK", "NOK", "DKK"),
}
_SPELLINGS = {word: code for code, words in _WORDS.items() for word in words.split()}
_SPELLINGS |= {code.casefold(): code for code in (*_CODES.split(), *_SHARED_SIGNS)}
_SIGNS = "$€£¥₴₽₹₸"
_SPELT = "|".join(word for word in _SPELLINGS if word.isalpha())
CURRENCY = re.compile(rf"us\$|[{_SIGNS}]|(?:(?<![^\W\d])|(?<=\b[kmt]))(?:{_SPELT})(?![^\W\d])\.?", re.IGNORECASE)


def currency_in(text: str) -> str | None:
    """The code of the first currency that a text names, or its sign if several currencies have it."""
    return _SPELLINGS.get(found[0].casefold().rstrip(".")) if (found := CURRENCY.search(text)) else None


def currency_named(text: str) -> str:
    """A text that is known to name a currency, perhaps one that is not listed here."""
    return currency_in(text) or text.strip().upper()


def same_currency(one: str, other: str) -> bool:
    return one == other or one in _SHARED_SIGNS.get(other, ()) or other in _SHARED_SIGNS.get(one, ())


@dataclass
class Exchange:
    """Converts every sum in a case to one currency: the case's own, or else the first that a file names."""

    own: str | None = None
    rates: Mapping[str, float] = field(default_factory=dict)
    """What one of each other currency costs in the case's own."""
    stated: bool = False
    """Whether the case itself names its currency."""
    label: str = ""
    """The case's own words for it, which may have a multiple, as "kEUR" has."""

    @classmethod
    def of(cls, label: object, rates: Mapping[str, float]) -> "Exchange":
        """A label that names no currency, such as "credits", is only shown, unless there are rates for it."""
        text = label.strip() if isinstance(label, str) else ""
        own = currency_named(text) if rates or re.fullmatch("[A-Z]{3}", text) else currency_in(text)
        return cls(own, {currency_named(name): rate for name, rate in rates.items()}, stated=bool(own), label=text)

    def rate(self, currency: str | None) -> float:
        self.own = self.own or currency
        if currency is None or self.own is None:
            return 1.0
        listed = [rate for name, rate in self.rates.items() if same_currency(name, currency)]
        if currency in self.rates or (len(listed) == 1 and not same_currency(currency, self.own)):
            return self.rates.get(currency, listed[0])
        if same_currency(currency, self.own) and not listed:
            return 1.0
        code = _SHARED_SIGNS.get(currency, (currency,))[0]
        if listed:
            raise bad_value(
                'is in "{currency}", which may be more than one currency here: write its code, as {name}',
                currency=currency,
                name=code,
            )
        example, setting = f"exchange = {{ {code} = … }}", Remedy(f"exchange.{code}")
        values: dict[str, Any] = {"currency": currency, "own": self.own, "example": example, "setting": setting}
        if self.stated:
            raise bad_value("is in {currency}, and the case is in {own}: give its rate, as {example}", **values)
        raise bad_value(
            "is in another currency ({currency}) than the rest ({own}): set currency, and {example}",
            asks=[Remedy("currency")],
            **values,
        )
