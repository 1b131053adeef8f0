"""Eight doubles at a time, for compiled code. LLVM maps them to whatever vector unit the processor has.

Most moves touch a few days, and loops that short are never vectorised automatically.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model

from malha_core.optimizer.compiled.constants import DEBUG
from malha_core.optimizer.compiled.numba_internals import cgutils, types

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)

Block = Any
"""Eight doubles. `+`, `-`, `*`, `upper` and `lower` take blocks or numbers."""


class _BlockType(types.Type):
    def __init__(self) -> None:
        super().__init__("Block")


_block = _BlockType()


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: _BlockType) -> None:
        super().__init__(manager, block, _VECTOR)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _block:
        return value
    number = context.cast(builder, value, kind, types.float64)
    return _shuffle(builder, builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0)), [0] * WIDTH)


def _elementwise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            a, b = (_as_vector(context, builder, kind, x) for kind, x in zip(signature.args, args, strict=True))
            return emit(builder, a, b)

        return _block(left, right), generate

    return intrinsic(typer)


def _define_operator(symbols: list[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    apply = _elementwise(emit)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares these parameters with the lambda's
        return (lambda left, right: apply(left, right)) if _block in (left, right) else None

    for symbol in symbols:
        overload(symbol)(choose)


_define_operator([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define_operator([operator.sub], lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define_operator([operator.mul], lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
upper = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
lower = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    for index in (args[1], builder.add(args[1], args[1].type(WIDTH - 1))) if DEBUG else ():
        cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [args[1]]), _VECTOR.as_pointer())


def _load(typing_context: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _block(array, types.intp), generate


def _store(typing_context: Any, array: Any, start: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, block), generate


def _spread(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_vector(context, builder, signature.args[0], args[0])

    return _block(number), generate


def _total(typing_context: Any, block: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        for step in 4, 2, 1:
            vector = builder.fadd(vector, _shuffle(builder, vector, [lane ^ step for lane in range(WIDTH)]))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(block), generate


load: Any = intrinsic(_load)
"""`load(array, start)`: eight doubles of a contiguous array, from its flat index `start`."""
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
"""`spread(number)`: a block of eight copies."""
total: Any = intrinsic(_total)
