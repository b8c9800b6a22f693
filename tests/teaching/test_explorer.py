import base64
import io
import warnings

import numpy as np
import pytest
from PIL import Image

import labkit as lk
from labkit.teaching.explorer import Explorer, Slider
from labkit.teaching.picture import Picture, panels, pixels


def line_explorer(keep_background=True):
    figure, ax = panels()
    (line,) = ax.plot([0.1, 0.9], [0, 0])
    ax.set(xlim=(0, 1), ylim=(-1, 11))

    def update(slope):
        if slope > 9:
            raise lk.DataError("Too <steep>.")
        if slope > 8:
            warnings.warn("Rather steep.", lk.DataWarning, stacklevel=1)
        line.set_ydata([0, slope])
        return f"Slope {slope:g}."

    sliders = {"slope": Slider("Slope", 0, 10, 1, 0.5)}
    return Explorer(figure, update, sliders, "A line.", moving=[line] if keep_background else [])


def seen(explorer):
    return np.asarray(Image.open(io.BytesIO(explorer.image.value)))


def test_a_quick_redraw_gives_the_same_pixels_as_a_full_one():
    quick, full = line_explorer(), line_explorer(keep_background=False)
    before = seen(quick)
    for explorer in (quick, full):
        explorer.controls["slope"].value = 7
        explorer.controls["slope"].value = 5
    assert np.array_equal(seen(quick), seen(full))
    assert not np.array_equal(seen(quick), before)


def test_warnings_and_refusals_reach_the_student():
    explorer = line_explorer()
    explorer.controls["slope"].value = 8.5
    assert explorer.readout == "Slope 8.5. Rather steep."
    explorer.controls["slope"].value = 10
    assert "Too <steep>." in explorer.readout


def test_it_is_a_widget_with_a_kernel_and_a_picture_without():
    data, metadata = line_explorer()._repr_mimebundle_()
    assert {"application/vnd.jupyter.widget-view+json", "image/png"} <= set(data)
    assert metadata["image/png"]["alt"] == "A line. Shown at Slope = 1. Slope 1."


def test_a_picture_s_caption_is_its_alt_text_and_stays_text():
    data, _ = Picture(panels()[0], '"><script>')._repr_mimebundle_()
    assert 'alt="&quot;&gt;&lt;script&gt;"' in data["text/html"]


def test_a_stored_picture_keeps_its_filled_areas_exactly():
    figure, ax = panels()
    ax.contourf(np.random.default_rng(0).normal(size=(6, 6)), 20, cmap="YlOrRd")
    png = base64.b64decode(Picture(figure, "")._repr_mimebundle_()[0]["image/png"])
    stored = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int)
    error = np.abs(stored - np.asarray(pixels(figure.canvas))).max(axis=-1)
    assert np.mean(error == 0) > 0.97
    assert error.max() < 32


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_picture_leaves_room_for_its_sliders_on_a_small_laptop(count):
    sliders = {f"x{n}": Slider("x", 0, 1, 0, 0.5) for n in range(count)}
    explorer = Explorer(panels(size=(7, 8))[0], lambda **_: "", sliders, "Tall.")
    picture = int(explorer.image.layout.max_height.removesuffix("px"))
    assert 200 < picture <= 530 - 32 * count - 80


def test_an_interrupted_explorer_says_so_and_its_sliders_match_its_picture():
    figure, ax = panels()
    (line,) = ax.plot([0, 1], [0, 1])

    def update(slope):
        if slope == 2:
            view.say("Solving…")
            raise KeyboardInterrupt
        line.set_ydata([0, slope])
        return f"The slope is {slope:g}."

    view = Explorer(figure, update, {"slope": Slider("Slope", 0, 2, 1, 0.5)}, "A line.", slow=True)
    before = bytes(view.image.value)
    view.controls["slope"].value = 2
    assert "Interrupted" in view._status.value and "The slope is 1." in view._status.value
    assert view.controls["slope"].value == 1 and bytes(view.image.value) == before
    view.controls["slope"].value = 0.5
    assert view.readout == "The slope is 0.5." and bytes(view.image.value) != before
