"""The figures' font."""

import atexit
import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import matplotlib
from fontTools import subset
from matplotlib.font_manager import fontManager

_LEAN_FAMILY = "Report Sans"
_FAMILY_NAME_IDS = (1, 4, 16)
_USUAL = [*range(0x20, 0x7F), *map(ord, "τ⁻⁰¹²³⁴⁵⁶⁷⁸⁹−…≤–")]


def font_families() -> list[str]:
    """Matplotlib's own DejaVu Sans, behind a copy of it that holds only the usual characters.

    Each PDF embeds a subset of its font. Cutting that from the whole font, with its six thousand
    glyphs and their layout tables, would take a third of a report's time. The copy has no hints
    either: they are slow to run, and meant for a screen's few pixels.
    """
    _register_lean_font()
    return [_LEAN_FAMILY, "DejaVu Sans"]


@cache
def _register_lean_font() -> None:
    options = subset.Options(layout_features=[], legacy_kern=True, glyph_names=True, hinting=False)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    folder = mkdtemp(prefix="rsqp-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "lean.ttf")
    with subset.load_font(str(whole), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_USUAL)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in _FAMILY_NAME_IDS:
                record.string = _LEAN_FAMILY
        font.save(path)
    fontManager.addfont(path)
