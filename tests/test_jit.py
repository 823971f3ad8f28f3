"""Compiled code gives the same bits, whatever was compiled before it."""

import subprocess
import sys

# A process of its own, in which nothing is compiled yet. Python's floats are the IEEE truth.
SCRIPT = """
import random
from irslink.jit import jit, simd

simd(lambda a, b: a * b)(1j, 1j)
product = jit(lambda a, b: a * b)
random.seed(1)
rows = [[random.random() for _ in range(4)] for _ in range(200)]
print(sum(product(complex(a, b), complex(c, d)) != complex(a * c - b * d, a * d + b * c) for a, b, c, d in rows))
"""


def test_a_fast_kernel_leaves_the_next_ones_arithmetic_exact():
    assert subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stdout == "0\n"
