"""A seeded sample of what `python -m benchmarks.fuzz` does at length."""

import random

import pytest

from benchmarks.fuzz_targets import TARGETS

WORDS = [b"", b"nan", b"1e999", b"-1", b"0", b"9" * 12, b"\n", b",", b'"', b"(", b"\0", b"\xff"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TARGETS)
def test_damage_gives_only_our_own_error(name):
    target, chance, refused = TARGETS[name], random.Random(name), 0
    for seed in target.seeds:
        target.parse(seed.encode())
    for _ in range(200):
        data = bytearray(chance.choice(target.seeds).encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.choice([0, 1, 3, 20])] = chance.choice(WORDS)
        try:
            target.parse(bytes(data))
        except target.refusal:
            refused += 1
    assert 0 < refused < 200


FOUND = [
    ("table", b"v,s11_re(GHz),s11_im\n1,1,0.5\n1,2,0.4\n"),
    ("shell-variables", b",* a comment in the second cell\n"),
    ("recipe", b'extends = "' + b"x" * 300 + b'"'),
]


@pytest.mark.parametrize(("name", "data"), FOUND)
def test_what_the_fuzzer_found_is_read_or_refused(name, data):
    TARGETS[name](data)
