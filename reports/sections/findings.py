"""What the runs show, in one figure and one small table, and what they do not."""

from functools import partial
from math import exp, inf

import pandas as pd

from reports.blocks import Block, Column, Gallery, Plot, Section, Table, counted, ratio, whole
from reports.comparisons import SOLVED, Comparisons, title_of
from reports.plots.intervals import draw_rows
from reports.sections.profiles import main_profile
from reports.study import Comparison, Study
from results.effects import LEVEL, Effect
from results.factors import Contrast, differences

_MOST_ROWS = 14  # `--solvers all` fits
_LARGEST_LOG = 700  # exp overflows soon after


def findings_section(study: Study, comparison: Comparison, made: Comparisons) -> Section:
    main = main_profile(study, comparison)
    if not made.effects:
        return Section(
            "findings", "Findings", ["With one solver there is nothing to compare.", main]
        )

    def size(contrast: Contrast) -> float:
        return max((abs(e.mean) for e in made.effects[contrast].values() if e.is_shown), default=0)

    told = sorted(made.effects, key=size, reverse=True)[:_MOST_ROWS]
    lead = (
        f"A difference is shown in {sum(size(each) > 0 for each in made.effects)} of "
        f"{counted(len(made.effects), 'comparison')}."
    )
    if len(told) < len(made.effects):
        lead += f" Here are the {len(told)} with the largest; the last table has them all."
    blocks: list[Block] = [lead, _figure(study, made, told), _overview(study, made, told)]
    return Section("findings", "Findings", [*blocks, main, _table(made)])


def _figure(study: Study, made: Comparisons, told: list[Contrast]) -> Gallery:
    frame = made.frame().set_index("comparison").loc[list(map(title_of, told))].reset_index()
    draw = partial(
        draw_rows,
        row="comparison",
        metrics={**made.metrics, SOLVED: SOLVED},
        caption="ratio of costs; difference of shares, in percentage points",
        styles={title_of(each): study.styles[each.subject] for each in told if not each.option},
        shares=(SOLVED,),
    )
    plot = Plot("figures/findings", "the findings", frame, draw)
    return Gallery("The differences, with their intervals", _method(study, made), [plot])


def _overview(study: Study, made: Comparisons, told: list[Contrast]) -> Table:
    frame = pd.DataFrame(
        {"comparison": title_of(contrast), "differ_in": _confounders(study, contrast)}
        | {f"measure {name}": _cell(name, e) for name, e in made.effects[contrast].items()}
        for contrast in told
    )
    columns = [Column("comparison", "comparison", wraps=True)]
    columns += [Column(f"measure {name}", label) for name, label in made.metrics.items()]
    columns.append(Column(f"measure {SOLVED}", f"{SOLVED}, in points"))
    caption = "A star marks a difference shown."
    if any(contrast.option for contrast in told):
        caption += " An option's values are compared with the other options held equal."
    if frame["differ_in"].any():
        columns.append(Column("differ_in", "they differ in", wraps=True, page_only=True))
        caption += " Where several options differ, a ratio is not one part's effect."
    return Table("overview", "The same in numbers", caption, frame, columns)


def _cell(name: str, effect: Effect) -> str:
    def text(value: float) -> str:
        if name == SOLVED:
            return f"{100 * value:+.1f}".replace("-", "−").replace("+0.0", "0").replace("−0.0", "0")
        near = exp(max(-_LARGEST_LOG, min(value, _LARGEST_LOG)))
        return f"{near:.3f}" if effect.is_shown and ratio(near) == "1.00" else ratio(near)

    star = " *" if effect.is_shown else ""
    if not effect.problems:
        return "no problem in common"
    if inf in (-effect.low, effect.high):
        return f"{text(effect.mean)} ({counted(effect.problems, 'problem')}: no interval)"
    if effect.low == effect.high == 0:  # which would claim a certainty
        return f"{text(effect.mean)} (too few differ: no interval)"
    return f"{text(effect.mean)} [{text(effect.low)}, {text(effect.high)}]{star}"


def _confounders(study: Study, contrast: Contrast) -> str:
    """The options that differ, if there are several."""
    options = [[study.options.get(name, {}) for name in pair] for pair in contrast.pairs]
    keys = list(dict.fromkeys(key for pair in options for key in differences(*pair)))
    if contrast.option and set(keys) - {contrast.option} == {"criterion"}:
        return "the test of the update too, since criterion = paper follows the cross term"
    if len(keys) < 2:
        return ""
    return f"{', '.join(keys[:-1])} and {keys[-1]}" if len(keys) <= 3 else f"{len(keys)} options"


def _method(study: Study, made: Comparisons) -> str:
    starts = ", with all its starts," if study.has_starts else ""
    text = (
        "A ratio is a geometric mean over the problems that both solved. Each problem"
        f"{starts} is one observation. The {made.count} intervals allow for their number: between "
        f"equal solvers, the chance of any false finding is at most {LEVEL:.0%}. An interval "
        "across the line does not mean equal: it says how large a difference may be."
    )
    twins = [f"{twin} and {original}" for twin, original in study.twin_of.items()]
    return text + (f" Counted as one problem: {'; '.join(twins[:10])}." if twins else "")


def _table(made: Comparisons) -> Table:
    frame = made.frame()
    frame["verdict"] = frame.pop("shown").map({True: "differs", False: "no difference shown"})
    columns = [
        Column("comparison", "comparison", wraps=True),
        Column("metric", "measure"),
        *(Column(key, key, "{:.3f}".format) for key in ("ratio", "low", "high")),
        Column("problems", "problems", whole),
        Column("verdict", "verdict"),
    ]
    caption = f"Every comparison behind the findings. For the {SOLVED}, the ratio is a difference."
    return Table("findings", "All the comparisons", caption, frame, columns, folded=True)
