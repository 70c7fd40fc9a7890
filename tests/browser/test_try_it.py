"""The page "Try it", opened from disk as it stands in book/try. It needs no built book."""

import base64
import re
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from playwright.sync_api import expect

from book.tools.notebooks import ROOT
from fram_core import paper
from fram_core.paper.synthetic import synthetic_sequence

PATIENCE = 60_000  # ms; only a failure, or a very busy computer, takes it
SETTINGS = {"fps": 30, "band": (1.5, 2.5), "alpha": 20, "nu": 0.3, "percentile": 75}

RUN_STREAM = """([bytes, width, height, settings, evmGains]) => {
  const frames = new Float32Array(Uint8Array.from(atob(bytes), c => c.charCodeAt(0)).buffer);
  const stream = new Stream(width, height), pixels = width * height;
  for (let at = 0; at < frames.length; at += pixels) {
    const fram = stream.push(frames.subarray(at, at + pixels), settings);
    frames.set(evmGains ? stream.evm(evmGains) : fram, at);
  }
  return btoa(Array.from(new Uint8Array(frames.buffer), b => String.fromCharCode(b)).join(""));
}"""
# The green of one column of each panel, for the next `count` frames that the page shows.
WATCH = """([x, count]) => new Promise(done => {
  const original = show, columns = [];
  const column = canvas => [...canvas.getContext("2d").getImageData(x, 0, 1, canvas.height).data]
    .filter((_, i) => i % 4 == 1);
  show = frame => {
    original(frame);
    if (columns.push([...document.querySelectorAll("canvas")].map(column)) < count) return;
    show = original;
    done(columns);
  };
})"""


@pytest.fixture
def page(page):
    page.goto((ROOT / "book/try/index.html").as_uri())
    yield page
    assert page.problems == []


def says(page, part, words):
    expect(page.locator(part)).to_contain_text(words, timeout=PATIENCE)


def watch(page, x, count):
    """Return a column of the left panel and of the right one, each as (T, H)."""
    return np.array(page.evaluate(WATCH, [x, count]), float).swapaxes(0, 1)


def film(path, fps=30, size=(96, 64), slots=range(240)):
    """Write stripes that sway by a tenth of a pixel, once in 15 frames."""
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", fps, {"crf": "4", "preset": "veryfast"})
        stream.width, stream.height = size
        for slot in slots:
            rows = np.arange(size[1]) - 0.1 * np.sin(2 * np.pi * slot / 15)
            stripes = np.rint(128 + 80 * np.sin(rows / 2)).astype(np.uint8)
            frame = av.VideoFrame.from_ndarray(np.repeat(stripes[:, None], size[0], 1), "gray")
            frame.pts, frame.time_base = slot, Fraction(1, fps)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def choose(page, file):
    with page.expect_file_chooser() as chooser:
        page.click("#file")
    chooser.value.set_files(file)


@pytest.mark.parametrize(
    ("width", "height", "changes"),
    [
        (80, 48, {}),
        (75, 53, {"fps": 240, "band": (20, 110), "alpha": 100, "nu": 1, "percentile": 33.3}),
        (17, 16, {"nu": 0, "percentile": 100}),
        (70, 37, {"band": (0.1, 0.4), "nu": 0.75, "percentile": 0}),
        (75, 48, {"adaptive": False, "nu": 0, "alpha": [20, 20, 20, 20]}),
        (75, 48, {"adaptive": False, "nu": 0, "alpha": [0, 20, 20, 20]}),
    ],
)
def test_the_script_gives_the_frames_of_the_papers_stream(page, width, height, changes):
    page.click("#pause")
    frames = synthetic_sequence(length=40, columns=40).frames[:, :height, :width]
    frames = frames.astype(np.float32)
    settings = SETTINGS | changes
    reference = paper.Stream(**settings, prime=True)
    expected = np.stack([reference.push(frame) for frame in frames])

    asked = [SETTINGS, changes["alpha"]] if "adaptive" in changes else [settings]
    arguments = [base64.b64encode(frames).decode(), width, height, *asked]
    found = np.frombuffer(base64.b64decode(page.evaluate(RUN_STREAM, arguments)), np.float32)
    assert np.abs(expected - frames).max() > 0.05
    assert np.abs(found.reshape(frames.shape) - expected).max() < 0.001


def test_it_opens_playing_and_only_evm_fills_the_sky_with_noise(page):
    deck = np.s_[:, 236:244]
    still, fram = watch(page, 280, 45)[:, 15:]
    assert fram[deck].std(axis=0).max() > 5 * still[deck].std(axis=0).max()

    page.get_by_text("EVM", exact=True).click()
    evm, _ = watch(page, 280, 10)
    says(page, "#left-label", "EVM, the paper's baseline")
    page.get_by_text("EVM, finest band off").click()
    fair, _ = watch(page, 280, 10)
    noise = [np.diff(video[:, 125:170], axis=0).std() for video in (evm, fair, fram)]
    assert noise[0] > 1.5 * max(noise[1:])


def test_evm_gets_the_gain_of_a_fully_reliable_pixel(page):
    gain = page.evaluate("evmGain", {"fps": 30, "band": [2, 8], "alpha": 20, "nu": 1})
    assert gain == pytest.approx(20 * 2 * np.sin(np.pi * 4 / 30))  # a difference, at 4 Hz


def test_the_mask_is_bright_on_edges_and_follows_the_percentile(page):
    page.get_by_text("Mask", exact=True).click()
    usual = watch(page, 280, 2)[0, -1]
    assert usual[236:244].max() > 150 and usual[125:170].mean() < 100
    page.fill("#percentile", "5")
    assert watch(page, 280, 2)[0, -1, 125:170].mean() > 150


def test_sliders_take_any_value_and_keep_step_with_their_numbers(page):
    page.click("#pause")
    for name in ("alpha", "nu", "percentile", "low", "high"):
        slider, values = page.locator(f"[data-for={name}]"), set()
        box = slider.bounding_box()
        slider.hover()
        page.mouse.down()
        for x in (60, 61, 62):
            page.mouse.move(box["x"] + x, box["y"] + box["height"] / 2)
            values.add(page.input_value(f"#{name}"))
        page.mouse.up()
        assert len(values) == 3
    page.fill("#alpha", "12.34")
    assert page.input_value("[data-for=alpha]") == "12.34"


def test_a_gain_of_zero_gives_the_input(page):
    page.fill("#alpha", "0")
    left, right = watch(page, 280, 5)
    assert np.array_equal(left, right)


@pytest.mark.parametrize(
    ("name", "fps"), [("clip.mp4", 25), ("fast.mp4", 240), ("coarse-clock.mkv", 60)]
)
def test_a_file_is_magnified_at_its_own_rate(page, tmp_path, name, fps):
    choose(page, film(tmp_path / name, fps))
    says(page, "#about", f"{name}. 96×64")
    page.fill("#low", str(fps / 30))
    page.fill("#high", str(fps / 7.5))
    page.wait_for_function(f"Math.abs(fields.fps.value / {fps} - 1) < 0.01 && work")
    left, right = watch(page, 48, 30)
    assert right.std(axis=0).mean() > 4 * left.std(axis=0).mean() > 0


def test_large_video_is_scaled_down_and_keeps_its_shape(page, tmp_path):
    choose(page, film(tmp_path / "tall.mp4", size=(720, 1280), slots=range(10)))
    says(page, "#about", "tall.mp4. 360×640")


def test_a_corrected_rate_stays_and_a_band_above_half_of_it_gets_a_sentence(page, tmp_path):
    choose(page, film(tmp_path / "slow motion.mp4", 50))
    page.fill("#high", "70")
    page.fill("#low", "58")
    says(page, "#warning", "must end below 25 Hz")
    says(page, "#right-label", "Not magnified")
    page.fill("#fps", "500")
    page.focus("#alpha")
    watch(page, 0, 20)
    assert page.input_value("#fps") == "500"
    assert page.inner_text("#right-label") == "FrAM"
    assert "must end" not in page.inner_text("#warning")


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("low", "3", "low edge must be below"),
        ("nu", "2", "Order ν must be a number from 0 to 1"),
        ("alpha", "", "Gain α must be a number"),
        ("fps", "0", "Capture rate must be a number"),
    ],
)
def test_a_value_that_cannot_work_gets_a_sentence_and_leaves_no_trace(page, name, value, words):
    before = page.input_value(f"#{name}")
    page.fill(f"#{name}", value)
    says(page, "#warning", words)
    page.fill(f"#{name}", before)
    left, right = watch(page, 280, 3)
    assert page.inner_text("#warning") == ""
    assert 0 < np.abs(right - left).mean() < 10  # NaN would be drawn black


def test_a_file_that_cannot_be_played_gets_a_sentence_and_its_name_stays_text(page):
    name = "<img src=x onerror=alert(1)>.mp4"
    choose(page, {"name": name, "mimeType": "video/mp4", "buffer": b"not a film"})
    says(page, "#failure", f"cannot play {name}. Convert it")
    says(page, "#about", "A generated scene")


def test_the_name_of_a_file_that_plays_stays_text(page, tmp_path):
    content = film(tmp_path / "clip.mp4").read_bytes()
    choose(page, {"name": "<b>bold &amp;.mp4", "mimeType": "video/mp4", "buffer": content})
    says(page, "#about", "<b>bold &amp;.mp4")


def test_sound_alone_and_a_tiny_picture_get_a_sentence(page, tmp_path):
    with wave.open(str(tmp_path / "hum.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))
    choose(page, tmp_path / "hum.wav")
    says(page, "#failure", "cannot play hum.wav")
    choose(page, film(tmp_path / "tiny.mp4", size=(32, 8)))
    says(page, "#failure", "tiny.mp4 is too small")


def test_frames_missing_from_a_file_get_a_sentence_and_leave_its_rate_true(page, tmp_path):
    choose(page, film(tmp_path / "gaps.mp4", 25, slots=[n for n in range(240) if n % 4]))
    says(page, "#warning", re.compile(r"\d+% of the frames are being dropped"))
    assert page.input_value("#fps") == "25"


def test_the_clock_tells_frames_that_a_busy_page_missed_from_a_lower_rate(page):
    read = """([seconds, frames]) => {
      const clock = new FrameClock();
      for (let n = 0; n < 50; n++) clock.tick(n * seconds, n * frames);
      return [clock.rate, clock.loss(30)];
    }"""
    assert page.evaluate(read, [1 / 15, 1]) == pytest.approx([15, 0], abs=1e-6)
    assert page.evaluate(read, [1 / 15, 2]) == pytest.approx([30, 0.5])


def test_the_camera_is_magnified_and_switched_off_afterwards(page):
    page.context.grant_permissions(["camera"])
    page.click("#camera")
    says(page, "#about", "Your camera. 640×360")
    says(page, "#right-label", "FrAM")
    left, right = watch(page, 330, 10)
    assert left.std() > 0 and not np.array_equal(left, right)
    track = page.evaluate_handle("source.video.srcObject.getTracks()[0]")
    page.click("#scene")
    assert track.evaluate("track => track.readyState") == "ended"


def test_a_refused_camera_gets_a_sentence_and_the_scene_plays_on(page):
    page.context.grant_permissions([])
    page.click("#camera")
    says(page, "#failure", "The camera was refused")
    assert watch(page, 280, 2)[0].std(axis=0).any()


@pytest.mark.parametrize("size", [(96, 64), (64, 114)])
def test_on_a_phone_both_pictures_stay_in_view_of_every_control(page, tmp_path, size):
    page.set_viewport_size({"width": 360, "height": 740})
    choose(page, film(tmp_path / f"{'long_name' * 12}.mp4", size=size))
    says(page, "#about", "long_name")
    for control in page.locator("form [type=number]").all():
        control.click()
        for canvas in page.locator("canvas").all():
            expect(canvas).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
