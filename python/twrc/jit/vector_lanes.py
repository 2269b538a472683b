"""For kernels: 32 integers of 16 bits that are worked on at once.

Numba widens small integers to 64 bits, and so vectorises their loops badly. These are LLVM's own
vectors, which it fits to whatever registers the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 32
_VECTOR, _WIDE = (ir.VectorType(ir.IntType(bits), LANES) for bits in (16, 32))


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")  # type: ignore[no-untyped-call]


_TYPE = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_intrinsic: Callable[[Any], Any] = intrinsic  # whose callers leave out the first argument


def _operation(build: Callable[..., Any]) -> Any:
    """On two vectors, lane by lane."""

    def typer(context: Any, a: Any, b: Any) -> Any:
        return _TYPE(_TYPE, _TYPE), lambda target, builder, _, given: build(builder, *given)

    return intrinsic(typer)


def _of_llvm(name: str, *numbers: int) -> Any:
    """One of LLVM's own functions, with `numbers` as its further arguments."""

    def declared(module: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR, *(ir.IntType(32) for _ in numbers)])
        return module.declare_intrinsic(f"llvm.{name}.v{LANES}i16", fnty=kind)

    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.call(declared(builder.module), [a, b, *map(ir.IntType(32), numbers)])

    # Calling one that LLVM does not know aborts Python. To those that it knows it adds attributes.
    declared(trial := ir.Module())
    if "nounwind" not in str(binding.parse_assembly(str(trial))):
        raise ImportError(f"this LLVM has no {name}")
    return _operation(build)


def _picking(comparison: str) -> Any:
    """a where it compares so with b, unsigned, and else b. LLVM 11 has no umin and umax."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.icmp_unsigned(comparison, a, b), a, b)

    return _operation(build)


def _flipped(builder: Any, a: Any, b: Any) -> Any:
    signs = builder.ashr(b, _VECTOR([15] * LANES))
    return builder.sub(builder.xor(a, signs), signs)


add, subtract = _of_llvm("sadd.sat"), _of_llvm("ssub.sat")  # which stop at the range's ends
excess = _of_llvm("usub.sat")  # max(a - b, 0), unsigned
least, most = _picking("<"), _picking(">")
# All ones where they are, and else 0.
equal = _operation(lambda builder, a, b: builder.sext(builder.icmp_signed("==", a, b), _VECTOR))
xor = _operation(lambda builder, a, b: builder.xor(a, b))
shifted = _operation(lambda builder, a, b: builder.shl(a, b))
high_product = _of_llvm("umul.fix", 16)  # a b / 65,536, unsigned
flipped = _operation(_flipped)  # -a where b is negative


def _pointer(target: Any, builder: Any, kinds: Any, given: Any) -> Any:
    data = target.make_array(kinds.args[0])(target, builder, given[0]).data
    place = target.cast(builder, given[1], kinds.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


@_intrinsic
def load(context: Any, array: Any, first: Any) -> Any:
    """From a flat int16 array. Nothing checks its bounds."""

    def generate(target: Any, builder: Any, kinds: Any, given: Any) -> Any:
        return builder.load(_pointer(target, builder, kinds, given), align=2)

    return _TYPE(array, first), generate


@_intrinsic
def store(context: Any, array: Any, first: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, kinds: Any, given: Any) -> None:
        builder.store(given[2], _pointer(target, builder, kinds, given), align=2)

    return types.void(array, first, _TYPE), generate


@_intrinsic
def filled(context: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, kinds: Any, given: Any) -> Any:
        short, index = target.cast(builder, given[0], kinds.args[0], types.int16), ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), short, index(0))
        return builder.shuffle_vector(first, first, _WIDE(None))

    return _TYPE(value), generate


@_intrinsic
def any_negative(context: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, kinds: Any, given: Any) -> Any:
        mask = builder.bitcast(builder.icmp_signed("<", given[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_TYPE), generate
