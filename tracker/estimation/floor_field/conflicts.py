"""The exact probability of the automaton's moves, when the losers of conflicts are seen only to stay.

Someone who stays beside a cell that another has just entered may have wanted that cell. The sum over all
that they may have wanted runs cell by cell, with a bit for each stayer who is still in question.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel
from sim.dynamics.floor_field import STAY

# Past this many stayers in question at once, a further one is taken to have wanted to stay.
_MOST_BITS = 14
_RIVALS = 8


@dataclass(frozen=True)
class Conflicts:
    """One row for each cell that was entered beside a stayer. Rows that share stayers follow one another."""

    winner: Array  # The step that entered it.
    rivals: Array  # (rows, _RIVALS, 4): step, move, bit, and whether this is that step's last row; -1 pads.
    bits: Array  # That the row's group needs.
    owner: Array  # For every step, the one that carries its group's likelihood.

    @classmethod
    def among(cls, frame: Array, targets: Array, is_open: Array, move: Array) -> "Conflicts":
        """`targets` (n, 9) numbers the cell that each move leads to."""
        movers: list[int] = np.flatnonzero(move != STAY).tolist()
        entered = {(frame[step], targets[step, move[step]]): step for step in movers}
        rivals_of, winners_by = defaultdict(list), defaultdict(list)
        stayers, moves = np.nonzero(is_open & (move == STAY)[:, None])
        for step, wanted in zip(stayers.tolist(), moves.tolist(), strict=True):
            if wanted != STAY and (winner := entered.get((frame[step], targets[step, wanted]))) is not None:
                rivals_of[winner].append((step, wanted))
                winners_by[step].append(winner)
        winners: list[int] = []
        rivals, bits, owner = np.full((len(rivals_of), _RIVALS, 4), -1), [], np.arange(len(move))
        done: set[int] = set()
        for first in rivals_of:
            if first in done:
                continue
            group, bit_of, needed = [first], dict[int, int](), 0
            for winner in group:
                done.add(winner)
                owner[winner], row = first, []
                for step, wanted in rivals_of[winner][:_RIVALS]:
                    group += [other for other in winners_by[step] if other not in group]
                    bit = bit_of.get(step, min(set(range(_MOST_BITS + 1)) - set(bit_of.values())))
                    if bit < _MOST_BITS:
                        bit_of[step], owner[step], needed = bit, first, max(needed, bit + 1)
                        row.append((step, wanted, bit, done.issuperset(winners_by[step])))
                bit_of = {step: bit for step, bit in bit_of.items() if not done.issuperset(winners_by[step])}
                rivals[len(winners), : len(row)] = np.reshape(row, (-1, 4))
                winners.append(winner)
            bits += [needed] * len(group)
        return cls(np.array(winners, np.int64), rivals, np.array(bits, np.int64), owner)

    def logs(self, probability: Array, move: Array) -> Array:
        """Log likelihood by step, given each one's probabilities (n, 9) of wanting each move."""
        return _logs(np.maximum(probability, 1e-30), move, self.winner, self.rivals, self.bits, self.owner)


@kernel
def _logs(probability: Array, move: Array, winner: Array, rivals: Array, bits: Array, owner: Array) -> Array:
    logs = np.zeros(len(move))
    for step in range(len(move)):
        if move[step] != STAY or owner[step] == step:
            logs[owner[step]] += np.log(probability[step, move[step]])
    # Each entry sums the ways in which just the stayers whose bits are set have lost a conflict so far.
    ways = np.ones(1)
    for row in range(len(winner)):
        if row == 0 or owner[winner[row]] != owner[winner[row - 1]]:
            ways = np.zeros(1 << bits[row])
            ways[0] = 1.0
        ways = _contest(ways, probability[winner[row], move[winner[row]]], probability, rivals[row])
        for step, _, bit, last in rivals[row]:
            if last == 1:
                for lost in range(len(ways)):
                    if not lost >> bit & 1:
                        ways[lost] = ways[lost] * probability[step, STAY] + ways[lost | 1 << bit]
                        ways[lost | 1 << bit] = 0.0
        total = ways.sum()
        ways /= total
        logs[owner[winner[row]]] += np.log(total)
    return logs


@kernel
def _contest(ways: Array, winning: float, probability: Array, rivals: Array) -> Array:
    after, count = np.zeros_like(ways), 0
    while count < len(rivals) and rivals[count, 0] >= 0:
        count += 1
    for contenders in range(1 << count):
        wanted, against, losers = 1.0, 0.0, 0
        for rival in range(count):
            if contenders >> rival & 1:
                odds_share = probability[rivals[rival, 0], rivals[rival, 1]]
                wanted, against, losers = (
                    wanted * odds_share,
                    against + odds_share,
                    losers | 1 << rivals[rival, 2],
                )
        for lost in range(len(ways)):
            if not lost & losers:
                after[lost | losers] += ways[lost] * wanted * winning / (winning + against)
    return after
