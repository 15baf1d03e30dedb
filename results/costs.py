"""The table of costs that every comparison starts from: a problem a row, a solver a column."""

from collections.abc import Container

import numpy as np
import pandas as pd

from problems.names import InputError, match_name
from results.outcome_columns import FLAGS, STATUSES, best_of, holds_outcomes, is_about_outcomes
from results.status_words import is_success

REPETITION_COLUMNS = ("start", "seed", "run", "repetition", "rep", "replicate", "trial")


def cost_table(table: pd.DataFrame, metric: str | None = None) -> pd.DataFrame:
    """Checked costs as floats, with infinity for each failure.

    With `metric`, `table` is long: a row a run, with `problem`, `solver` and that column, and
    perhaps `solved` or `status`. Without, it is wide, and its index or a `problem` column names
    the problems. A missing run or value is a failure. Where a column such as `start` or `seed`
    tells repeated runs apart, a row is a pair of a problem and a start.
    """
    if metric is not None:
        wide = _widen(table, metric)
    elif "solver" in table.columns:
        raise InputError("this table has a row for each run: name its cost column with `metric`")
    else:
        wide = table
        if "problem" in table.columns:
            wide = table.set_index(["problem", *_repetitions(table, ["problem"])])
    if wide.empty:
        raise InputError("the table has no problems or no solvers")
    for kind, names in (("problem", wide.index), ("solver", wide.columns)):
        if names.has_duplicates:
            raise InputError(f"the {kind} {names[names.duplicated()][0]!r} is there twice")
    values = np.column_stack([_numbers(column) for _, column in wide.items()])
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"negative cost {values[row, column]:g} for solver {wide.columns[column]!r} "
            f"on problem {wide.index[row]!r}"
        )
    return pd.DataFrame(
        np.where(np.isnan(values), np.inf, values),
        index=wide.index.set_names("problem") if wide.index.nlevels == 1 else wide.index,
        columns=pd.Index(list(wide.columns), name="solver", tupleize_cols=False),
    )


def default_floor(costs: pd.DataFrame) -> float:
    """Half the smallest positive cost: a zero stays the cheapest, in any unit."""
    values = costs.to_numpy()
    positive = values[(values > 0) & np.isfinite(values)]
    return float(positive.min() / 2 or positive.min()) if positive.size else 1.0


def raise_to_floor(costs: pd.DataFrame, floor: float | None = None) -> pd.DataFrame:
    """Costs below the floor become the floor. No other cost moves."""
    if floor is None:
        floor = default_floor(costs)
    if not 0 < floor < np.inf:
        raise InputError(f"the floor must be a positive number, not {floor}")
    return costs.clip(lower=floor)


def _widen(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    columns = [name for name in runs.columns if isinstance(name, str)]
    problem, solver, metric = (
        match_name(name, columns, "column") for name in ("problem", "solver", metric)
    )
    case = [problem, *_repetitions(runs, [problem, solver])]
    keys = runs[[solver, *case]]
    if keys.isna().any(axis=None):
        raise InputError(f"a run has no problem or no {' or '.join([solver, *case[1:]])}")
    if keys.duplicated().any():
        twice = keys[keys.duplicated()].iloc[0].tolist()
        raise InputError(f"solver {twice[0]!r} has two runs on problem {twice[1]!r}")
    rows = runs.groupby(case, sort=False, observed=True).ngroup().to_numpy()
    cases = runs[case].drop_duplicates()
    places, solvers = pd.factorize(runs[solver])
    values = np.full((len(cases), len(solvers)), np.nan)
    values[rows, places] = np.where(
        _solved(runs, [solver, metric, *case]), _numbers(runs[metric]), np.nan
    )
    index = pd.MultiIndex.from_frame(cases) if case[1:] else pd.Index(cases[problem])
    return pd.DataFrame(values, index=index, columns=solvers)


def _repetitions(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """The columns that tell apart the rows with the same `keys`, if there are such rows."""
    named = [name for name in table.columns if str(name).casefold() in REPETITION_COLUMNS]
    return named if named and table.duplicated(keys).any() else []


def _solved(runs: pd.DataFrame, used: Container[str]) -> np.ndarray:
    columns = {str(name).casefold(): name for name in runs.columns}
    if "solved" in columns:
        flags = runs[columns["solved"]].astype(object)
        flags = flags.where(flags.notna(), False)
        strange = [flag for flag in flags.unique() if flag not in (True, False)]
        if strange:
            raise InputError(f"`solved` must be True or False, not {strange[0]!r}")
        return flags.to_numpy(dtype=bool)
    headers = [name for name in runs.columns if isinstance(name, str)]
    if flag := best_of(headers, FLAGS):
        return _solved(runs[[flag]].set_axis(["solved"], axis=1), ())
    if status := best_of(headers, STATUSES):
        words = _words(runs[status])
        column = list(words.unique())
        verdicts = {word: is_success(word, column) for word in column}
        return words.map(verdicts).to_numpy(dtype=bool)
    for header in (name for name in headers if name not in used):
        cells = set(_words(runs[header]))
        if is_about_outcomes(header, cells) or holds_outcomes(cells, with_switches=True):
            raise InputError(
                f"the column {header!r} looks like outcomes: call it `status`, or drop it"
            )
    return np.ones(len(runs), dtype=bool)


def _words(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").map(str)


def _numbers(column: pd.Series) -> np.ndarray:
    try:
        return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"column {column.name!r} must hold numbers: {error}") from None
