import pytest

from algorithms.algebra.memory import cgroup_limits


@pytest.mark.parametrize(
    ("groups", "files", "least"),
    [
        ("0::/a/b\n", {"a/b/memory.max": "max", "a/memory.max": "700"}, 700),
        ("5:cpu:/x\n4:memory:/job:7\n0::/\n", {"memory/job:7/memory.limit_in_bytes": "500"}, 500),
        ("4:memory:/docker/1f\n", {"memory/memory.limit_in_bytes": "300\n"}, 300),
        ("4:cpu,memory:/a\n", {"cpu,memory/a/memory.limit_in_bytes": "200"}, 200),
        ("0::/\n", {}, None),
    ],
)
def test_the_limits_of_both_versions(tmp_path, groups, files, least):
    contents = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(cgroup_limits(tmp_path), default=None) == least
