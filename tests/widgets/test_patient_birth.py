from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isofield.analysis.errors import InputError
from isofield.widgets.patients.birth import parse_birth_date, spell_out

TODAY = date(2026, 4, 22)


@given(st.dates(date(1900, 1, 1), TODAY), st.sampled_from(["%Y-%m-%d", "%Y%m%d", " %Y/%m/%d "]))
def test_year_first_dates_are_read(born, form):
    assert parse_birth_date(born.strftime(form), TODAY) == born


def test_other_digits_and_an_unknown_date():
    for text in ("١٩٦١-٤-٢٣", "１９６１－０４－２３"):
        assert parse_birth_date(text, TODAY) == date(1961, 4, 23)
    assert parse_birth_date(" ", TODAY) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/1961", "year-month-day"),
        ("61-04-03", "year-month-day"),
        ("1961111", "year-month-day"),
        ("1961-02-29", "does not exist"),
        ("2026-04-23", "future"),
        ("1061-04-23", "before 1880"),
    ],
)
def test_doubtful_dates_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_birth_date(text, TODAY)


def test_the_age_turns_on_the_birthday():
    assert spell_out(date(1961, 4, 23), TODAY) == "23 April 1961, age 64"
    assert spell_out(date(1961, 4, 22), TODAY) == "22 April 1961, age 65"
