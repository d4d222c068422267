"""Warnings have codes, come gravest first, and say only what bears on the question."""

import copy
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import upcross
from tests.cli.commands import run
from tests.climates import LAW_FILE
from upcross.options import Theory
from upcross.warnings import Bias, Code, CodedWarning, Severity, as_fields, bearing_on, from_fields, gravest_first

ROOT = Path(__file__).parents[1]
BRACE = {"height": 4, "member": "cylinder", "diameter": 1.2}
warnings = st.builds(lambda code, cause, remedy: code(cause, remedy), st.sampled_from(Code), st.text(), st.text())


def codes(answer):
    return [details["code"] for details in answer.warning_details]


def test_the_manual_lists_every_code_with_its_severity_and_bias():
    rows = re.findall(r"^\| (`.*`) \| (\w+) \| (\w+) \|", (ROOT / "docs/warnings.md").read_text(), re.MULTILINE)
    listed = {name: kind for names, *kind in rows for name in re.findall(r"`(\w+)`", names)}
    assert listed == {code.name: [code.severity, code.bias] for code in Code}


@given(warnings)
def test_a_warning_keeps_its_code_wherever_it_is_copied_or_stored(warning):
    stored = CodedWarning.of(json.loads(json.dumps(warning.stored)))
    (described,) = from_fields(json.loads(json.dumps(as_fields([warning]))))
    for other in (pickle.loads(pickle.dumps(warning)), copy.deepcopy(warning), stored, described):
        assert other.details == warning.details


@given(st.lists(warnings))
def test_the_gravest_come_first_and_none_twice(found):
    ordered = gravest_first(found + found)
    ranks = [(list(Severity).index(each.severity), list(Bias).index(each.bias)) for each in ordered]
    assert ranks == sorted(ranks)
    assert len(set(ordered)) == len(ordered)
    assert sum(each.has(Code.no_depth) for each in ordered) <= 1


@pytest.mark.parametrize(
    "stored", [None, 3, {"code": "x"}, dict.fromkeys(["code", "severity", "bias", "message"], "x")]
)
def test_a_damaged_warning_is_refused(stored):
    with pytest.raises(ValueError, match=r"neither a text|not a valid"):
        CodedWarning.of(stored)


def test_a_code_of_a_later_release_is_kept_and_bears_on_every_answer():
    later = CodedWarning.of({"code": "rogue_wave", "severity": "critical", "bias": "low", "message": "Mind."})
    assert bearing_on([later], [0.5]) == ["Mind."]
    assert later.details["code"] == "rogue_wave"


def test_a_text_that_was_stored_with_no_code_is_other():
    described = upcross.Model.from_bytes((ROOT / "tests/fixtures/format-1/size-shape.zip").read_bytes()).describe()
    assert {details["code"] for details in described["warning_details"]} == {"other"}
    assert [details["message"] for details in described["warning_details"]] == described["warnings"] != []


def test_an_answer_has_only_the_warnings_that_bear_on_its_question(events):
    kinds = (Code.data_left_out, Code.common_values_stray, Code.very_shallow, Code.extremes_grouped, Code.no_depth)
    fitted = upcross.fit(replace(events, warnings=tuple(code(code.name) for code in kinds)), n_pc=4)
    model = upcross.Model.from_bytes(fitted.to_bytes())

    def planted(found):
        return {code for code in found if code in [kind.name for kind in kinds]}

    assert len(planted(details["code"] for details in model.describe()["warning_details"])) == len(kinds)
    assert planted(codes(model.quantiles([0.5]))) == {"no_depth", "common_values_stray"}
    assert planted(codes(model.quantiles([1e-4]))) == {"no_depth", "very_shallow"}
    assert planted(codes(model.storm_maximum())) == {"no_depth", "very_shallow", "extremes_grouped"}
    assert planted(codes(model.design_waves("Ky_max", 1e-3, 1))) == {"no_depth", "very_shallow"}
    assert planted(codes(model.sample(1, seed=0))) == {"no_depth", "very_shallow", "common_values_stray"}


def test_an_ordinary_site_answer_has_three_short_warnings_and_no_remedy_that_its_caller_lacks(events, tmp_path):
    """The model stands for one that a site trains on the nonlinear sea, whose rare fronts break."""
    breaks = Code.tail_assumes_breaking("The rarest fronts break.", "Train with no `breaking_limit`.")
    model = upcross.fit(events, n_pc=16)
    summary = replace(model.summary, theory=Theory.nonlinear, simulation=None, warnings=[breaks])
    model = upcross.Model(
        model.distribution, model.acceptance, summary, model.bodies.plain.uncertainty, events.later_slams
    )
    law = tmp_path / "law.json"
    law.write_bytes(LAW_FILE)
    named = upcross.build_site(law, depth=60, models=[model, model])
    own = upcross.Site(
        replace(named.plan, facts=replace(named.plan.facts, trains_its_models=True)), named.mixture.models
    )

    for site, has_remedy in ((named, True), (upcross.Site.from_bytes(own.to_bytes()), False)):
        answer = site.return_values([1, 100], **BRACE)
        grave = [each for each in answer.warnings if each.severity != "note" and not each.has(Code.outside_models)]
        assert sorted(each.code for each in grave) == ["simulated_sea", "slam_only", "tail_assumes_breaking"]
        assert len(" ".join(grave).split()) < 125
        assert ("breaking_limit" in " ".join(answer.warnings)) == has_remedy
        assert "slam_only" in codes(site.sample(1, seed=0, **BRACE))


def test_the_api_gives_the_details_wherever_it_gives_warnings(server, version, site_path, dataset_id):
    paths = [version, site_path, f"/v1/datasets/{dataset_id}", f"{site_path}/return-values?years=1&member=plate"]
    paths += [f"{version}/{question}" for question in ("quantiles?p=1e-6", "storm-maximum", "responses?n=1")]
    for path in paths:
        answer = server.call("GET", path)
        answer = answer.get("meta", answer)
        assert [details["message"] for details in answer["warning_details"]] == answer["warnings"], path
        assert all(details["code"] != "other" and len(details) == 4 for details in answer["warning_details"]), path


def test_the_command_folds_the_notes_until_it_is_asked_for_them(server, version):
    question = ("quantiles", version.split("/")[3], "-p", "1e-7")
    folded, shown = (run(server.url, *question, *flag).stderr for flag in ([], ["--notes"]))
    assert "warning: The waves are of second order" in folded
    assert "far beyond the data" not in folded
    assert re.search(r"\d notes? not shown: add --notes", folded)
    assert re.search(r"note: The answer is far beyond the data", shown)
