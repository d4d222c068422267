import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.climates.samples import COUNT, DATES, HS, SECONDS, TABLE, TP, TZ, WRITERS, stamped, write_netcdf
from tests.io.samples import rows_of, text, write_numpy, write_variables, write_xlsx
from upcross.errors import InputError, TooLargeError
from upcross.io import Limits
from upcross.io.climates.files import read_climate
from upcross.io.climates.names import role


def assert_whole(climate, periods=TZ):
    assert_allclose(climate.content.hs, HS)
    assert_allclose(climate.content.periods, periods)
    assert_array_equal(climate.content.times, SECONDS)
    assert climate.content.dated


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_series(path, form):
    WRITERS[form](path)
    climate = read_climate(path)
    assert_whole(climate)
    assert (climate.period, climate.warnings, climate.choices["form"]) == ("tz", (), "series")


@pytest.mark.parametrize(
    ("header", "stamp", "separator"),
    [
        ("time (YYYY-MM-DD-HH); significant wave height (m); zero-up-crossing period (s)", "%Y-%m-%d-%H", "; "),
        ("#YY  MM DD hh mm WVHT APD\n#yr  mo dy hr mn m sec", "%Y %m %d %H %M", " "),
        ("YY MM DD hh WVHT APD", "%y %m %d %H", " "),
        ("A hindcast at 60 N\nYEAR  M  D  H  HS  TM02", "%Y %m %d %H", "  "),
        ("date,hs,tz", "%Y%m%d%H", ","),
        ("date,hs,tz", "%Y%m%d%H%M", ","),
        ("time,hs,tz", "%Y%m%dT%H%M%SZ", ","),
        ("% Time Hsig Tm02", "%Y%m%d.%H%M%S", " "),
        ("date,time,hs,tz", "%Y%m%d,%H%M", ","),
        ("date,hour,hs,tz", "%Y-%m-%d,%H", ","),
        ("date;time;hs;tz", "%d.%m.%Y;%H:%M", ";"),
        ("time hs tz", "%Y-%m-%d %H:%M", " "),
        ("date\ths\ttz", "%Y %m %d %H", "\t"),
        ("date;hs;tz", "%Y %-m %-d %-H %M", ";"),
        ("date,hs,tz", "%d %m %Y %H:%M", ","),
        ("date,hs,tz", "%Y-%m-%d %H%M", ","),
        ("date,hs,tz", "%Y/%m/%d %H", ","),
        ("date;hs;tz", "%b %d, %Y %I:%M %p", ";"),
        ("date,hs,tz", "%F %R AEST", ","),
        ("date,hs,tz", "%a %d %b %Y %R Pacific Standard Time", ","),
        ("date,hs,tz", "%d.%m.%Y %T (UTC+0)", ","),
        ("date,hs,tz", "%FT%T+00:00[Europe/London]", ","),
        ("when,Hm0 [m],Mean period (Tz)", "%m/%d/%y %H:%M", ","),
    ],
)
def test_times_are_read_as_they_are_written(read, header, stamp, separator):
    climate = read(stamped(header, stamp, separator))
    assert_whole(climate)
    assert (climate.period, climate.warnings) == ("tz", ())


def test_realtime_buoy_data_is_sorted_and_its_empty_period_passed_over(read):
    rows = [f"{date:%Y %m %d %H %M} MM {hs} {tp} MM" for date, hs, tp in zip(DATES, HS, TP, strict=True)]
    climate = read("\n".join(["#YY MM DD hh mm WDIR WVHT DPD APD", "2000 01 20 00 00 MM MM MM MM", *rows[::-1]]))
    assert_whole(climate, TP)
    assert climate.period == "tp"


def test_joined_files_are_each_read_by_their_own_header(read):
    old = stamped("YY MM DD hh WVHT APD", "%y %m %d %H", " ", slice(90))
    new = stamped("#YY MM DD hh mm WVHT APD\n#yr mo dy hr mn m sec", "%Y %m %d %H %M", " ", slice(90, None))
    assert_whole(read(old + new))
    first = {name: values[:99] for name, values in TABLE.items()}
    swapped = {name: TABLE[name][99:] for name in ("time", "tz", "hs")}
    assert_whole(read(text(first) + text(swapped)))


@pytest.mark.parametrize("code", ["", "NaN", "MM", "0", "99.00", "99.9", "999", "9999", "-999", "9.96921e36"])
@pytest.mark.parametrize("column", ["hs", "tz"])
def test_missing_rows_are_left_out(read, code, column):
    climate = read(text(TABLE | {column: [code] * 40 + list(TABLE[column][40:])}))
    assert_array_equal(climate.content.hs, HS[40:])
    assert_array_equal(climate.content.times, SECONDS[40:])
    assert "40 of 240" in climate.warnings[0]


def test_a_code_that_could_be_a_height_is_told_by_how_common_it_is(read):
    climate = read(text({"time": DATES, "hs (cm)": [999] * 5 + [99, 98, 101] + list(100 * HS[8:]), "tz": TZ}))
    assert_allclose(climate.content.hs, [0.99, 0.98, 1.01, *HS[8:]])


def test_a_storm_without_a_period_is_reported(read):
    climate = read(text(TABLE | {"hs": [12, *HS[1:]], "tz": ["", *TZ[1:]]}))
    assert "highest Hs, 12 m" in climate.warnings[0]


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("time,Hs (ft),a,b,c,tz", 0.3048),
        ("time,hs_cm,a,b,c,tz", 0.01),
        ("time,Hs in mm,a,b,c,tz", 0.001),
        ("time,hs,a,b,c,tz\nUTC,ft,degT,hPa,degC,s", 0.3048),
    ],
)
def test_heights_are_converted(read, header, metres):
    columns = {"time": DATES, "hs": (HS / metres).round(8), "a": TP, "b": TP, "c": TP, "tz": TZ}
    assert_whole(read(f"{header}\n{text(columns, header=False)}"))


def test_implausible_values_are_refused(refusal):
    assert "cm" in refusal(text(TABLE | {"hs": 100 * HS}))
    assert "direction" in refusal(text(TABLE | {"tz": 30 * TZ}))
    assert "not a length" in refusal(stamped("time,hs (dm),tz", "%F %T"))
    assert "it is in 'hz'" in refusal(stamped("time,hs,tz (Hz)", "%F %T"))
    assert "seconds" in refusal(stamped("time,hs,tz (Hz)", "%F %T"), period_column=3)


def test_repeats_are_dropped_and_several_points_refused(read, refusal):
    assert_whole(read(text(TABLE) + text(TABLE, header=False)))
    climate = read(text(TABLE) + f"{DATES[5]},0.1,3\n")
    assert_whole(climate)
    assert "other values" in climate.warnings[0]
    points = text(TABLE | {"hs": HS + 1, "lat": [61] * COUNT}) + text(TABLE | {"lat": [60] * COUNT}, header=False)
    assert "`station`" in refusal(points)
    assert_whole(read(points, station=2))


def test_one_point_of_a_grid_must_be_chosen(path):
    write_netcdf(path, points=(3, 1))
    with pytest.raises(InputError, match="`station` from 1 to 3"):
        read_climate(path)
    assert_allclose(read_climate(path, station=3).content.hs, HS + 2)
    write_netcdf(path, points=(2, 2))
    with pytest.raises(InputError, match="is a grid"):
        read_climate(path)


def test_other_clocks_of_a_buoy_are_passed_over(path):
    bounds = np.c_[SECONDS, SECONDS + 1800]
    write_numpy(path, np.savez, gps_time=SECONDS[::2], time_bnds=bounds, waveTime=SECONDS, waveHs=HS, waveTz=TZ)
    assert_whole(read_climate(path))


def test_times_that_tell_no_season_are_not_dated(path, read):
    write_netcdf(path, calendar="360_day")
    assert not read_climate(path).content.dated
    series = read(text({"hours": 3 * np.arange(COUNT), "hs": HS, "tz": TZ})).content
    assert_array_equal(series.times, SECONDS - SECONDS[0])
    assert not series.dated
    assert read(text({"hs": HS, "tz": TZ})).content.times is None


@pytest.mark.parametrize(
    ("meaning", "names"),
    [
        ("hs", "Hs|H_s|Hm0 (m)|VHM0|waveHs|H1/3|significant_wave_height_0|Significant wave height (Hs)"),
        ("hs", "Significant_Wave_Height_Hm0|WaveHeightHs|Hs total sea|Spectral sig. wave height Hm0 [m]|Hs_model"),
        ("tp", "Peak Tp (s)|Peak period Tp|Tp_peak_period|Dominant wave period Tp"),
        ("tz", "Mean Period Tm02|Zero crossing Tz|Average zero-crossing wave period"),
        (None, "Peak Hs|Peak Tz|Tp dir|Hs_std|Hs Tp|mean wave height|Hs 100 year|Tp swell|Hs wind sea"),
        ("tp", "Tp|pp1d|DPD|VTPK|Peak wave period [s]|waveTp|Wave period (Tp)|Period (peak)"),
        ("tz", "Tz|Tm02|Tm0,2|T_z|mp2|APD|tm2|VTM02"),
        ("te", "Te|Tm-10|Tm-1,0|Tm_10|Tm-1|t0m1|mwp|VTM10|energy_period_0"),
        ("tm01", "Tm01|tm1|mp1|T01"),
        ("period", "T|Tm|mean period|mean_wave_period"),
        (None, "Hmax|hs_swell|Hs (swell)|shww|VHM0_WW|VHM0_SW1|SwH2|tp_sea|return period|wind_wave_height|Hs (std)"),
    ],
)
def test_names(meaning, names):
    assert {name: role(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), meaning)


def test_the_period_is_preferred_chosen_or_asked_for(read, refusal):
    three = text({"time": DATES, "te": TZ + 1, "tp": TP, "hs": HS, "tz": TZ})
    assert_whole(read(three))
    assert_whole(read(three, period="tp"), TP)
    assert read(three, period_column=2).period == "te"
    obeyed = read(text(TABLE), period="tp")
    assert obeyed.period == "tp"
    assert "is tz by its name" in obeyed.warnings[0]
    assert "Set `period` to tp" in refusal(stamped("time,hs,Tm", "%F %T"))
    assert "Tm01" in refusal(stamped("time,hs,Tm01", "%F %T"))
    assert "Set it to tp, tz or te" in refusal(three, period="tm")


def test_without_a_header_the_period_is_asked_for(read, refusal):
    bare = text({"time": DATES, "tz": TZ, "hs": HS}, header=False)
    assert "Set `period`" in refusal(bare)
    assert_whole(read(bare, period="tz"))
    assert_whole(read(stamped("", "%Y %m %d %H", " "), period="tz", hs_column=5, period_column="6"))


def test_hs_is_never_guessed(read, refusal):
    assert "`hs_column`" in refusal(stamped("time,hs_swell,tz", "%F %T"))
    assert "`hs_column`" in refusal(text(TABLE | {"swh": HS + 1}))
    assert_whole(read(text(TABLE | {"swh": HS + 1}), hs_column="HS"))


def test_the_ndbc_swell_height_is_not_taken_for_era5s_total(read, refusal):
    assert_whole(read(text({"time": DATES, "WVHT": HS, "SwH": HS / 2, "SwP": TP, "WWH": HS / 3, "APD": TZ})))
    assert "`hs_column`" in refusal(text({"time": DATES, "SwH": HS / 2, "SwP": TP, "APD": TZ}))


def test_limits_hold(read):
    with pytest.raises(TooLargeError, match=r"100 rows.+Give one point"):
        read(text(TABLE), limits=Limits(rows=100))


def test_one_name_over_a_date_and_its_time_shifts_no_other(read):
    rows = [f"{date:%F %R}  {tp}  {hs}  {2 * hs}  {tz}  9" for date, hs, tz, tp in zip(DATES, HS, TZ, TP, strict=True)]
    assert_whole(read("\n".join(["Time  U  Hs  Hmax  Tz  Buoy depth", *rows])))


def test_the_spaces_in_a_time_never_part_the_columns(refusal):
    assert "Cannot read the times" in refusal(stamped("time,hs,tz", "%y %m %d %H"))


def test_summer_time_is_an_hour_ahead(read):
    summer = [f"{date + datetime.timedelta(hours=1):%F %R} BST" for date in DATES[100:]]
    assert_whole(read(text(TABLE | {"time": [f"{date:%F %R} GMT" for date in DATES[:100]] + summer})))


@pytest.mark.parametrize(
    "is_month_first",
    [lambda date: date.year == 2012, lambda date: date.day <= 12, lambda date: date.month % 2],
    ids=["by year", "where a spreadsheet could swap them", "by month"],
)
def test_the_order_of_day_and_month_may_change_on_the_way(read, is_month_first):
    dates = [datetime.datetime(2012, 1, 1) + datetime.timedelta(hours=6 * step) for step in range(2900)]
    dates = [date for date in dates if date.year == 2012 or date.month > 5]
    stamps = [f"{date:%m/%d/%Y %R}" if is_month_first(date) else f"{date:%d/%m/%Y %R}" for date in dates]
    series = read(text({"time": stamps, "hs": np.resize(HS, len(dates)), "tz": np.resize(TZ, len(dates))})).content
    assert_array_equal(series.times, np.array(dates, "datetime64[s]").astype(float))
    assert_array_equal(series.hs, np.resize(HS, len(dates)))


@pytest.mark.parametrize("column", ["2", "Hs"])
def test_a_sheet_and_its_columns_are_chosen_together(path, column):
    write_xlsx(path, {"South": rows_of(TABLE | {"hs": HS / 2}), "North": rows_of(TABLE)})
    assert_whole(read_climate(path, hs_column=f"North/{column}", period_column="north/3"))


@pytest.mark.parametrize("axis", ["expver", "DEPTH"])
def test_layers_that_each_hold_some_times_are_joined(path, axis):
    def layered(values, fill=np.nan):
        return np.where((np.arange(COUNT) < 200)[:, None] == [True, False], values[:, None], fill)

    variables = {
        "time": ("time", SECONDS, {"units": "seconds since 1970-01-01"}),
        "swh": (f"time {axis}", layered(HS), {}),
        "mp2": (f"time {axis}", layered(TZ), {}),
        "swh_qc": (f"time {axis}", layered(np.ones(COUNT), fill=9), {}),
    }
    write_variables(path, variables)
    assert_whole(read_climate(path))
    write_variables(path, variables | {"swh": (f"time {axis}", np.c_[HS, HS + 1], {})})
    with pytest.raises(InputError, match="`station` from 1 to 2"):
        read_climate(path)
