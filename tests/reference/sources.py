"""How a same-size map names its source."""

from reference.model import COPIED, EXTENDED, clamp, grade

BLEND, SOFT = 33, 4


class Sources:
    def __init__(self, bits, stepgrade):
        self.bits, self.stepgrade, self.latest = bits, stepgrade, [(0, 0)] * 13
        self.hints = {COPIED: ({}, {}), EXTENDED: ({}, {})}  # by runs of rows, and of columns

    def read(self, n):
        (rows, columns), extended = self.hints[n.type], int(n.type == EXTENDED)
        left = rows.get((n.y + n.h // 2) // 4, 8 if extended else (0, 0))
        above = columns.get((n.x + n.w // 2) // 4, 24 if extended else (0, 0))
        n.way, novelty = (self.direction if extended else self.shift)(n, left, above)
        if n.way != BLEND:
            rows.update(dict.fromkeys(range(n.y // 4, n.bottom // 4), n.way))
            columns.update(dict.fromkeys(range(n.x // 4, n.right // 4), n.way))
        around = grade(n.A.residual_size + n.L.residual_size, 3)
        self.bits.use(
            FitArea=(extended, n.a + n.b, novelty), FitAround=(extended, self.stepgrade, around)
        )
        blur, n.fit = divmod(self.bits.symbol(6 if extended else 15), 3)
        n.blur = blur * SOFT if extended else blur

    def shift(self, n, left, above):
        bits, first, copied = self.bits, self.latest[0], (n.A.type == COPIED, n.L.type == COPIED)
        repeats = 4 * (left == above) + 2 * (first == left) + (first == above)
        bits.use(ShiftShape=(n.shape,), ShiftRepeats=(repeats, *copied), ShiftKin=(n.kin, *copied))
        rank = bits.symbol(16)
        if rank < 15:
            shift = [left, above, *self.latest][rank]
        else:
            bits.use(DownLength=(n.a,))
            length = bits.symbol(16)
            down = self.distance(0, 0, length)
            clear = int(down <= -n.h)
            bits.use(AcrossLength=(length,), AcrossShape=(n.b, clear))
            shift = down, self.distance(1, 1 + clear, bits.symbol(16))
        self.latest.pop(self.latest.index(shift) if shift in self.latest else -1)
        self.latest.insert(0, shift)
        return shift, 3 if rank == 15 else min(rank, 2)

    def distance(self, axis, sign_row, length):
        if length == 0:
            return 0
        bits, high, low = self.bits, min(length - 1, 4), clamp(length - 5, 0, 4)
        bits.use(ShiftSign=(sign_row,))
        sign, size = 1 - 2 * bits.flag(length), 1
        if high:
            bits.use(ShiftHigh=(axis, length))
            size = 2**high + bits.symbol(2**high, haste=4)
        if low:
            bits.use(ShiftLow=(axis, clamp(length - 6, 0, 4), size - 16))
            size = size * 2**low + bits.symbol(2**low, haste=4)
        rest = length - 1 - high - low
        return sign * (size * 2**rest + bits.plain(rest))

    def direction(self, n, left, above):
        self.bits.use(
            DirectionShape=(n.shape,),
            DirectionLeft=(left // 3, n.L.type == EXTENDED),
            DirectionAbove=(above // 3, n.A.type == EXTENDED),
            DirectionSlopes=(n.slopes,),
        )
        v = self.bits.symbol(14)
        if v < 3:
            return (BLEND, left, above)[v], v
        self.bits.use(DirectionFine=(v - 3,))
        return 3 * (v - 3) + self.bits.symbol(3), 3
