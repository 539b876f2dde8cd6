import numpy as np

from ceres_sfc.io.table.fixed_width import parse_aligned


def aligned_lines(random, rows=4):
    numbers = random.normal(size=(rows, 4)) * 10.0 ** random.integers(-2, 3, (rows, 4))
    return [f"{int(a):4d} {b:7.1f} {c:10.4f} {d:5.0f}" for a, b, c, d in numbers]


def test_equals_pythons_own_parsing():
    lines = aligned_lines(np.random.default_rng(0), 500)
    assert parse_aligned(lines).tolist() == [list(map(float, line.split())) for line in lines]


def test_changed_characters_are_read_rightly_or_declined():
    random, accepted = np.random.default_rng(1), 0
    for _ in range(3000):
        lines = aligned_lines(random, random.integers(1, 4))
        row = random.integers(len(lines))
        for at in random.integers(len(lines[row]), size=random.integers(1, 3)):
            lines[row] = lines[row][:at] + random.choice(list(" -.7e+\té")) + lines[row][at + 1 :]
        if (table := parse_aligned(lines)) is not None:
            accepted += 1
            assert table.tolist() == [list(map(float, line.split())) for line in lines]
    assert accepted > 100
