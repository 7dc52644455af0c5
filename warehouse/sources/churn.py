"""`kind = "churn"`: for each interest rate, the share of each rating's customers that is lost."""

from warehouse.readers import Column, Layout
from warehouse.sources.source import Need, Source

RATE = "rate"


class Churn(Source):
    descriptions = {RATE: "The yearly interest rate, as a fraction."}

    kind: str = "churn"

    def layout(self, needs: tuple[Need, ...]) -> Layout:
        return Layout((), keeps_other_columns=True)

    def layout_of(self, headers: list[str]) -> Layout:
        """The rate comes first, whatever it is called, and every other column is a rating's."""
        names = [RATE, *headers[1:]]
        return Layout(tuple(Column(n, (h,), "number") for n, h in zip(names, headers, strict=True)))
