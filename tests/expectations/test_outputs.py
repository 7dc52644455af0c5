import polars as pl
import pytest

from expectations.outputs import check_keys, check_outputs
from tests.transforms.building import lending_case, model_of, rate, rows_of

MODEL = model_of("xy", grades=2)


@pytest.fixture
def tables():
    return rate(MODEL, rows_of({"x": [1, 2, 5, 6], "y": [2, 1, 7, 5]})).tables


@pytest.mark.parametrize(
    ("step", "table", "column"),
    [
        ("weights", "weights", "weight"),
        ("scores", "indicators", "contribution"),
        ("grades", "ratings", "score"),
    ],
)
def test_each_identity_holds_and_can_fail(tables, step, table, column):
    assert [check.is_passed for check in check_outputs(MODEL, step, tables)] == [True]
    tables[table] = tables[table].with_columns(pl.col(column) * 0.1)
    assert [check.is_passed for check in check_outputs(MODEL, step, tables)] == [False]


def test_a_repeated_key_fails(tables):
    assert check_keys(tables)[0].is_passed
    tables["scores"] = pl.concat([tables["scores"], tables["scores"].head(1)])
    assert "scores" in check_keys(tables)[0].message


def test_loan_terms_are_held_to_the_settings():
    model, rows = lending_case(0, "profit")
    terms = rate(model, rows).tables["loan_terms"]

    def verdicts(**changes):
        tables = {"loan_terms": terms.with_columns(**changes)}
        return [check.is_passed for check in check_outputs(model, "lending", tables)]

    assert verdicts() == [True, True]
    assert verdicts(amount=pl.col("amount") * 1.1) == [False, True]
    assert verdicts(amount=pl.col("amount") / 100) == [False, True]
    assert verdicts(rate=pl.col("rate") + 0.2) == [True, False]
