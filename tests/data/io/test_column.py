"""A column's cells are read together."""

import numpy as np
import pytest

from gaitjax.data.io import column


def _read(cells, separator=",", beside=""):
  cells = cells.split("|")
  reader = column.Reader([cells, beside.split("|")], separator)
  return "|".join(reader.read("x", cells).texts)


@pytest.mark.parametrize(
  ("cells", "separator", "beside", "expected"),
  [
    ("900|1,000|1,100", ",", "", "900|1000|1100"),
    ("1|1,125|2", ";", "", "1|1.125|2"),
    ("5,970|6,120", ",", "1.75", "5970|6120"),
    ("5,970|6,120", ",", "", "5.97 or 5970|6.12 or 6120"),
    ("5,970|6,12", ",", "1.75", "5.97|6.12"),
    ("5.970|6.120", ";", "1,75", "5970|6120"),
    ("5.970|6.120", ";", "", "5.97 or 5970|6.12 or 6120"),
    ("5.970|6.120", ",", "", "5.970|6.120"),
    ("100|1.125", "", "1,75", "100|1.125"),
    ("1.234,5|12 000|2,5", "\t", "", "1234.5|12000|2.5"),
    ("45,5%|50%", ";", "", "45.5%|50%"),
    ("5\u2019970|900", ";", "", "5970|900"),
    ("007|010", ",", "", "007|010"),
    ("20|999|-99|.|#NULL!|30|unknown|99", ",", "", "20|||||30||"),
    ("300|999|1200|-1", ",", "", "300|999|1200|"),
    ("-1|0|1", ",", "", "-1|0|1"),
    ("-120|-99|40", ",", "", "-120|-99|40"),
    ("yes|no|999|None|NA", ",", "", "yes|no||None|"),
    ("+|-", ",", "", "+|-"),
  ],
)
def test_a_column_is_spelt_as_it_was_meant(cells, separator, beside, expected):
  assert _read(cells, separator, beside) == expected


@pytest.mark.parametrize("seed", range(10))
def test_no_way_of_formatting_is_misread(seed):
  rng = np.random.default_rng(seed)
  for decimal, grouping, separator in (".,,", ",.;", ", ;", ".';", ".,\t", ",.\t"):
    digits = rng.integers(3)
    values = rng.uniform(2, rng.choice([50, 5000, 5e6]), 12).round(digits)
    marks = str.maketrans({".": decimal, ",": grouping})
    cells = [f"{value:,.{digits}f}".translate(marks) for value in values]
    texts = column.Reader([cells], separator).spelt(cells)
    is_clear = [not column.is_unclear(text) for text in texts]
    np.testing.assert_array_equal(column.numbers(texts)[is_clear], values[is_clear])
    assert all(is_clear) or not digits
