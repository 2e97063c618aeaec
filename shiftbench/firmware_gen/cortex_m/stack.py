"""Bounds the stack of a linked Thumb-2 image, by following its machine code.

Compilers report frames only for what they compile, and the deepest frames are those of the
soft-float library. Encodings are from the Armv7-M Architecture Reference Manual.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shiftbench.errors import BenchError

# What the core itself pushes for an interrupt: eight registers, and a word to align them.
EXCEPTION_FRAME_BYTES = 36
# And on top of that with an FPU: sixteen registers, its status, and a spare word.
FPU_FRAME_BYTES = 72
_SP, _LR, _PC = 13, 14, 15


@dataclass(frozen=True)
class _Effect:
    """What one instruction does to the stack and to the flow."""

    pushed: int = 0
    calls: tuple[int, ...] = ()
    targets: tuple[int, ...] = ()
    goes_on: bool = True
    returns: bool = False
    # Where it loads a constant from, and whether it calls the address in a register.
    literal: int | None = None
    calls_register: bool = False


class _Path(NamedTuple):
    """Where a walk has got to."""

    address: int
    used: int = 0
    # How many instructions an IT block still covers.
    conditional: int = 0
    # The functions whose addresses were loaded on the way.
    loaded: tuple[int, ...] = ()


_RETURN = _Effect(goes_on=False, returns=True)


class StackBound:
    """Follows every path from an entry. Pops are ignored, so the result is never too small."""

    def __init__(self, code: bytes, base: int, is_data: Mapping[int, bool]) -> None:
        """`is_data` has an entry wherever code turns to data or back."""
        self._code, self._base, self._is_data = code, base, is_data
        self._borders = sorted(is_data)
        self._depths: dict[int, int | None] = {}
        self._returning: set[int] = set()

    def depth(self, entry: int) -> int:
        """Give the most bytes that the function at this address, and all it calls, can use."""
        if entry not in self._depths:
            self._depths[entry] = None
            self._depths[entry] = max(self._walk(entry), default=0)
        depth = self._depths[entry]
        if depth is None:
            raise BenchError(f"the stack has no bound: the code at {entry:#x} calls itself")
        return depth

    def _walk(self, entry: int) -> Iterator[int]:
        paths, seen = [_Path(entry)], set()
        while paths:
            address, used, conditional, loaded = paths.pop()
            if address in seen or self._in_data(address):
                continue
            seen.add(address)
            first = self._half(address)
            wide = first >> 11 >= 0b11101
            effect = self._wide(address, first) if wide else _narrow(address, first)
            used += effect.pushed
            loaded += self._code_address(effect.literal)
            # To save space, clang loads a function's address once and calls it many times.
            callees = loaded if effect.calls_register else effect.calls
            if effect.calls_register and not callees:
                raise _unknown(address)
            yield used + max(map(self.depth, callees), default=0)
            paths += [_Path(target, used, 0, loaded) for target in effect.targets]
            if effect.returns:
                self._returning.add(entry)
            comes_back = not callees or not self._returning.isdisjoint(callees)
            if (effect.goes_on and comes_back) or conditional:
                is_it = first >> 8 == 0xBF and first & 0xF
                covered = 5 - (first & -first).bit_length() if is_it else max(conditional - 1, 0)
                paths.append(_Path(address + (4 if wide else 2), used, covered, loaded))

    def _code_address(self, literal: int | None) -> tuple[int, ...]:
        """Give the function that a constant points to, if it points to one."""
        word = 0 if literal is None else self._half(literal + 2) << 16 | self._half(literal)
        return (word - 1,) if word & 1 and word > self._base and not self._in_data(word) else ()

    def _half(self, address: int) -> int:
        return int.from_bytes(self._code[address - self._base : address - self._base + 2], "little")

    def _in_data(self, address: int) -> bool:
        border = self._borders[bisect_right(self._borders, address) - 1]
        return self._is_data[border] or address >= self._base + len(self._code)

    def _wide(self, address: int, first: int) -> _Effect:
        second = self._half(address + 2)
        if first & 0xFFF0 == 0xF380 and second == 0x8808:  # MSR MSP: the stack starts afresh
            return _Effect(goes_on=False)
        if first >> 11 == 0b11110 and second >> 15:
            return _wide_branch(address, first, second)
        if first & 0xFF7F == 0xF85F and second >> 12 != _PC:  # LDR Rt, [PC, #n]
            offset = (second & 0xFFF) * (1 if first & 0x80 else -1)
            return _Effect(literal=(address + 4 & ~3) + offset)
        if first == 0xE92D:  # PUSH
            return _Effect(pushed=4 * second.bit_count())
        if first & 0xFFBF == 0xED2D:  # VPUSH
            return _Effect(pushed=4 * (second & 0xFF))
        if first == 0xF84D and second & 0x0F00 == 0x0D00:  # STR Rt, [SP, #-n]!
            return _Effect(pushed=second & 0xFF)
        if first == 0xE96D:  # STRD Rt, Rt2, [SP, #-n]!
            return _Effect(pushed=4 * (second & 0xFF))
        if (first == 0xE8BD and second >> 15) or (first == 0xF85D and second >> 12 == _PC):  # POP
            return _RETURN
        to_sp = second >> 8 & 0x8F == _SP
        immediate = (first >> 10 & 1) << 11 | (second >> 12 & 7) << 8 | second & 0xFF
        if first & 0xFBFF == 0xF2AD and to_sp:  # SUBW SP, SP, #n
            return _Effect(pushed=immediate)
        if first & 0xFBEF == 0xF1AD and to_sp:  # SUB.W SP, SP, #n
            rotated = (0x80 | immediate & 0x7F) << (32 - (immediate >> 7))
            return _Effect(pushed=rotated if immediate >> 10 else immediate)
        table_branch = first & 0xFFF0 == 0xE8D0 and second & 0xFFE0 == 0xF000
        loads_pc = first & 0xFF70 == 0xF850 and second >> 12 == _PC
        if table_branch or loads_pc or (first & 0xFFE0 == 0xEBA0 and to_sp):  # or SUB SP, Rm
            raise _unknown(address)
        return _Effect()


def _narrow(address: int, half: int) -> _Effect:
    if half & 0xFE00 == 0xB400:  # PUSH
        return _Effect(pushed=4 * (half & 0x1FF).bit_count())
    if half & 0xFF80 == 0xB080:  # SUB SP, #n
        return _Effect(pushed=4 * (half & 0x7F))
    if half >> 8 == 0xBD or half == 0x4700 | _LR << 3:  # POP PC, BX LR
        return _RETURN
    if half >> 8 == 0xDE:  # UDF
        return _Effect(goes_on=False)
    if half & 0xF500 == 0xB100:  # CBZ, CBNZ
        return _Effect(targets=(address + 4 + ((half >> 9 & 1) << 6 | (half >> 3 & 0x1F) << 1),))
    if half >> 12 == 0xD and half >> 8 != 0xDF:  # B<c>
        return _Effect(targets=(address + 4 + 2 * _signed(half, 8),))
    if half >> 11 == 0b11100:  # B
        return _Effect(targets=(address + 4 + 2 * _signed(half, 11),), goes_on=False)
    if half >> 11 == 0b01001:  # LDR Rt, [PC, #n]
        return _Effect(literal=(address + 4 & ~3) + 4 * (half & 0xFF))
    if half >> 8 == 0x47:  # BLX, BX
        is_call = bool(half & 0x80)
        return _Effect(calls_register=True, goes_on=is_call, returns=not is_call)
    if half & 0xFD87 == 0x4487 or half & 0xFF87 == 0x4485:
        raise _unknown(address)  # A register is moved or added to PC, or added to SP.
    return _Effect()


def _wide_branch(address: int, first: int, second: int) -> _Effect:
    sign, j1, j2, low = first >> 10 & 1, second >> 13 & 1, second >> 11 & 1, second & 0x7FF
    if second & 0x1000:  # B.W, BL
        high = sign << 12 | (j1 ^ sign ^ 1) << 11 | (j2 ^ sign ^ 1) << 10 | first & 0x3FF
        target = address + 4 + 2 * _signed(high << 11 | low, 24)
        return (
            _Effect(calls=(target,))
            if second & 0x4000
            else _Effect(targets=(target,), goes_on=False)
        )
    if first >> 7 & 7 != 7:  # B<c>.W
        high = sign << 8 | j2 << 7 | j1 << 6 | first & 0x3F
        return _Effect(targets=(address + 4 + 2 * _signed(high << 11 | low, 20),))
    return _Effect()


def _signed(value: int, bits: int) -> int:
    sign = 1 << (bits - 1)
    return (value & (2 * sign - 1) ^ sign) - sign


def _unknown(address: int) -> BenchError:
    return BenchError(f"the stack has no bound: a jump or frame at {address:#x} is set at run time")
