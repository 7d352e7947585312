"""A study's table resumes after an interruption."""

import pytest

from benchmarks.harness import fill_table, read_rows


def test_resumes_where_it_stopped(tmp_path):
    path, tasks, calls = tmp_path / "table.csv", [{"x": x} for x in range(5)], []

    def measure(x):
        calls.append(x)
        if calls == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return {"square": x * x}

    with pytest.raises(KeyboardInterrupt):
        fill_table(path, measure, tasks)
    fill_table(path, measure, tasks)
    assert calls == [0, 1, 2, 3, 3, 4]
    assert [row["square"] for row in read_rows(path)] == ["0", "1", "4", "9", "16"]
