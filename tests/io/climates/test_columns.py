"""Which columns and rows are taken: by all that the file says of them, or else by the caller's options."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.io.climates.samples import COUNT, DATES, HS, SECONDS, TABLE, TP, TZ, stamped
from tests.io.climates.test_series import assert_whole
from tests.io.samples import rows_of, text, write_variables, write_xlsx
from upcross.errors import InputError
from upcross.io.climates.files import read_climate

MILD = (0.9 * TZ).round(2)  # could be a period of these seas, so only the header can rule it out
FEET = (HS / 0.3048).round(8)
TIME = {"time": ("time", SECONDS, {"units": "seconds since 1970-01-01"})}


def under(header, *columns, separator=","):
    return f"{header}\n{text(dict(enumerate([DATES, *columns])), separator, header=False)}"


def codes(climate):
    return [warning.code for warning in climate.warnings]


@pytest.mark.parametrize(
    "header",
    [
        "time,Hs,Tp,T2 (C)",
        "time,Hs,Tp,T2",
        "time,Hs,Tp,Tz [°C]",
        "time,Hs,Tp,Tz\nUTC,m,s,degC",
        "time,Hs,Tp,Tz\n,Wave height,Peak period,Air temperature",
        ",Total sea,,Swell\ntime,Hs,Tp,Tz",
        "component,total,total,wind sea\ntime,Hs,Tp,Tz",
        "time,Hs,Tp,Tz\n,total,total,swell",
        "# Tz: mean period of the swell\ntime,Hs,Tp,Tz",
        "# Hs = wave height, Tp = peak period, Tz = wind-sea period\ntime,Hs,Tp,Tz",
        "#name,long_name,units\n#Hs,Height of wind waves and swell,m\n#Tz,Temperature at z,K\ntime,Hs,Tp,Tz",
    ],
)
def test_what_is_said_of_a_column_overrules_its_name(read, header):
    climate = read(under(header, HS, TP, MILD))
    assert_whole(climate, TP)
    assert (climate.period, climate.warnings) == ("tp", ())


@pytest.mark.parametrize(
    "attributes",
    [
        {"units": "K"},
        {"standard_name": "air_temperature"},
        {"standard_name": "ocean_mixed_layer_thickness"},
        {"long_name": "Mean period of total swell"},
    ],
)
def test_so_do_a_variables_attributes(path, attributes):
    hs = ("time", HS, {"long_name": "Significant height of combined wind waves and swell"})
    write_variables(path, TIME | {"swh": hs, "tp": ("time", TP, {}), "tz": ("time", MILD, attributes)})
    climate = read_climate(path)
    assert_whole(climate, TP)
    assert climate.choices["passed_over"].startswith("tz (")


@pytest.mark.parametrize("values", [HS / 1e4, 0.3 * HS, 270 + TZ], ids=["rain in m", "rain in mm", "kelvins"])
def test_so_do_its_values(read, values):
    assert_whole(read(under("time,swh,tp,mwp", HS, values, TZ)))


def test_a_tz_that_is_longer_than_tp_is_not_of_the_same_sea(read, refusal):
    table = under("time,Hs,Tp,Tz", HS, TP, 1.2 * TP)
    assert "`period_column`" in refusal(table)
    assert_whole(read(table, period_column="Tp"), TP)


@pytest.mark.parametrize(
    "groups",
    [
        "                     SWELL               TOTAL SEA           WIND SEA",
        "                          SWELL             TOTAL SEA           WIND SEA",
        "                     ------ swell -----  ---- combined ----  ----- wind sea ----",
    ],
)
def test_the_whole_sea_is_found_among_its_parts(read, groups):
    names = "TIME                 HS   DIR  SPR  TP   HS   DIR  SPR  TP   HS   DIR  SPR  TP"
    parts = [HS / 2, HS, HS, TP + 1, HS, HS, HS, TP, HS / 3, HS, HS, TZ]
    table = under(f"{groups}\n{names}", *parts, separator="  ")
    assert_whole(read(table), TP)
    swell = read(table, hs_column=3)
    assert_allclose(swell.content.periods, TP + 1)
    assert swell.warnings[0].severity == "caution"


def test_merged_cells_head_all_their_columns(path):
    rows = [[None, "Swell", None, "Total", None], ["Date", "Hs", "Tp", "Hs", "Tp"]]
    write_xlsx(path, {"Waves": [*rows, *zip(DATES, HS / 2, TP + 1, HS, TP, strict=True)]})
    assert_whole(read_climate(path), TP)


def test_a_part_of_the_sea_is_never_taken_in_silence(read, refusal):
    assert "says 'swell' of it" in refusal(under(",Swell,Swell\ntime,Hs,Tz", HS, TZ))
    assert codes(read(under("Primary swell at site 7\ntime,Hs,Tz", HS, TZ))) == ["reading_uncertain"]
    assert codes(read(under("North Sea, wind sea and swell\ntime,Hs,Tz", HS, TZ))) == []
    assert codes(read(under(",North Sea,\ntime,Hs,Tz", HS, TZ))) == []


@pytest.mark.parametrize(
    ("header", "period"),
    [
        ("time,Hs,MWP (Tm02)", "tz"),
        ("time,Hs,mwp\n,,zero-crossing", "tz"),
        ("# MWP: mean period from the second moment\ntime,Hs,MWP", "tz"),
        ("# Tm - mean wave period (Tm-1,0)\ntime,Hs,Tm", "te"),
        ("time,Hs,mwp\n,,mean wave period", "te"),
        ("time,a,b\n,Significant wave height,Peak wave period", "tp"),
    ],
)
def test_the_file_says_which_period_it_is(read, header, period):
    assert read(under(header, HS, TZ)).period == period


def test_a_period_that_the_file_calls_two_things_is_asked_for(read, refusal):
    assert "both tp and tz" in refusal(under("time,Hs,Tz (peak period)", HS, TZ))
    assert read(under("time,Hs,Tz (peak period)", HS, TZ), period="tp").period == "tp"
    assert "both a mean period and tp" in refusal(under("time,Hs,Tp\n,,mean wave period", HS, TZ))
    assert "Tm01" in refusal(under("time,Hs,MWP (Tm01)", HS, TZ))


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("time,Hs (total) (ft),Tz", {}),
        ("time,Hs,Tz\n,wave height in feet,period", {}),
        ("# Hs: significant wave height (ft)\ntime,Hs,Tz", {}),
        ("Wave heights are in feet\ntime,Hs,Tz", {}),
        ("time,Hs,Tz", {"unit": "ft"}),
        ("time,Hs (m),Tz", {"unit": "ft"}),
    ],
)
def test_feet_are_converted(read, header, options):
    assert_whole(read(under(header, FEET, TZ), **options))


def test_units_that_disagree_are_warned_of(path):
    hs = ("time", HS, {"units": "m", "long_name": "wave height in feet"})
    write_variables(path, TIME | {"hs": hs, "tz": ("time", TZ, {})})
    assert "its description says feet" in read_climate(path).warnings[0]


def flagged(good, bad):
    return [bad] * 3 + [good] * (COUNT - 3)


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        ("Hs_qc", [flagged(1, 4)]),
        ("QC_Tz", [flagged(1, 9)]),
        ("hm0_flag", [flagged(0, 1)]),
        ("wave quality", [flagged("good", "bad")]),
        ("flag", [flagged("", "suspect")]),
        ("qc,Wind,qc", [flagged(1, 4), TP, flagged(1, 4)[::-1]]),
        ("qc,Wind,wind_qc", [flagged(1, 4), TP, flagged(1, 4)[::-1]]),
    ],
)
def test_flagged_sea_states_are_left_out(read, names, flags):
    climate = read(under(f"time,Hs,Tz,{names}", np.r_[9, HS[1:]], TZ, *flags))
    assert_allclose(climate.content.hs, HS[3:])
    assert codes(climate) == ["large_waves_lost", "data_left_out"]


def test_flags_apply_in_netcdf_and_in_joined_files(path, read):
    meanings = {"flag_values": np.array([1, 4], "i1"), "flag_meanings": "good_data bad_data"}
    hs = ("time", HS, {"ancillary_variables": "check"})
    write_variables(path, TIME | {"VHM0": hs, "VTM02": ("time", TZ, {}), "check": ("time", flagged(1, 4), meanings)})
    assert_allclose(read_climate(path).content.hs, HS[3:])
    whole = TABLE | {"qc": flagged("good", "bad")}
    first = {name: values[:99] for name, values in whole.items()}
    second = {name: whole[name][99:] for name in ("qc", "time", "tz", "hs")}
    assert_allclose(read(text(first) + text(second)).content.hs, HS[3:])


LATER = [date + datetime.timedelta(hours=1) for date in DATES]
NEXT_YEAR = [date + datetime.timedelta(days=365) for date in DATES]


@pytest.mark.parametrize(
    ("name", "places", "times"),
    [
        ("Buoy ID", (7, 8), NEXT_YEAR),
        ("site_name", ("Bay", "Outer"), NEXT_YEAR),
        ("Boya", ("Bay", "Outer"), LATER),
        ("Boya", ("Bay", "Outer"), DATES),
        ("lat", (60.1, 60.2), LATER),
        ("lon", (2, 4), NEXT_YEAR),
    ],
)
def test_two_stations_are_not_merged(read, refusal, name, places, times):
    sheltered = {"time": times, "hs": HS / 3, "tz": TZ, name: [places[0]] * COUNT}
    both = text(sheltered) + text(TABLE | {name: [places[1]] * COUNT}, header=False)
    assert "`station` from 1 to 2" in refusal(both)
    climate = read(both, station=2)
    assert_whole(climate)
    assert climate.choices["station"] == f"2 of 2: {places[1]}"


@pytest.mark.parametrize(
    "other",
    [
        {"sector": np.random.default_rng(0).choice(["N", "E", "S", "W"], COUNT)},
        {"sector": np.repeat(["N", "W"] * 20, 6)},
        {"source": np.repeat(["buoy", "model"], COUNT // 2)},
        {"lat": np.repeat([60.01, 60.02], COUNT // 2)},
        {"lat": 60 + HS / 1000},
    ],
)
def test_one_station_is_not_split(read, other):
    assert_whole(read(text(TABLE | other)))


def test_two_stations_with_no_names_are_warned_of(read):
    both = text(TABLE) + text({"time": LATER, "hs": HS / 3, "tz": TZ}, header=False)
    assert "two points took turns" in read(both).warnings[0]


@pytest.mark.parametrize("copies", [1, 2])
def test_a_stretch_that_is_given_again_a_minute_later_counts_once(read, copies):
    again = [
        text(TABLE | {"time": [date + datetime.timedelta(minutes=copy + 1) for date in DATES]}, header=False)
        for copy in range(copies)
    ]
    assert_whole(read(text(TABLE) + "".join(again)))


@pytest.mark.parametrize(
    "facts",
    [
        "Site,Hs,Tp,Tz\nNorth,7.5,14,11",
        "Depth,Hs,Tp,Tz\n50,7.5,14,11",
        "Source,Peak Period,Energy Period,Significant Wave Height,Depth\nModel,s,s,m,50",
    ],
)
def test_facts_above_the_header_are_passed_over(read, facts):
    assert_whole(read(f"{facts}\n{stamped('year,month,day,hour,hs,tz', '%Y,%m,%d,%H')}"))
    assert_whole(read(f"{facts}\n{text({'time': SECONDS, 'wind': TP, 'hs': HS, 'tz': TZ})}"))


def test_header_row_names_the_line(path, read, refusal):
    table = under("\ntime,Tz,Hs\nFecha,Altura,Periodo", HS, TZ)
    options = {"hs_column": "Altura", "period_column": "Periodo", "period": "tz"}
    climate = read(table, header_row=3, **options)
    assert_whole(climate)
    assert climate.choices["hs_column"] == "Altura"
    assert "does not name the 3 columns" in refusal(table, header_row=1)
    assert "Check `header_row`" in refusal(table, header_row=9999)
    write_xlsx(path, {"Waves": [[], [], ["Site", 7.5, 14], *rows_of(TABLE)]})
    assert_whole(read_climate(path, header_row=4))
    write_variables(path, TIME | {"hs": ("time", HS, {}), "tz": ("time", TZ, {})})
    with pytest.raises(InputError, match="Leave `header_row` out"):
        read_climate(path, header_row=1)


@pytest.mark.parametrize(
    ("header", "stamp", "column"),
    [
        ("issued,valid,hs,tz", "%F %T.5,%F %T", "valid"),
        ("n,Año,Mes,Día,Hora,hs,tz", "1,%Y,%m,%d,%H", "Año"),
        ("n,Fecha,Hora,hs,tz", "1,%d/%m/%Y,%R", 2),
        ("n,Zeitpunkt,hs,tz", "1,%Y%m%d%H", "Zeitpunkt"),
        ("day,month,year,hour,hs,tz", "%d,%m,%Y,%H", "year"),
    ],
)
def test_time_column_names_the_time(read, header, stamp, column):
    assert_whole(read(stamped(header, stamp), time_column=column))


def test_a_time_column_that_holds_no_time_is_refused(refusal):
    table = text(TABLE | {"wind": TP})
    assert "Cannot read the times in `wind`" in refusal(table, time_column="wind")
    assert "Give each its own" in refusal(table, time_column="hs")


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("probability", [0.4, 0.7, 0.9, 0.97, 1]),
        ("%", [100, 60, 30, 10, 3]),
        ("Probability (cumulative)", [4, 7, 9, 10, 11]),
        ("exceedance", [0.6, 0.3, 0.1, 0.03, 0.01]),
    ],
)
def test_cumulative_weights_are_not_taken_for_shares(read, refusal, name, weights):
    states = {"hs": [1, 2, 3, 4, 5], "tp": [6, 7, 8, 9, 10], name: weights}
    assert "cumulative" in refusal(text(states))
    shares = [0.4, 0.3, 0.2, 0.07, 0.03]
    assert_allclose(read(text(states | {"weight": shares})).content.shares, shares)


def test_each_column_is_accounted_for(read):
    climate = read(under("time,Hs,Tp,T2 (C),qc,Wind", HS, TP, MILD, flagged(1, 1), TZ))
    assert [tuple(column[1:]) for column in climate.columns] == [
        ("time", "the time", ""),
        ("Hs", "Hs", ""),
        ("Tp", "the period, Tp", ""),
        ("T2 (C)", "", "it is in 'c'"),
        ("qc", "a quality flag", ""),
        ("Wind", "", ""),
    ]
