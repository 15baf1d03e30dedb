"""python -m runners.rates: test the paper's convergence claims in high precision."""

import shlex
import sys
import textwrap
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

from algorithms.variants.variant import Variant
from problems import catalog
from problems.names import InputError
from runners.command import Parser, run_command
from runners.display import table_lines
from runners.machine import own_commit, own_version, usable_cores, version_of
from runners.solvers import load_solver, only_solver
from runners.sweeping.options import add_flags, given_flags, split_entries
from runners.terminal import say

if TYPE_CHECKING:
    from results.claims.evidence import Evidence
    from results.claims.rules import Claim

DIGITS = 400
_DIGITS_ALLOWED = range(100, 10_001)  # the small examples start 1e-40 from their solution
_DOUBLES_ONLY = ("by-size", "secant", "differences")
_WIDTHS = (30, 12, 30)  # of the claim, its place and its figure: 100 columns in all


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(partial(_rates, sys.argv[1:] if argv is None else argv))


def _rates(argv: Sequence[str]) -> int:
    parser = Parser(prog="rsqp rates", description="Test the paper's convergence claims.")
    parser.add_argument("--digits", metavar="D", help=f"decimal digits (default: {DIGITS})")
    parser.add_argument("--out", metavar="DIR", help="the folder to write (default: runs/rates)")
    parser.add_argument(
        "--problems",
        metavar="A,B",
        action="append",
        help="small traced problems (default: those of the cutest suite with n ≤ 10)",
    )
    parser.add_argument(
        "--solver",
        metavar="SPEC",
        default="algorithm2",
        help="a variant to put in Algorithm II's place, as in broyden or my.py:NAME:rho=2",
    )
    add_flags(parser, "jobs")
    arguments = parser.parse(argv)
    flags, digits = given_flags(arguments), _digits(arguments.digits)
    named = catalog.distinct(
        spec for text in flags.get("problems", []) for spec in catalog.resolve_all(text)
    )
    if len(split_entries(arguments.solver)) > 1:
        raise InputError("--solver takes one variant")
    subject = only_solver(arguments.solver)
    if not isinstance(load_solver(subject), Variant):
        raise InputError(f"--solver takes a variant of the loop, which {subject.name} is not")
    if (form := load_solver(subject).options["hessian"]) in _DOUBLES_ONLY:
        raise InputError(f"{subject.name} has hessian={form}, which works in double precision only")

    # Imported late, so that a mistake in the flags is answered at once.
    from reports.rates.build import write_rates
    from results.claims.verdicts import judge_claims
    from runners.claims import experiments
    from runners.claims.lineup import Lineup

    for spec in named:
        experiments.check_candidate(spec)
    folder = _writable(Path(flags.get("out", "runs/rates")).expanduser())
    specs = named or experiments.candidates()
    if subject.name != "algorithm2":
        say(f"{subject.name} takes Algorithm II's place.")
    say(f"Running the loop at {digits} digits; candidate problems: {len(specs)}.")
    jobs = flags.get("jobs", usable_cores())
    evidence = experiments.run_all(specs, digits, Lineup(subject), jobs)
    claims = judge_claims(evidence)
    _show(evidence, claims)
    try:
        page = write_rates(evidence, claims, _provenance(argv), folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error}") from None
    say(f"The rules, the plots and every problem: {page}")
    return 0  # a claim that fails is a finding, not a fault


def _digits(typed: str | None) -> int:
    text = str(DIGITS) if typed is None else typed.strip()
    if not (text.isdecimal() and len(text) < 10 and int(text) in _DIGITS_ALLOWED):
        least, most = _DIGITS_ALLOWED[0], _DIGITS_ALLOWED[-1]
        raise InputError(f"--digits must be a whole number from {least} to {most}, not {typed!r}")
    return int(text)


def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return folder


def _show(evidence: "Evidence", claims: Sequence["Claim"]) -> None:
    from reports.rates.sections import ON_QUESTIONS, WORDS, comparison
    from reports.rates.summary import summary

    def wrapped(claim: "Claim") -> list[tuple[str, ...]]:
        texts = claim.claim, claim.where, claim.figure
        cells = map(textwrap.wrap, texts, _WIDTHS)
        return list(zip_longest([claim.number], *cells, [claim.outcome], fillvalue=""))

    lines = [""]
    for is_ours, kind, outcome, words in (
        (False, "claim", "verdict", WORDS),
        (True, "question", "answer", ON_QUESTIONS),
    ):
        rows = [row for claim in claims if claim.is_question == is_ours for row in wrapped(claim)]
        lines += table_lines(["no.", kind, "where", "measured", outcome], rows, "<<<<<")
        lines += ["", *textwrap.wrap(words, 100), ""]
    problems = evidence.problems
    if (problems["breach"] == "").any():
        lines += [*textwrap.wrap(comparison(evidence.from_start(0)), 100), ""]
    for breach, group in problems[problems["breach"] != ""].groupby("breach"):
        lines += textwrap.wrap(f"Set apart: {', '.join(group['problem'])}; {breach}.", 100)
    lines += ["", "In summary:"] if lines[-1] else ["In summary:"]  # last, so that it stays in view
    for line in summary(evidence, claims):
        lines += textwrap.wrap(line, 100, initial_indent="- ", subsequent_indent="  ")
    for line in lines:
        say(line)


def _provenance(argv: Sequence[str]) -> dict[str, str]:
    libraries = ("mpmath", "numpy", "scipy", "casadi")
    return {
        "command": shlex.join(["rsqp", "rates", *argv]),
        "rsqp-bench": " ".join(filter(None, (own_version(), own_commit()))),
        "problems": catalog.source_named("s2mpj").revision(),
        "libraries": ", ".join(f"{name} {version_of(name)}" for name in libraries),
    }


if __name__ == "__main__":
    sys.exit(main())
