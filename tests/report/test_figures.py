from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from report import folders

from gsa.indices.cautions import OPPOSITE
from gsa.report.figures.choice import charts
from gsa.report.figures.sheet import BLUE, VERMILION
from gsa.report.results import Results
from gsa.report.scope import Scope


def sheets(folder):
    return {chart.name: chart.draw() for chart in charts(Scope(Results(folder)))}


def words(label):
    return "".join(run.text for _, run in label.runs)


def box(label):
    """Left, top, right and bottom."""
    half = label.size / 2
    if label.upward:
        return label.x - half, label.y - label.width, label.x + half, label.y
    return label.x, label.y - half, label.x + label.width, label.y + half


def layout_faults(sheet):
    boxes = [(words(label), box(label)) for label in sheet.labels]
    faults = [text for text, (x0, y0, x1, y1) in boxes if x0 < 0 or y0 < 0 or x1 > sheet.width or y1 > sheet.height]
    for (first, a), (second, b) in combinations(boxes, 2):
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]:
            faults.append((first, second))
    return faults


def crowded():
    parameters = [{"name": f"p{at}", "label": f"Parameter {at} " + "and more " * (at % 12)} for at in range(40)]
    edges = {"y": list(np.linspace(0.00123, 0.0456, 15))}
    scenarios = tuple(f"A scenario with a long name, number {at}" for at in range(10))
    fit = {"method": "least-squares"}
    return folders.Plan(parameters, ["y", "z"], ("prcc",), edges, ("Many countries, " * 8,) * 14, scenarios, fit)


@pytest.mark.parametrize("plan", [folders.gearing_like, folders.awkward, folders.small, crowded])
def test_labels_neither_overlap_nor_leave_the_figure(tmp_path, plan):
    drawn = sheets(folders.write_folder(tmp_path, plan()))
    assert drawn
    assert {name: faults for name, sheet in drawn.items() if (faults := layout_faults(sheet))} == {}
    assert max(sheet.height for sheet in drawn.values()) < 690  # points: a journal's page


def test_bars_read_off_their_axis_give_the_indices(tmp_path):
    sheet = sheets(folders.write_folder(tmp_path, folders.small()))["tornado-y"]
    labels = {words(label): label for label in sheet.labels}
    ticks = [(label.x + label.width / 2, text) for text, label in labels.items() if text.strip("−.0123456789") == ""]
    axis = np.polyfit([x for x, _ in ticks], [float(text.replace("−", "-")) for _, text in ticks], 1)
    bars = np.concatenate([shape.points for shape in sheet.shapes if shape.style.get("facecolor") in (BLUE, VERMILION)])
    for row in pd.read_csv(tmp_path / "tables" / "indices.csv").itertuples():
        (bar,) = bars[np.isclose(bars[:, :, 1].mean(axis=1), labels[row.parameter].y)]
        assert np.polyval(axis, bar[:2, 0]) == pytest.approx([0, row.estimate], abs=1e-9)


def test_gearing_points_read_off_their_axis_give_the_indices(tmp_path):
    sheet = sheets(folders.write_folder(tmp_path, folders.small(edges={"y": [1, 2, 3, 4]})))["gearing-y"]
    ticks = [label for label in sheet.labels if words(label).strip("−.0123456789") == ""]
    axis = np.polyfit([tick.y for tick in ticks], [float(words(tick).replace("−", "-")) for tick in ticks], 1)
    marks = [shape for shape in sheet.shapes if "marker" in shape.style]
    indices = pd.read_csv(tmp_path / "tables" / "indices.csv").query("bracket not in ('all', 'fits')")
    for name, rows in indices.groupby("parameter"):
        (label,) = (label for label in sheet.labels if words(label) == name)
        (key,) = (mark for mark in marks if len(mark.points) == 1 and np.isclose(mark.points[0, 1], label.y))
        (track,) = (mark for mark in marks if len(mark.points) == 3 and mark.style == key.style)
        assert np.polyval(axis, track.points[:, 1]) == pytest.approx(rows["estimate"].to_numpy())


def test_users_text_is_drawn_as_typed(awkward):
    drawn = sheets(awkward)
    assert {words(label) for label in drawn["priors"].labels} >= {*folders.TYPED[1:], "=1+1, βmf"}
    for name in ("calibration", "trajectories", "posterior", "posterior-pairs", "scenarios", "scenarios-over-time"):
        assert any("Synthetic <data> & 5%" in words(label) for label in drawn[name].labels)


def test_files_are_as_journals_ask(awkward):
    for path in awkward.glob("figures/*.png"):
        with Image.open(path) as image:
            assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
            assert round(image.width / 300 * 25.4) in (85, 174)
            pixels = np.asarray(image)
        assert (pixels[:, [0, -1]] == 255).all()
        assert (pixels < 100).any()
        pdf = path.with_suffix(".pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf


def test_a_prcc_that_opposes_its_elasticity_is_marked(tmp_path):
    path = folders.write_folder(tmp_path, folders.small(edges={"y": [1, 2, 3]})) / "tables" / "indices.csv"
    indices = pd.read_csv(path)
    indices.assign(note=np.where(indices["parameter"] == "b", OPPOSITE, "")).to_csv(path, index=False)
    drawn = sheets(tmp_path)
    for name in ("tornado-y", "gearing-y"):
        assert {words(label) for label in drawn[name].labels} >= {"a", "b †", "c"}
