"""Compiles the engine's kernels into the cache: `python -m nightgram.lm.warmup`."""

import nightgram.lm.counts  # noqa: F401  (importing a kernel lists it)
from nightgram.native.kernel import KERNELS


def warm_up() -> None:
    for kernel in KERNELS:
        kernel.link()


if __name__ == "__main__":
    warm_up()
