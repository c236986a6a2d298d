import re

import pytest
from harness import edit, run

import gsa


def test_it_echoes_quantiles_and_forecasts_the_run(sis, sis_results, cli, tmp_path):
    status, out, _ = cli("check", sis, "--jobs", 1)
    assert status == 0
    assert re.search(r"contacts +uniform +10.75 +25 +39.25 +25\n", out)
    assert re.search(rf"fits +about {gsa.Results(sis_results).manifest['counts']['fits']:,}\n", out)
    written = sum(path.stat().st_size for path in [*sis_results.glob("runs/*"), sis_results / "tables/fits.csv"])
    assert 1000 * float(re.search(r"disk +about ([\d.]+) kB", out)[1]) == pytest.approx(written, rel=0.3)
    assert re.search(r"time +about .* for the sets", out)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_a_large_study_is_forecast_from_a_pilot(sis, sis_results, cli):
    fits = re.search(r"fits +about ([\d,]+)", cli("check", sis, "--size", 600_000).out)[1].replace(",", "")
    assert int(fits) == pytest.approx(100 * gsa.Results(sis_results).manifest["counts"]["fits"], rel=0.1)


@pytest.mark.parametrize(("window", "remedy"), [("[0.95, 1]", "Widen"), ("[5, 60]", "write [0.05, 0.6]")])
def test_windows_that_nothing_passes_fail_it(sis, cli, window, remedy):
    edit(sis / "study.toml", "[0.05, 0.85]", window)
    status, out, err = cli("check", sis)
    assert (status, "its range is 0 to 0.8" in out) == (2, True)
    assert "[windows] prevalence: no set of the pilot passes" in err
    assert remedy in err


def test_a_typo_fails_it(sis, cli):
    edit(sis / "study.toml", "prevalence = [", "prevalance = [")
    status, _, err = cli("check", sis)
    assert (status, "Did you mean 'prevalence'?" in err) == (2, True)


def test_it_says_when_the_folder_would_be_refused(linear, cli):
    run(linear, "out", size=30)
    assert "the size (was 30, now 100)" in cli("check", linear, "--out", "out", "--jobs", 1).out
