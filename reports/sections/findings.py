"""What the runs show, in a few sentences, and what they do not."""

from collections.abc import Mapping
from math import exp, inf

from reports.blocks import (
    Block,
    Column,
    Gallery,
    Section,
    Statements,
    Table,
    counted,
    ratio,
    whole,
)
from reports.comparisons import SOLVED, Comparisons, title_of
from reports.sections.profiles import profile_caption, profile_plot
from reports.study import Comparison, Study
from results.effects import LEVEL, Effect
from results.factors import Contrast, differences

_MOST_SENTENCES = 8
_LARGEST_LOG = 700  # exp overflows soon after


def findings_section(study: Study, comparison: Comparison, made: Comparisons) -> Section:
    main = profile_plot(study, comparison, next(iter(study.metrics)))
    blocks: list[Block] = [
        Statements(findings(study, made)),
        Gallery("The main profile", profile_caption(study, comparison), [main]),
    ]
    if made.effects:
        blocks[1:1] = [_method(study, made)]
        blocks.append(_table(made))
    return Section("findings", "Findings", blocks)


def findings(study: Study, made: Comparisons) -> list[str]:
    if not made.effects:
        return ["With one solver there is nothing to compare."]

    def size(contrast: Contrast) -> float:
        return max((abs(e.mean) for e in made.effects[contrast].values() if e.is_shown), default=0)

    ranked = sorted(made.effects, key=size, reverse=True)
    told = ranked[:_MOST_SENTENCES]
    sentences, caveats = (
        [_sentence(made, each) for each in told],
        [_caveat(study, each) for each in told],
    )
    if len(told) > 1 and len(set(caveats)) == 1 and caveats[0]:
        sentences.append(f"In each of these, {caveats[0]}.")
    else:
        sentences = [f"{s} Here {c}." if c else s for s, c in zip(sentences, caveats, strict=True)]
    if rest := ranked[_MOST_SENTENCES:]:
        shown = sum(size(contrast) > 0 for contrast in rest)
        outcome = f"a difference shown in {shown}" if shown else "no difference shown in any"
        sentences.append(
            f"The table below has {counted(len(rest), 'more comparison')}, with {outcome}."
        )
    return sentences


def _sentence(made: Comparisons, contrast: Contrast) -> str:
    effects = made.effects[contrast]
    shown = [_shown(name, e, made.metrics) for name, e in effects.items() if e.is_shown]
    others = [_unshown(name, e, made.metrics) for name, e in effects.items() if not e.is_shown]
    clauses = [" and ".join(shown)] if shown else []
    if others:
        clauses.append("no difference shown in " + " or in ".join(others))
    held = ", with the other options held equal" if contrast.option else ""
    return f"{title_of(contrast)}{held}: {'; '.join(clauses)}."


def _shown(name: str, effect: Effect, labels: Mapping[str, str]) -> str:
    value, interval = _figures(name, effect)
    if name == SOLVED:
        return f"{value} points in the {SOLVED} {interval}"
    return f"{value} times the {labels[name]} {interval}"


def _unshown(name: str, effect: Effect, labels: Mapping[str, str]) -> str:
    if not effect.problems:
        return f"{labels.get(name, SOLVED)} (no problem in common)"
    value, interval = _figures(name, effect)
    if name == SOLVED:
        return f"the {SOLVED} ({value} points {interval})"
    return f"{labels[name]} (ratio {value} {interval})"


def _figures(name: str, effect: Effect) -> tuple[str, str]:
    def text(value: float) -> str:
        if name == SOLVED:
            return f"{100 * value:+.1f}".replace("-", "−").replace("+0.0", "0").replace("−0.0", "0")
        near = exp(max(-_LARGEST_LOG, min(value, _LARGEST_LOG)))
        return f"{near:.3f}" if effect.is_shown and ratio(near) == "1.00" else ratio(near)

    if inf in (-effect.low, effect.high):
        return text(
            effect.mean
        ), f"on {counted(effect.problems, 'problem')}, too few for an interval"
    return text(effect.mean), f"[{text(effect.low)}, {text(effect.high)}]"


def _caveat(study: Study, contrast: Contrast) -> str:
    options = [[study.options.get(name, {}) for name in pair] for pair in contrast.pairs]
    keys = list(dict.fromkeys(key for pair in options for key in differences(*pair)))
    if contrast.option and set(keys) - {contrast.option} == {"criterion"}:
        return "the test of the update changes too, since criterion = paper follows the cross term"
    if len(keys) < 2:
        return ""
    listed = f"{', '.join(keys[:-1])} and {keys[-1]}" if len(keys) <= 3 else f"{len(keys)} options"
    return f"the two solvers differ in {listed}, so the ratio is not the effect of one part"


def _method(study: Study, made: Comparisons) -> str:
    starts = ", each with all its starts" if study.has_starts else ""
    text = (
        "A ratio is a geometric mean over the problems that both solved. The intervals come from "
        f"random subsets of the problems{starts}, and allow for the "
        f"{made.count} comparisons: between equal solvers, the chance of any false finding is at "
        f"most {LEVEL:.0%}. “No difference shown” does not mean equal: the interval says how large "
        "a difference may be."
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
