"""Writes the C that Python calls: one wrapper an entry, which turns a trap into a status."""

from collections.abc import Sequence

from shiftbench.firmware_gen.c99 import Program, Root
from shiftbench.firmware_gen.c99.kinds import Array, Record, Scalar

_PREAMBLE = """\
#include <setjmp.h>

#ifdef _WIN32
#define SB_EXPORT __declspec(dllexport)
#else
#define SB_EXPORT __attribute__((visibility("default"), used))
#endif

static __thread jmp_buf sb_escape;
static __thread int32_t sb_reason;

void sb_trap(int32_t reason)
{
    sb_reason = reason;
    longjmp(sb_escape, 1);
}
"""


def glue(program: Program, entries: Sequence[Root]) -> str:
    """Write one file that includes all the others, so that the compiler can inline across them."""
    includes = [f'#include "{name}"' for name in program.files() if name.endswith(".c")]
    wrappers = [_wrapper(program, index, entry) for index, entry in enumerate(entries)]
    return "\n".join([*includes, _PREAMBLE, *wrappers])


def _wrapper(program: Program, index: int, entry: Root) -> str:
    function = program.entries[entry]
    types = []
    for kind in function.parameters.values():
        if isinstance(kind, Array):
            types += ["void *", "int32_t"]
        else:
            types.append("void *" if isinstance(kind, Record) else program.c_type(kind))
    names = [f"sb_argument{number}" for number in range(len(types))]
    call = f"{function.name}({', '.join(names)})"
    if function.result is not Scalar.VOID:
        is_record = isinstance(function.result, Record)
        call = f"*({'void *' if is_record else program.c_type(function.result)} *)result = {call}"
    parameters = "".join(f", {kind} {name}" for kind, name in zip(types, names, strict=True))
    # The compiler optimises little in a function that calls setjmp, so the work stays out of it.
    return f"""
static __attribute__((noinline)) void sb_work{index}(void *result{parameters})
{{
    (void)result;
    {call};
}}

SB_EXPORT int32_t sb_entry{index}(void *result{parameters})
{{
    if (setjmp(sb_escape)) {{
        return sb_reason;
    }}
    sb_work{index}({", ".join(["result", *names])});
    return 0;
}}"""
