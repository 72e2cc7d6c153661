"""Names in scripts that matplotlib's own font lacks. No test needs such a font on the machine."""

import base64
import io
import re
import warnings
from pathlib import Path

import matplotlib as mpl
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib import pyplot as plt

import bayes_sr as sr
from bayes_sr import outputs
from bayes_sr.cli import main
from bayes_sr.views import markup
from bayes_sr.views.plots import posterior, style

NAME, UNIT = "認証", "วัน"
DATA = sr.FailureCounts(range(1, 7), [9, 5, 6, 2, 3, 1], name=NAME, unit=UNIT)


@pytest.fixture(autouse=True)
def install(tmp_path, monkeypatch):
    """A machine with only matplotlib's fonts. This adds one that its cache has not seen."""
    manager, installed = font_manager.fontManager, []
    own = [font for font in manager.ttflist if Path(font.fname).is_relative_to(mpl.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(style, "_warned_of", set())

    def font_with(characters, family):
        pen, builder = TTGlyphPen(None), FontBuilder(1000)
        pen.moveTo((0, 0))
        pen.lineTo((400, 800))
        pen.lineTo((800, 0))
        pen.closePath()
        glyphs = dict.fromkeys([".notdef", "mark"], pen.glyph())
        builder.setupGlyphOrder(list(glyphs))
        builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "mark"))
        builder.setupGlyf(glyphs)
        builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
        builder.setupHorizontalHeader(ascent=800, descent=-200)
        builder.setupNameTable({"familyName": family, "styleName": "Regular"})
        builder.setupOS2()
        builder.setupPost()
        builder.save(path := tmp_path / f"{family}.ttf")
        installed.append(str(path))
        return path

    yield font_with
    plt.close("all")
    manager._findfont_cached.cache_clear()


@style.legible
def everywhere(ax=None):
    ax = style.axes(ax, (2, 2))
    ax.plot([0, 1], label=NAME)
    ax.set_yticks([0, 1], [f"{NAME} $1$", "b"], parse_math=False)
    style.label(ax, NAME, UNIT, "")
    style.legend(ax)
    return ax


def drawn(plot):
    """The axes, and every warning from plotting and then drawing."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ax = plot()
        ax.figure.savefig(io.BytesIO(), dpi=30)
    return ax, [str(each.message) for each in caught]


def test_it_says_once_what_to_install_and_then_that_works(install):
    before = dict(mpl.rcParams)
    ax, [advice] = drawn(everywhere)
    assert "apt install fonts-noto-cjk fonts-noto-core" in advice
    assert ax.get_yticklabels()[0].get_text() == "□□ $1$"
    assert not drawn(everywhere)[1]
    install(NAME, "Kanji"), install(UNIT, "Thai")
    ax, said = drawn(everywhere)
    assert (said, ax.get_title("left"), ax.get_xlabel()) == ([], NAME, UNIT)
    assert ax.get_yticklabels()[0].get_fontfamily() == ["sans-serif", "Kanji"]
    assert dict(mpl.rcParams) == before


def test_a_font_that_was_removed_or_is_damaged_is_passed_over(install):
    font_manager.fontManager.addfont(removed := install(NAME + UNIT, "Gone"))
    removed.unlink()
    install(NAME + UNIT, "Broken").write_bytes(b"no font")
    install(NAME, "Kanji")
    ax, [advice] = drawn(everywhere)
    assert (ax.get_title("left"), UNIT in advice, NAME in advice) == (NAME, True, False)


def test_the_users_own_font_and_other_axes_are_left_alone(install):
    font_manager.fontManager.addfont(install(NAME + UNIT, "Own"))
    install(NAME + UNIT, "A Sans")
    with mpl.rc_context({"font.family": ["DejaVu Sans", "Own"]}):
        assert everywhere().xaxis.label.get_fontfamily() == ["DejaVu Sans", "Own"]
    ours, theirs = plt.subplots(2)[1]
    theirs.set_xlabel("한")
    everywhere(ours)
    assert theirs.get_xlabel() == "한"


def test_every_plot_takes_care_of_its_fonts():
    plots = {*outputs.plot.registry.values(), *(getattr(sr.plots, n) for n in sr.plots.__all__)}
    plots.add(posterior.plot_covariates)
    bare = {each.__qualname__ for each in plots if each.__code__ is not everywhere.__code__}
    assert bare == {"plot", "_plot_fit"}  # one only refuses, and one only chooses another plot


def test_the_command_says_it_once(tmp_path, capsys):
    sr.write_record(DATA, tmp_path / "a.csv")
    with pytest.raises(SystemExit, match="0"):
        main(["forecast", str(tmp_path / "a.csv"), "-m", "go", "--plot", str(tmp_path / "a.png")])
    err = capsys.readouterr().err
    assert (err.count("Warning: No installed font has"), "Glyph" in err) == (1, False)


def test_a_reports_image_leaves_the_text_to_the_browser():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        image = markup.plots([markup.Plot(sr.plots.trend, DATA, "", (3, 2))])
    assert re.search(
        f"<text[^>]*>[^<]*{UNIT}", base64.b64decode(re.search('base64,(.*?)"', image)[1]).decode()
    )
