"""Passing a named tuple of arrays by pointer. Numba passes it by value, which is hundreds of words a call."""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba.extending import infer_getattr, intrinsic, lower_builtin, lower_getattr_generic, models, register_model

from malha_core.optimizer.compiled.constants import DEBUG
from malha_core.optimizer.compiled.numba_internals import AttributeTemplate, arrayobj, cgutils, types


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _ForwardArray(types.Array):
    """An array that takes no negative index, which spares a test and a load on every access."""

    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, name=f"forward({array})", aligned=array.aligned)


register_model(_ForwardArray)(models.ArrayModel)


def _item_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, args[0])
    indices = cgutils.unpack_tuple(builder, args[1]) if isinstance(index_kind, types.BaseTuple) else [args[1]]
    return cgutils.get_item_pointer(context, builder, kind, array, indices, wraparound=False, boundscheck=DEBUG)


@lower_builtin(operator.getitem, _ForwardArray, types.Integer)
@lower_builtin(operator.getitem, _ForwardArray, types.UniTuple)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return arrayobj.load_item(context, builder, signature.args[0], _item_pointer(context, builder, signature, args))


@lower_builtin(operator.setitem, _ForwardArray, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].dtype)
    arrayobj.store_item(context, builder, signature.args[0], value, _item_pointer(context, builder, signature, args))
    return context.get_dummy_value()


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return _ForwardArray(field) if isinstance(field, types.Array) else field


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    kind = context.get_value_type(reference.target[index])
    return _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, index), kind)


def _load_constant(builder: Any, pointer: Any, kind: Any) -> Any:
    """Load word by word, telling LLVM that none changes, so that it keeps them in registers across stores."""
    if isinstance(kind, ir.LiteralStructType | ir.ArrayType):
        value = ir.Constant(kind, ir.Undefined)
        for index, part in enumerate(kind.elements):
            word = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, index), part)
            value = builder.insert_value(value, word, index)
        return value
    word = builder.load(pointer)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _by_reference(typing_context: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, args[0])
        # An empty barrier, so that no read of a field, which is marked as constant, moves above this write.
        return builder.asm(ir.FunctionType(pointer.type, [pointer.type]), "", "=r,0,~{memory}", [pointer], True)

    return _Reference(target)(target), generate


by_reference: Any = intrinsic(_by_reference)
"""In an entry: the same named tuple, cheap to pass on, and good until the entry returns.

Its arrays must be indexed in full, and with no negative index.
"""
