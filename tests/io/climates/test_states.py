import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.io.samples import write_numpy, write_xlsx
from upcross.io.climates.files import read_climate


def listed(climate):
    states = climate.content
    return np.c_[states.hs, states.periods, states.shares]


@pytest.mark.parametrize(
    "text",
    [
        "hs,tz,weight\n8,10,1",
        "hs,tz\n8,10",
        "Hs Tz\n8 10\n",
        "Design state 3\nfor the jacket\nHs;Tz;p\nm;s;-\n8,0;10,0;1,0\n",
    ],
)
def test_one_state_is_a_climate(read, text):
    climate = read(text)
    assert_allclose(listed(climate), [[8, 10, 1]])
    assert climate.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "hs,tp,weight\n2,7,3\n4,9,0\n6,11,1",
        "probability\tTp\tHs\n0.75\t7\t2\n0.25\t11\t6",
        ",hs,tp,hours\n0,2,7,6570\n1,6,11,2190",
        "case,hs,tp,Occurrence (%)\nA,2,7,75%\nB,6,11,25%",
        "hs,tp,count,percent\n2,7,300,75\n6,11,100,25",
        "hs,tp,Time (%)\n2,7,75\n6,11,25",
        "date,hs,tp,weight\n2001-03-04,2,7,0.75\n1998-01-01,6,11,0.25",
        "hs,tp,weight\n2,7,75\n6,11,25\nTotal,,100",
    ],
)
def test_weights_are_on_any_scale(read, text):
    assert_allclose(listed(read(text)), [[2, 7, 0.75], [6, 11, 0.25]])


def test_short_lists_in_other_formats(path):
    write_xlsx(path, {"States": [["Hs", "Tp", "weight"], [2, 7, 3], [6, 11, 1]]})
    assert_allclose(listed(read_climate(path)), [[2, 7, 0.75], [6, 11, 0.25]])
    write_numpy(path, np.savez, hs=[2, 6], tp=[7, 11], weight=[3, 1])
    assert_allclose(listed(read_climate(path)), [[2, 7, 0.75], [6, 11, 0.25]])


def test_a_pressure_beside_times_is_no_weight(read):
    assert read("time,hs,tp,P\n2001-03-04,2,7,1012\n2001-03-05,6,11,985").choices["form"] == "series"


def test_three_decimals_beside_whole_numbers_are_not_thousands(read):
    assert_allclose(read("hs,tp,weight\n2,7,1.250\n4,9,10\n5,10,20").content.shares, [0.04, 0.32, 0.64])


def test_doubts_are_reported(read):
    assert "speaks of feet" in read("Surveyed in feet\nhs,tp,weight\n10,12,1").warnings[0]
    assert "sum to 0.6, not 1" in read("hs,tp,p\n2,7,0.5\n6,11,0.1").warnings[0]
    assert "sum to 60, not 100" in read("hs,tp,percent\n2,7,50\n6,11,10").warnings[0]
    assert "25.0% of the weight" in read("hs,tp,weight\n,7,1\n2,8,2\n6,11,1").warnings[0]
    unused, equal = read("hs,tp,andel\n2,7,3\n6,11,1").warnings
    assert "equally likely" in equal
    assert "`andel`" in unused


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hs,tp,weight\n2,7,1\n6,11,-1", "row 2 of the data is negative"),
        ("hs,tp,weight\n2,7,1\n6,11,\n3,8,1", "row 2 of the data is missing"),
        ("hs,tp,weight\n2,7,0", "weight of 0"),
        ("hs,tp,weight\n2,7,1\n60,11,1", "over 30 m"),
        ("hs,tp,weight,count\n2,7,1,5\n6,11,3,1", "More than one column"),
        ("hs,tp,weight\n2,7,often\n6,11,seldom", "not plain numbers"),
        ("hs tp weight\n2 7 0.5\n3 8 0.4\n4 9 0.09\n9 13\n", "cut short"),
        ("hs;tp;weight\n2;7;1.250\n3;8;10\n4;9;20", "1.250 could be near 1"),
        ("hs,tp,weight\n9x,13,0.01\n2,7,0.5\n3,8,0.4\n4,9,0.09\n", "9x"),
        ("hs,tp,weight\n" + "2,7,1\n" * 10_001, "limit of 10,000"),
        ("hs,tp,x\n" + "".join(f"{h},{t},1\n" for h in range(1, 16) for t in range(5, 20)), "Name that column"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)
