"""A vector of float32 as one Numba type, and a switch against denormal numbers.

Numba's own vectoriser gives up on loops that read and write a dozen rows of one array, because
it cannot prove them apart. These vectors are LLVM's, as wide as the CPU's own. No other module uses
the internals of Numba or llvmlite.
"""

import operator
import platform
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its own annotation counts the typing context as an argument

_X86 = platform.machine().lower() in ("x86_64", "amd64")
_ARM = platform.machine().lower() in ("aarch64", "arm64")
_CHOSEN = getattr(config, "CPU_FEATURES")  # noqa: B009 (Numba sets it when it is imported)
_FEATURES = (codegen.get_host_cpu_features() if _CHOSEN is None else _CHOSEN).split(",")

WIDTH = 16 if "+avx512f" in _FEATURES else 8 if "+avx" in _FEATURES else 4
"""The floats in a vector of the CPU that Numba compiles for."""

SHORT: Any = np.float16 if _ARM or {"+f16c", "+avx"} <= set(_FEATURES) else np.float32
"""What holds values that are rounded to 16 bits. A CPU that cannot widen those keeps 32."""

_LLVM = ir.VectorType(ir.FloatType(), WIDTH)
_HALVES = ir.VectorType(ir.HalfType(), WIDTH)
_INT = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(f"float32x{WIDTH}")


_VECTOR = _Vector()


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM)


def loadable(values: Any) -> Any:
    """A flat view of an array for `load`. Numba has no float16, so those pass as integers."""
    return values.reshape(-1).view(np.uint16 if values.dtype == np.float16 else np.float32)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, to: Any = _LLVM) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), to.as_pointer())


def _holds(array: Any, *kinds: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in kinds and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index of a `loadable` array. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if array.dtype == types.float32:
            return builder.load(_pointer(context, builder, signature, arguments), align=4)
        halves = builder.load(_pointer(context, builder, signature, arguments, _HALVES), align=2)
        return builder.fpext(halves, _LLVM)

    known = _holds(array, types.float32, types.uint16)
    return (_VECTOR(array, types.intp), generate) if known else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    known = _holds(array, types.float32)
    return (types.void(array, types.intp, _VECTOR), generate) if known else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line at a flat index, which may lie beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments)
        pointer = builder.bitcast(pointer, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INT(0), _INT(2), _INT(1)])
        return context.get_dummy_value()

    known = _holds(array, types.float32, types.uint16)
    return (types.void(array, types.intp), generate) if known else None


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """A vector with `number` in every place."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_LLVM, ir.Undefined), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, WIDTH), None))

    return _VECTOR(types.float32), generate


def _define(function: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _VECTOR(_VECTOR, _VECTOR), generate

    @overload(function)
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if left == right == _VECTOR else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each place, `then` if `left` is greater than `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _VECTOR(*[_VECTOR] * 4), generate


@intrinsic
def any_above(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_VECTOR, _VECTOR), generate


FLUSH_DENORMALS = 0x9FC0
"""The x86 mode in which denormal numbers, which fill the grid ahead of a wave, count as 0."""


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Set this thread's floating-point mode and return the old one. Only x86 needs it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not _X86:
            return arguments[0]
        slot = cgutils.alloca_once(builder, _INT)
        pointer = builder.bitcast(slot, ir.IntType(8).as_pointer())

        def call(name: str) -> None:
            kind = ir.FunctionType(ir.VoidType(), [pointer.type])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [pointer])

        call("llvm.x86.sse.stmxcsr")
        old = builder.load(slot)
        builder.store(arguments[0], slot)
        call("llvm.x86.sse.ldmxcsr")
        return old

    return types.int32(types.int32), generate
