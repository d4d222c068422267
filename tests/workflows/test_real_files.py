"""Files as their owners saved them, through a real server."""

import pytest

DATAWELL = "measured/datawell_2005-07-01/*.raw"
BUOY = {"eta_column": 2, "sample_rate": 1.28, "unit": "cm"}
BASIN = "measured/free_n35_a100_avec_cal.dat"


def upload(server, folder, pattern, status, options):
    files = [("files", (path.name, path.read_bytes())) for path in sorted(folder.glob(pattern))]
    return server.call("POST", "/v1/datasets", status, files=files, data=options)


@pytest.mark.parametrize(
    ("pattern", "options", "upcrossings", "hs", "warned"),
    [
        ("measured/sea.dat", {"low_pass": 2}, 535, 1.89, "deep water"),
        ("measured/probes.dat", {"eta_column": "p1", "depth": 5}, 118, 0.0616, "skip_seconds"),
        (BASIN, {"eta_column": 2, "skip_seconds": 30}, 16, 0.275, "Estimated"),
    ],
)
def test_a_measured_record_gives_its_raw_figures(server, reference_data, pattern, options, upcrossings, hs, warned):
    dataset = upload(server, reference_data, pattern, 201, options)
    assert dataset["n_events"] == pytest.approx(upcrossings, rel=0.02, abs=1)
    assert dataset["hs"] == pytest.approx(hs, rel=0.01)
    assert dataset["kinematics"] == "estimated"
    assert warned in " ".join(dataset["warnings"])


@pytest.mark.parametrize(
    ("pattern", "options", "faults"),
    [
        ("measured/0002_FLT.csv", {}, ["1 line cut short", "4 gaps", "more than 2 Hs"]),
        (
            "measured/wave_elevation_data.csv",
            {"eta_column": "probe1", "unit": "mm"},
            ["13 sentinel values", "1 row with a repeated", "1 sample with a time stamp out", "no water wave"],
        ),
    ],
)
def test_a_faulty_record_is_read_with_its_faults_counted(server, reference_data, pattern, options, faults):
    warnings = " ".join(upload(server, reference_data, pattern, 201, options)["warnings"])
    assert [fault for fault in faults if fault not in warnings] == []


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("Kinematics01.bin", {"station": 1}),
        ("Kinematics_9rec.bin", {}),
        ("Kinematics_10rec.bin", {}),
        ("Kinematics_14rec.bin", {}),
        ("WaveKinematicsZone000.h5", {}),
    ],
)
def test_the_solvers_own_files_need_no_mapping(server, reference_data, pattern, options):
    dataset = upload(server, reference_data / "oceanwave3d", pattern, 201, options)
    assert (dataset["depth"], dataset["kinematics"], dataset["warnings"]) == (30.55, "given", [])


@pytest.mark.parametrize(
    ("pattern", "options", "remedy"),
    [
        (DATAWELL, {}, "4 columns and no header. Set `eta_column`"),
        (DATAWELL, BUOY | {"unit": ""}, "Set `unit`"),
        ("measured/datawell_2005-07-01/*.his", {"eta_column": 6}, "not wave statistics"),
        ("measured/datawell_2005-07-01/*.hiw", {"eta_column": 3}, "not wave statistics"),
        ("measured/probes.dat", {}, "`p6`. Set `eta_column`"),
        (BASIN, {}, "8 columns and no header"),
        ("measured/wave_elevation_data.csv", {"eta_column": "probe1"}, "Set `unit`"),
        ("oceanwave3d/Kinematics01.bin", {}, "Set `station` from 1 to 2"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_option_to_set(server, reference_data, pattern, options, remedy):
    options = {name: value for name, value in options.items() if value}
    assert remedy in upload(server, reference_data, pattern, 422, options)["detail"]


def test_a_buoys_day_trains_and_samples(server, reference_data):
    dataset = upload(server, reference_data, DATAWELL, 201, BUOY)
    assert dataset["n_events"] == pytest.approx(12_102, rel=0.01)  # the buoy's own count
    assert dataset["hs"] == pytest.approx(3.27, rel=0.005)
    version = server.train("buoy", dataset["id"])
    drawn = server.call("GET", f"{version}/responses", params={"n": 5000, "seed": 1})
    assert len(drawn["samples"]) == 5000
    assert server.call("GET", version)["kinematics"] == drawn["meta"]["kinematics"] == "estimated"


def test_downloaded_events_upload_as_the_same_dataset(server, reference_data):
    dataset = upload(server, reference_data, "measured/sea.dat", 201, {"level": 0.3})
    stream = server.http.get(f"/v1/datasets/{dataset['id']}/events", params={"format": "arrow"}).content
    again = server.call("POST", "/v1/datasets", 201, files={"files": ("events", stream)})
    assert (again["sha256"], again["level"]) == (dataset["sha256"], 0.3)
