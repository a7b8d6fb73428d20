"""Filters of lists. A value that makes no sense is refused, never ignored."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django_filters import CharFilter, ChoiceFilter, Filter, TypedChoiceFilter

from market.rules.errors import BadInput
from market.rules.years import DeliveryYear


def equal(column: str) -> Filter:
    return CharFilter(column, max_length=200)


def one_of(column: str, choices: Iterable[Any]) -> Filter:
    return ChoiceFilter(column, choices=[(str(choice), str(choice)) for choice in choices])


def flag(column: str) -> Filter:
    return TypedChoiceFilter(column, choices=[("true", "true"), ("false", "false")], coerce="true".__eq__)


class _YearField(forms.CharField):
    def to_python(self, value: Any) -> str:
        try:
            return str(DeliveryYear.parse(value[:20])) if value else ""
        except BadInput as error:
            raise forms.ValidationError(f"{error}.") from None


class YearFilter(Filter):
    field_class = _YearField


def year(column: str = "delivery_year") -> Filter:
    return YearFilter(column)
