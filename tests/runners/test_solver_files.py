"""Naming the solvers in a user's file."""

from runners.solvers import load_solver, resolve_solvers


def test_options_without_a_name_go_to_each_variant_of_the_file(tmp_path):
    path = tmp_path / "pair.py"
    path.write_text('from rsqp import Variant\nboth = [Variant("one"), Variant("two")]\n')
    specs = resolve_solvers(f"{path}:gamma_fd=3")
    assert [spec.name for spec in specs] == ["one:gamma_fd=3", "two:gamma_fd=3"]
    assert [load_solver(spec).options["gamma_fd"] for spec in specs] == [3, 3]
    assert resolve_solvers(f"{path}:two:gamma_fd=3") == specs[1:]
