import pandas as pd

from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables
from results import open_sweep
from results.record import Run
from results.store import open_store
from runners.sweeping.export import write_results_csv


def test_control_codes_in_a_message_leave_the_file_readable(tmp_path):
    with open_store(tmp_path) as store:
        store.begin({}, {"P": {}}, {"a": {}, "b": {}})
        store.add(Run("P", "a", "solved", iterations=2, f_evals=3, grad_evals=3, seconds=0.5))
        store.add(Run("P", "b", "error", message="\x1b[31mred\0 and\rmore"))
    path = write_results_csv(open_sweep(tmp_path).table(), tmp_path)
    assert pd.read_csv(path)["message"][1] == r"\x1b[31mred\x00 and\x0dmore"
    assert list(read_tables([path], Dialect()).runs["solved"]) == [True, False]
