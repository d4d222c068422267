from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, note, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.io.samples import write_xlsx
from tests.io.test_fuzz import COPIES
from upcross.io.climates.files import read_climate

COUNTS = np.array([[10, 5, 0], [20, 30, 4], [0, 6, 25]])


def assert_counts(climate):
    assert_allclose(climate.content.hs_edges, [0, 1, 2, 3], atol=1e-9)
    assert_allclose(climate.content.period_edges, [4, 6, 8, 10])
    assert_allclose(climate.content.shares, COUNTS / 100)


@pytest.mark.parametrize(
    "text",
    [
        "Hs\\Tp,5,7,9\n0.5,10,5,\n1.5,20,30,4\n2.5,-,6,25",
        "Hs/Tp,[4,6),[6,8),[8,10)\n[0,1),10,5,0\n[1,2),20,30,4\n[2,3),0,6,25",
        "Hs/Tp;<6;6,0 - 8,0;>8\n2+;0;6,0%;25,0%\n1-2;20,0%;30,0%;4,0%\n<1;10,0%;5,0%;0",
        "Tp\\Hs,0.5,1.5,2.5\n5,10,20,0\n7,5,30,6\n9,0,4,25",
        "Hs against peak period\n,0.5,1.5,2.5\n5,10,20,0\n7,5,30,6\n9,0,4,25",
        "Site 7, 1990-2020\nHs (m) \\ Tp (s)  4 - 6  6 - 8  8 - 10\n0 - 1  10 5 -\n1 - 2  20 30 4\n2 - 3  - 6 25",
        "Tp\n5 7 9\n0 10 5 0\n1 20 30 4\n2 0 6 25",
        ",,Tp (s)\n,,4,6,8\n,,6,8,10\n0,1,10,5,0\n1,2,20,30,4\n2,3,0,6,25",
        "Hs\\Tp,5.0E+00,7.0E+00,9.0E+00\n5e-1,1e1,5,0\n1.5,20,30,4\n2.5,0,6,2.5e1",
        "Hs (cm)\\Tp,5,7,9\n50,10,5,0\n150,20,30,4\n250,0,6,25",
        "Hs\\Tp,<6,<8,<10\n0-0.9,10,5,0\n1-1.9,20,30,4\n2-3,0,6,25",
    ],
)
def test_labels_and_layouts(read, text):
    climate = read(text)
    assert_counts(climate)
    assert (climate.period, climate.warnings, climate.content.row_totals) == ("tp", (), None)


@pytest.mark.parametrize(
    "text",
    [
        "Hs\\Tp,5,7,9,Sum,Mean\n0.5,10,5,0,15,5.7\n1.5,20,30,4,54,6.4\n2.5,0,6,25,31,8.6\nTotal,30,41,29,100",
        "Hs\\Tp,5,7,9\n0.5,10,5,0,15\n1.5,20,30,4,54\n2.5,0,6,25,31\n,30,41,29,100",
        "Hs\\Tp,All,5,7,9\nAll,100,30,41,29\n0.5,15,10,5,0\n1.5,54,20,30,4\n2.5,31,0,6,25",
        "Tp\\Hs,0.5,1.5,2.5\n5,10,20,0\n7,5,30,6\n9,0,4,25\nSum,15,54,31",
        "Hs\\Tp,5,7,9\n0-1 | 15.00%,20,10,0\n1-2 | 54.00%,40,60,8\n2-3 | 31.00%,0,12,50",
    ],
)
def test_totals_are_kept_apart(read, text):
    climate = read(text)
    assert_counts(climate)
    assert_allclose(climate.content.row_totals, [0.15, 0.54, 0.31])


def test_a_workbook(path):
    rows = [[None, f"{row}-{row + 1}", *(int(n) or None for n in counts)] for row, counts in enumerate(COUNTS)]
    write_xlsx(path, {"All year": [["Energy period Te"], [], [None, "Hs", 5, 7, 9], *rows]})
    climate = read_climate(path)
    assert_counts(climate)
    assert (climate.period, climate.choices["format"]) == ("te", "xlsx")


def test_a_class_that_is_left_out_is_empty(read):
    scatter = read("Hs\\Tz,6-8,8-10\n1-2,1,2\n3-4,0,1").content
    assert_allclose(scatter.hs_edges, [1, 2, 3, 4])
    assert_allclose(scatter.shares, [[0.25, 0.5], [0, 0], [0, 0.25]])


@pytest.mark.parametrize(
    ("text", "value"),
    [("Hs\\Tp\t5\t7\n0.5\t12.125\t10\n1.5\t20\t30", 12.125), ("Hs\\Tp;5;7\n0,5;12.125;10\n1,5;20;30", 12125)],
)
def test_the_labels_show_the_decimal_mark(read, text, value):
    assert read(text).content.shares[0, 0] == pytest.approx(value / (value + 60))


def test_doubts_are_reported(read):
    assert "swell" in read("Swell\nHs\\Tp,5,7\n0.5,1,2\n1.5,3,4").warnings[0]
    assert "could as well be edges" in read("Hs\\Tp,5,7,9\n1,10,5,0\n2,20,30,4").warnings[0]
    assert "not the sums" in read("Hs\\Tp,5,7,Sum\n0.5,10,50,10\n1.5,20,30,90").warnings[0]
    turned = read("Tp\\Hs,5,7,9\n0.5,10,5,0\n1.5,20,30,4\n2.5,0,6,25")
    assert_counts(turned)
    assert "too steep" in turned.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hs\\T,5,7\n0.5,1,2\n1.5,3,4", "Set `period`"),
        ("Hmax\\Tp,5,7\n0.5,1,2\n1.5,3,4", "of Hmax"),
        ("Hs\\Tm01,5,7\n0.5,1,2\n1.5,3,4", "Tm01"),
        ("Tp\n,6.5,7.5\n6.5,1,2\n7.5,3,4", "rows or its columns"),
        ("Hs\\Tp,5,7\n0.5,1,-2\n1.5,3,4", "line 2"),
        ("Hs\\Tp,5,7\n0.5,1,#REF!\n1.5,3,4", "#REF!"),
        ("Hs\\Tp,5,7\n0.5,1,2\n1.5,3,4\n2 and up,1,1", "is not a class"),
        ("Hs\\Tp,5,7\n0.5,1,2\n1.5,3,4\nmore,1,1", "'more'"),
        ("Hs\\Tp,5,7,longer\n0.5,1,2,1\n1.5,3,4,1", "'longer'"),
        ("Hs\\Tp,5,7\n0.5,10,20,90\n1.5,30,40,1", "under no label"),
        ("Hs\\Tp,5,7\n0.5,1,2\n1.5,3,4\n\nHs\\Tp,5,7\n0.5,1,2\n1.5,3,4", "one table"),
        ("Tz,4,5\nTp,6,8\n0.5,1,2\n1.5,3,4", "more than one row of labels"),
        ("Hs\\Tp 5 7 9\n0.5 1 2 3\n1.5   3 4", "Write 0"),
        ("Hs\\Tp,5,7\n0-2,1,2\n1-3,3,4", "adjoining"),
        ("Hs\\Tp,5,7\n50,1,2\n150,3,4", "cm"),
        ("Hs\\Tp,5,7\n0.5,0,0\n1.5,0,0", "Every cell"),
        ("Hs\\Tp,5,7\n" + "".join(f"{row / 100},1,1\n" for row in range(201)), "limit of 200"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=7 * COPIES)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(2, 9), st.integers(2, 9)),
    label=st.sampled_from(["{middle}", "{lower}-{upper}", "{lower} - {upper}", "[{lower}, {upper})"]),
    separator=st.sampled_from(",;\t "),
    digits=st.integers(0, 3),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_a_table_comes_back_as_it_was_written(read, seed, shape, label, separator, digits, flags):
    falling, turned, summed, titled, dashed = flags
    counts = np.random.default_rng(seed).integers(0, 5, shape) ** 5 / 10**digits
    counts[0, 0] += 1
    hs_edges = 0.5 * np.arange(shape[0] + 1)
    period_edges = 5.0 + np.arange(shape[1] + 1)

    def labels(edges):
        return [label.format(lower=a, upper=b, middle=(a + b) / 2) for a, b in pairwise(edges)]

    def cell(value):
        return "-" if dashed and not value else f"{value:.{digits}f}"

    rows = [
        [name, *map(cell, row), *[cell(row.sum())] * summed] for name, row in zip(labels(hs_edges), counts, strict=True)
    ]
    rows = [
        ["Tz\\Hs" if turned else "Hs\\Tz", *labels(period_edges), *["Sum"] * summed],
        *rows[:: -1 if falling else 1],
    ]
    text = "\n".join(map(separator.join, zip(*rows, strict=True) if turned else rows))
    note(text)
    scatter = read("All year\n\n" * titled + (text.replace(".", ",") if separator == ";" else text)).content
    assert_allclose(scatter.hs_edges, hs_edges)
    assert_allclose(scatter.period_edges, period_edges)
    assert_allclose(scatter.shares, counts / counts.sum())
    assert scatter.resolution == pytest.approx(10.0**-digits / counts.sum())
    assert (scatter.row_totals is not None) == summed


@pytest.mark.parametrize(
    "text",
    [
        "Hs\\Tp,5,7,9\n>0,30,41,29\n>1,20,36,29\n>2,0,6,25",
        "Exceedance of Hs\nHs\\Tp,5,7,9\n2,0,6,25\n1,20,36,29\n0,30,41,29",
        "Cumulative\nHs\\Tp,5,7,9\n1,10,5,0\n2,30,35,4\n3,30,41,29",
        "Tp\\Hs,<1,<2,<3\n5,10,30,30\n7,5,35,41\n9,0,4,29",
        "Hs\\Tp,<6,<8,<10\n<1,10,15,15\n<2,30,65,69\n<3,30,71,100",
    ],
)
def test_cumulative_tables_are_differenced(read, text):
    climate = read(text)
    assert_counts(climate)
    assert "differenced" in climate.warnings[0]


def test_a_table_that_only_its_cells_show_to_be_cumulative_is_warned_of(read):
    counts = np.array([[9, 0, 0, 0], [4, 7, 2, 1], [0, 3, 5, 2], [0, 0, 1, 3]])
    rows = [f"{hs}-{hs + 1},{','.join(map(str, counts[hs:].sum(axis=0)))}" for hs in range(4)]
    climate = read("\n".join(["Hs\\Tp,5,7,9,11", *rows]))
    assert_allclose(climate.content.shares, counts / counts.sum())
    assert climate.warnings[0].severity == "caution"
    falling = [f"{hs},{','.join(str((9 - hs) * count) for count in range(1, 6))}" for hs in range(5)]
    assert "say so in a title" in read("\n".join(["Hs\\Tp,7,9,11,13,15", *falling])).warnings[0]
    mild = read("Hs\\Tp,5,7,9\n0.5,40,30,9\n1.5,5,9,4\n2.5,0,1,2")
    assert (mild.content.shares[0, 0], mild.warnings) == (0.4, ())


@pytest.mark.parametrize(
    "text",
    [
        "Hs is the upper limit of each class\nHs\\Tp,5,7,9\n1,10,5,0\n2,20,30,4\n3,0,6,25",
        "Classes are labelled by their upper bounds\nHs\\Tp,6,8,10\n0,0,0,0\n1,10,5,0\n2,20,30,4\n3,0,6,25",
        "Hs: upper edge; Tp: lower edge\nHs\\Tp,4,6,8\n0,1,0,0\n1,9,5,0\n2,20,30,4\n3,0,6,25",
        "Tp≤\\Hs≤,1,2,3\n6,10,20,0\n8,5,30,6\n10,0,4,25",
        "Hs\\Tp,4-6 (s),6-8 (s),8-10 (s)\n0-1 [m],10,5,0\n1-2 [m],20,30,4\n2-3 [m],0,6,25",
        ",Tp=5,Tp=7,Tp=9\nHs=0.5,10,5,0\nHs=1.5,20,30,4\nHs=2.5,0,6,25",
        "class,Hs 0-1 m,Hs 1-2 m,Hs 2-3 m\nTp 4-6 s,10,20,0\nTp 6-8 s,5,30,6\nTp 8-10 s,0,4,25",
        ",Tp(4-6),Tp(6-8),Tp(8-10)\n0-1 metres,10,5,0\n1-2 metres,20,30,4\n2-3 metres,0,6,25",
        "Hs,Tp_5,Tp_7,Tp_9\n0.5,10,5,0\n1.5,20,30,4\n2.5,0,6,25",
        ",4<Tp<=6,6<Tp<=8,8<Tp<=10\n0<Hs<=1,10,5,0\n1<Hs<=2,20,30,4\n2<Hs<=3,0,6,25",
    ],
)
def test_labels_are_read_as_the_file_describes_them(read, text):
    climate = read(text)
    assert_counts(climate)
    assert (climate.period, climate.warnings) == ("tp", ())


@pytest.mark.parametrize(("corner", "separator"), [("0", ","), ("-999", "\t"), ("0.0e+00", " "), ("NaN", ",")])
def test_a_matrix_may_have_a_number_in_its_corner(read, corner, separator):
    counts = np.pad(COUNTS, (0, 1))
    rows = [[corner, 5, 7, 9, 11], *([hs + 0.5, *row] for hs, row in enumerate(counts))]
    scatter = read("\n".join(separator.join(map(str, row)) for row in rows), period="tp").content
    assert_allclose(scatter.shares, counts / 100)
    assert_allclose(scatter.period_edges, [4, 6, 8, 10, 12])


def test_options_settle_a_table(read):
    assert_counts(read("Hs\\Tp,5,7,9\n50,10,5,0\n150,20,30,4\n250,0,6,25", unit="cm"))
    assert_counts(read("Month,1,2,3\n1,31,28,31\n\nHs\\Tp,5,7,9\n0.5,10,5,0\n1.5,20,30,4\n2.5,0,6,25", header_row=4))


def test_an_empty_class_at_0_is_doubted(read):
    assert "upper edges" in read("Hs\\Tp,5,7,9\n0,0,0,0\n1,10,5,0\n2,20,30,4").warnings[0]


def test_shares_within_each_class_are_refused(refusal):
    assert "how common the classes are" in refusal("Hs\\Tp,5,7,9\n0.5,70,30,0\n1.5,40,50,10\n2.5,0,20,80")


@pytest.mark.parametrize(
    ("cells", "is_rounded"),
    [("101,53\n1.5,1,0", False), ("33.333333,66.666667\n1.5,0,0", False), ("60,39.9\n1.5,0.1,0", True)],
)
def test_counts_and_full_digits_are_not_rounded(read, cells, is_rounded):
    assert read(f"Hs\\Tp,5,7\n0.5,{cells}").content.is_rounded == is_rounded
