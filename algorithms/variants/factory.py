"""The built-in parts by name, and which part each option of a variant goes to."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from inspect import isclass
from typing import Any, cast

from algorithms.parts.b_starts.measured import MeasuredStart
from algorithms.parts.b_starts.shapes import GramStart, IdentityStart
from algorithms.parts.criteria import paper as criteria
from algorithms.parts.cross_terms import paper as cross_terms
from algorithms.parts.cross_terms.coleman_conn import ColemanConn
from algorithms.parts.cross_terms.coleman_fenyes import ColemanFenyes
from algorithms.parts.cross_terms.gurwitz import Gurwitz
from algorithms.parts.cross_terms.modelled import ModelCrossTerm
from algorithms.parts.cross_terms.tagliaferro import Tagliaferro
from algorithms.parts.dampings.paper import CosineDamping, PaperDamping, Undamped
from algorithms.parts.globalization.filter_search import FilterSearch
from algorithms.parts.globalization.fletcher_merit import FletcherMerit
from algorithms.parts.globalization.funnel_search import FunnelSearch
from algorithms.parts.globalization.l1_merit import PenaltyMerit
from algorithms.parts.globalization.phases import TwoPhases
from algorithms.parts.globalization.unit_steps import UnitSteps
from algorithms.parts.globalization.watchdog import ArmijoSearch
from algorithms.parts.globalization.weighted_merit import WeightedMerit
from algorithms.parts.hessians.bfgs import Bfgs
from algorithms.parts.hessians.by_size import HessianBySize
from algorithms.parts.hessians.differences import DifferenceHessian
from algorithms.parts.hessians.fixed import FixedHessian
from algorithms.parts.hessians.newton import ExactHessian
from algorithms.parts.hessians.psb import Psb
from algorithms.parts.hessians.secant import SecantHessian
from algorithms.parts.range_steps.bounded import BoundedRangeSpace
from algorithms.parts.subproblems.barrier import Barrier
from algorithms.parts.subproblems.by_size import SubproblemBySize
from algorithms.parts.subproblems.reduced_qp import ReducedQp
from algorithms.sqp import shared
from algorithms.sqp.b_start import HessianStart
from algorithms.sqp.criterion import UpdateCriterion
from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.damping import Damping
from algorithms.sqp.declaring import stray_methods
from algorithms.sqp.hessian import HessianUpdate
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.range_space import RangeSpace
from problems.names import InputError, OptionWarning, match_name


def _by_name(*kinds: type[Part]) -> dict[str, type[Part]]:
    return {kind.name: kind for kind in kinds}


# The slots that an option fills. The first choice is that of Algorithm II as printed.
CHOICES = {
    "basis": _by_name(shared.CoordinateChoice, shared.OrthogonalChoice, shared.OrthonormalChoice),
    "range_step": _by_name(RangeSpace, BoundedRangeSpace),
    "cross_term": _by_name(
        cross_terms.HybridCrossTerm,
        cross_terms.NoCrossTerm,
        cross_terms.BroydenCrossTerm,
        cross_terms.DifferenceCrossTerm,
        ColemanConn,
        Gurwitz,
        ColemanFenyes,
        Tagliaferro,
        ModelCrossTerm,
    ),
    "hessian": _by_name(
        Bfgs, Psb, FixedHessian, ExactHessian, DifferenceHessian, SecantHessian, HessianBySize
    ),
    "criterion": _by_name(
        criteria.CriterionOne,
        criteria.BroydenBound,
        criteria.DifferenceBound,
        criteria.Tangential,
        criteria.Always,
    ),
    "acceptance": _by_name(ArmijoSearch, FunnelSearch, UnitSteps),
    "b_start": _by_name(IdentityStart, GramStart, MeasuredStart),
    "damping": _by_name(PaperDamping, Undamped, CosineDamping),
    "merit": _by_name(PenaltyMerit, FletcherMerit),
    "inequalities": _by_name(ReducedQp, Barrier, SubproblemBySize),
}
# What every variant has in these slots, unless it names another part or `preset=paper`. They
# came after the first release, so a user's part may already have an option with such a name.
DEFAULTS = {"b_start": "identity", "damping": "paper", "merit": "l1", "inequalities": "active-set"}
_IN_EVERY_VARIANT: dict[str, type[Part]] = {
    "regions": shared.Regions,
    "matrices": shared.Matrices,
    "phases": TwoPhases,
}
_OPEN_TO_USERS = {
    "cross_term": CrossTerm,
    "criterion": UpdateCriterion,
    "hessian": HessianUpdate,
    "b_start": HessianStart,
    "damping": Damping,
}
_HOOKS = {
    "cross_term": ("estimate", "refine", "update", "w_bar", "y", "restart", "carry"),
    "criterion": ("allows", "restart"),
    "hessian": ("update",),
    "b_start": ("matrix",),
    "damping": ("zeta",),
}
# These count only if a part reads them.
_READ_BY_OTHERS = ("regions", "matrices", "criterion", "b_start", "damping")
PRESETS = ("default", "paper")

BUILT_IN_OPTIONS = {
    key: declared
    for kinds in (*CHOICES.values(), _IN_EVERY_VARIANT)
    for kind in kinds.values()
    for key, declared in kind.declared_options.items()
}


@dataclass(frozen=True)
class Factory:
    """A part for each slot. It never changes: `changed` gives another."""

    parts: Mapping[str, Part]
    # The built-in options that were set, for a part that joins the variant later.
    remembered: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of_algorithm2() -> "Factory":
        kinds = {slot: next(iter(named.values())) for slot, named in CHOICES.items()}
        kinds |= {slot: CHOICES[slot][name] for slot, name in DEFAULTS.items()} | _IN_EVERY_VARIANT
        return Factory({slot: kind() for slot, kind in kinds.items()})

    def changed(self, options: Mapping[str, Any]) -> tuple["Factory", list[str]]:
        """With `options` applied, given as values or as text; and those that nothing reads."""
        given = {key.strip().replace("-", "_").casefold(): value for key, value in options.items()}
        is_printed = match_name(str(given.pop("preset", "default")), PRESETS, "preset") == "paper"
        # A user's part in one of these slots can take the key of another slot: see `_slot_keys`.
        first = [slot for slot in _OPEN_TO_USERS if slot in given and slot not in DEFAULTS]
        factory = self._with_parts({slot: given.pop(slot) for slot in first})
        others = {key: slot for slot, key in factory._slot_keys().items() if key in given}
        chosen = {slot: given.pop(key) for key, slot in others.items()}
        if is_printed:
            factory = factory._with_parts(factory._printed_parts() | chosen)._as_printed()
        else:
            factory = factory._with_parts(chosen)
        keys = [match_name(typed, [*factory.keys(), "preset"], "option") for typed in given]
        for key, value in zip(keys, given.values(), strict=True):
            factory = factory._with_option(key, value)
        for part in factory.parts.values():
            part.check_partners(factory.parts)
        read = factory.options_read()
        return factory, [key for key in [*first, *others, *keys] if key not in read]

    def parts_for(self, start: Point) -> Mapping[str, Part]:
        """Those that serve a run. A barrier brings its own search, and has no cross term."""
        inequalities = cast(Inequalities, self.parts["inequalities"]).for_start(start, self.parts)
        parts = {**self.parts, "inequalities": inequalities}
        if inequalities.is_interior:
            backtracks = self.value_of("nonfinite_backtrack")
            parts["acceptance"] = FilterSearch(nonfinite_backtrack=backtracks)
            parts["cross_term"] = cross_terms.NoCrossTerm()
        return parts

    def keys(self) -> list[str]:
        """Every key that may be set, whether or not a part reads it."""
        own = [key for key, _, _ in self._options()]
        return list(dict.fromkeys([*self._slot_keys().values(), *BUILT_IN_OPTIONS, *own]))

    def options_read(self) -> dict[str, Any]:
        """The options that shape a run, with their values."""
        active = [slot for slot in self.parts if slot not in _READ_BY_OTHERS]
        read: set[tuple[str, str]] = set()
        for slot in active:  # the list grows by the slots that a part reads
            part = self.parts[slot]
            idle = set(part.idle_options(self.parts))
            own = [slot, *part.declared_options]
            read |= {(slot, name) for name in own if name not in idle}
            active += [each for each in self._slots_read_by(slot) if each not in active]
            for home, name in self._read_of_others(part):
                if name not in idle or not part.is_built_in:
                    read.add((home, name))
        slots = self._slot_keys().items()
        return {key: self.parts[slot].name for slot, key in slots if (slot, slot) in read} | {
            key: self.parts[slot].option_value(name)
            for key, slot, name in self._options()
            if (slot, name) in read
        }

    def is_read(self, slot: str) -> bool:
        return slot in self._slots_in_use

    @cached_property
    def _slots_in_use(self) -> frozenset[str]:
        read = self.options_read()
        return frozenset(slot for slot, key in self._slot_keys().items() if key in read)

    def value_of(self, key: str) -> Any:
        """Of any built-in key, read or not."""
        if key in CHOICES:
            return self.parts[key].name
        return self.remembered.get(key, BUILT_IN_OPTIONS[key].default)

    def _slots_read_by(self, slot: str) -> list[str]:
        part = self.parts[slot]
        slots = [key for key in part.shared_options_read if key in CHOICES]
        # A user's cross term may start a matrix of its own from B₁.
        return slots if part.is_built_in or slot != "cross_term" else [*slots, "b_start"]

    def _slot_keys(self) -> dict[str, str]:
        """A slot's name; or SLOT.part, where a user's option has had that key all along."""
        users = {
            name.casefold()
            for slot, part in self.parts.items()
            for name, each in part.declared_options.items()
            if not each.is_built_in and slot not in DEFAULTS
        }
        return {
            slot: f"{slot}.part" if slot in users & DEFAULTS.keys() else slot for slot in CHOICES
        }

    def _read_of_others(self, part: Part) -> Iterator[tuple[str, str]]:
        for home in ("regions", "matrices"):
            for name in self.parts[home].declared_options:
                if name in part.shared_options_read or not part.is_built_in:
                    yield home, name

    def _options(self) -> list[tuple[str, str, str]]:
        """The key, the slot and the attribute of each part's options.

        A user's option has the plain key, whatever built-in options a later release adds.
        Where two parts would then share a key, the others get SLOT.NAME.
        """
        declared = [
            (slot, name, each.is_built_in)
            for slot, part in self.parts.items()
            for name, each in part.declared_options.items()
        ]
        users = [name.casefold() for _, name, is_built_in in declared if not is_built_in]
        taken = [*self._slot_keys().values(), "preset"]

        def key(slot: str, name: str, is_built_in: bool) -> str:
            rivals = users.count(name.casefold()) - (not is_built_in) + (name in taken)
            return f"{slot}.{name}" if rivals else name

        return [(key(*each), *each[:2]) for each in declared]

    def _with_parts(self, chosen: Mapping[str, Any]) -> "Factory":
        new = {slot: _part_for(slot, choice) for slot, choice in chosen.items()}
        remembered = dict(self.remembered)
        if "merit" in new:
            remembered["merit"] = new["merit"].name
        if new.keys() & {"acceptance", "merit"}:
            acceptance = new.get("acceptance", self.parts["acceptance"])
            new["merit"] = _merit_for(acceptance, remembered.get("merit", DEFAULTS["merit"]))
        for slot, part in new.items():
            declared = part.declared_options
            kept = {
                k: v
                for k, v in self.remembered.items()
                if k in declared and declared[k].is_built_in
            }
            given = {key: declared[key].convert(key, v) for key, v in part.options_given().items()}
            new[slot] = part.with_values(kept | given)
        return Factory({**self.parts, **new}, remembered)

    def _printed_parts(self) -> dict[str, str]:
        """A user's part stays, as its options do."""
        return {
            slot: next(iter(CHOICES[slot])) for slot in DEFAULTS if self.parts[slot].is_built_in
        }

    def _as_printed(self) -> "Factory":
        def printed(declared: Mapping[str, Any]) -> dict[str, Any]:
            values = {name: each.as_printed for name, each in declared.items()}
            return {name: value for name, value in values.items() if value is not None}

        parts = {slot: p.with_values(printed(p.declared_options)) for slot, p in self.parts.items()}
        return Factory(parts, {**self.remembered, **printed(BUILT_IN_OPTIONS)})

    def _with_option(self, key: str, value: Any) -> "Factory":
        parts, remembered = dict(self.parts), dict(self.remembered)
        owners = [(slot, name) for each, slot, name in self._options() if each == key]
        for slot, name in owners:
            declared = parts[slot].declared_options[name]
            parts[slot] = parts[slot].with_values({name: declared.convert(key, value)})
        if all(parts[slot].declared_options[name].is_built_in for slot, name in owners):
            name = key.rpartition(".")[2]
            remembered[name] = BUILT_IN_OPTIONS[name].convert(key, value)
        return Factory(parts, remembered)


def _merit_for(acceptance: Part, name: str) -> Part:
    """The weighted search has an ℓ1 function of its own, and unit steps consult none."""
    if not isinstance(acceptance, FunnelSearch):
        return CHOICES["merit"][name]() if isinstance(acceptance, ArmijoSearch) else PenaltyMerit()
    if name != WeightedMerit.name:
        raise InputError(f"merit={name} needs acceptance=armijo, not acceptance=weighted")
    return WeightedMerit()


def _part_for(slot: str, choice: Any) -> Part:
    """From a built-in part's name, or a user's class or instance."""
    if isinstance(choice, str) or slot not in _OPEN_TO_USERS:
        return CHOICES[slot][match_name(str(choice), CHOICES[slot], f"value of {slot}")]()
    kind, base = choice if isclass(choice) else type(choice), _OPEN_TO_USERS[slot]
    if not issubclass(kind, base):
        raise InputError(
            f"{slot} must be a name or an algorithms.parts.{base.__name__}, not {kind.__name__}"
        )
    if lacking := getattr(kind, "__abstractmethods__", ()):
        raise InputError(f"{kind.__name__} lacks the method {' and '.join(sorted(lacking))}")
    if not kind.is_built_in and kind.name.casefold() in CHOICES[slot]:
        raise InputError(f"{kind.name!r} is the name of a built-in {slot}; choose another")
    for method in () if kind.is_built_in else stray_methods(kind, base):
        hooks = ", ".join(_HOOKS[slot])
        message = f"{kind.__name__}.{method} is never called; the hooks are {hooks}"
        warnings.warn(OptionWarning(message, method), stacklevel=2)
    try:
        return cast(Part, choice() if isclass(choice) else choice)
    except TypeError as error:
        raise InputError(f"cannot create {kind.__name__}(): {error}; pass an instance") from error
