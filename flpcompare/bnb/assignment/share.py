"""Which subtrees of a search belong to one thread.

All threads search the top of the tree. At one depth, each keeps only its own nodes.
"""

from typing import NamedTuple

from flpcompare.solving.compiled import inner

_PRIME, _MULTIPLIER = 2**31 - 1, 1_103_515_245


class Share(NamedTuple):
    """Every key belongs to exactly one of the shares."""

    number: int
    shares: int


@inner
def mixed(key: int, value: int) -> int:
    """A key for a path that goes on with this value, which must not be negative."""
    return (key + value % _PRIME + 1) * _MULTIPLIER % _PRIME


@inner
def owns(share: Share, key: int) -> bool:
    """`key` comes from `mixed`, so that neighbouring subtrees, which are alike, are spread."""
    return (key >> 8) % share.shares == share.number
