import numpy as np
import pytest

from gsa.calibration.observations import read_observations
from gsa.errors import InputError


@pytest.fixture
def read(tmp_path):
    def from_text(text, start=1980, likelihood="poisson"):
        path = tmp_path / "counts.csv"
        path.write_text(text)
        return read_observations(path, ["cases", "deaths", "R0"], start=start, likelihood=likelihood)

    return from_text


def test_rows_keep_their_order_and_weights_default_to_one(read):
    data = read("value,output,time,source\n7,deaths,1990.5,a survey\n3, cases ,1980,a census\n")
    assert data.output.tolist() == ["deaths", "cases"]
    assert data.time.tolist() == [1990.5, 1980]
    assert data.value.tolist() == [7, 3]
    assert data.weight.tolist() == [1, 1]
    assert np.isnan(data.trials).all()


def test_headers_may_be_capitalised(read):
    data = read("Output,Time,Value,Weight,Trials\ncases,1985,3,2.5,40\n", likelihood="binomial")
    assert (data.weight[0], data.trials[0]) == (2.5, 40)


@pytest.mark.parametrize("text", ["output,value\ncases,3\n", "output,time,value\ncases,,3\n"])
def test_a_model_with_no_clock_needs_no_time(read, text):
    assert np.isnan(read(text, start=None).time).all()


@pytest.mark.parametrize("likelihood", [None, "normal"])
def test_r0_needs_no_time_and_measurements_need_not_be_counts(read, likelihood):
    data = read("output,time,value\nR0,,2.5\ncases,1981,-0.5\n", likelihood=likelihood)
    assert np.isnan(data.time[0])
    assert data.value.tolist() == [2.5, -0.5]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("case,1985,3,1", "no output 'case'. Did you mean 'cases'"),
        (",1985,3,1", "output is missing"),
        ("cases,1979,3,1", "1979 is before the model's start, 1980"),
        ("cases,,3,1", "time is missing"),
        ("R0,1985,3,1", "R0 has no time"),
        ("cases,1985,,1", "value is missing"),
        ("cases,1985,-3,1", "count -3 is negative"),
        ("cases,1985,2.5,1", "count 2.5 is fractional"),
        ("cases,1985,3,0", "weight is 0"),
        ("cases,1985,3,-1", "weight is -1"),
        ("cases,1985,3,", "weight is missing"),
    ],
)
def test_a_bad_row_is_named(read, row, message):
    with pytest.raises(InputError, match=rf"counts\.csv.*\b3\b.*{message}"):
        read(f"output,time,value,weight\ncases,1981,1,1\n{row}\n")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("output,time,value,trials\ncases,1981,11,10\n", {"likelihood": "binomial"}, "11 is above its 10 trials"),
        ("output,time,value,trials\ncases,1981,1,2.5\n", {"likelihood": "binomial"}, "trials is 2.5"),
        ("output,time,value,trials\ncases,1981,1,\n", {"likelihood": "binomial"}, "trials is missing"),
        ("output,time,value\ncases,1981,1\n", {"likelihood": "binomial"}, "'trials' is missing"),
        ("output,time,value,trials\ncases,1981,1,10\n", {}, 'only likelihood = "binomial"'),
        ("output,time,value\ncases,1981,1\n", {"start": None}, "only an equation model has a clock"),
        ("output,time,value,weights\ncases,1981,1,2\n", {}, "Did you mean 'weight'"),
        ("output,time,count\ncases,1981,1\n", {}, "value"),
        ("output,time,value\n", {}, r"counts\.csv"),
    ],
)
def test_a_table_that_does_not_suit_the_study_is_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)
