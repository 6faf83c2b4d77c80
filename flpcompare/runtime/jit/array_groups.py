"""Our named tuples of arrays are passed between compiled functions by address.

numba would pass each field of each array on its own, which makes hundreds of arguments. Compiling
those took most of the time.
"""

import hashlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class ArrayGroup(types.Type):  # type: ignore[misc]
    """The type of such a tuple. Kernels can only read its fields."""

    def __init__(self, plain: Any) -> None:
        self.instance_class, self.members = plain.instance_class, tuple(plain.types)
        self.fields: tuple[str, ...] = plain.fields
        # numba compares types by their names, and puts those into the name of each function.
        whole = f"{self.instance_class.__module__}{self.fields}{plain}".encode()
        super().__init__(f"{self.instance_class.__name__}_{hashlib.sha256(whole).hexdigest()[:12]}")


_type_of_any_tuple = typeof_impl.dispatch(tuple)


@typeof_impl.register(tuple)  # type: ignore[untyped-decorator]
def _type_of(value: tuple[object, ...], context: object) -> object:
    plain = _type_of_any_tuple(value, context)
    is_ours = plain is not None and type(value).__module__.startswith("flpcompare.")
    if is_ours and any(isinstance(member, types.Array | ArrayGroup) for member in plain.types):
        return ArrayGroup(plain)
    return plain


@register_model(ArrayGroup)
class _Address(models.PrimitiveModel):  # type: ignore[misc]
    """A group within a group is stored in place, so that any field is one load away."""

    def __init__(self, manager: Any, group: ArrayGroup) -> None:
        kinds = ((member, manager.lookup(member).get_value_type()) for member in group.members)
        members = [
            kind.pointee if isinstance(member, ArrayGroup) else kind for member, kind in kinds
        ]
        super().__init__(manager, group, cgutils.ir.LiteralStructType(members).as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """LLVM is told that every field can be read, so that it can read it before a loop."""
        size = cpu_target.target_context.get_abi_sizeof(self.be_type.pointee)
        value.attributes.dereferenceable, value.attributes.align = size, 8
        return value


@unbox(ArrayGroup)  # type: ignore[untyped-decorator]
def _unbox(group: ArrayGroup, value: Any, call: Any) -> Any:
    """The fields go on the stack of the call from Python, which also keeps their arrays alive."""
    builder, failed = call.builder, cgutils.false_bit
    address = cgutils.alloca_once(builder, call.context.get_value_type(group).pointee)
    for index, member in enumerate(group.members):
        native = call.unbox(member, call.pyapi.tuple_getitem(value, index))
        stored = builder.load(native.value) if isinstance(member, ArrayGroup) else native.value
        builder.store(stored, cgutils.gep_inbounds(builder, address, 0, index))
        failed = builder.or_(failed, native.is_error)
    return NativeValue(address, is_error=failed)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = ArrayGroup

    def generic_resolve(self, group: ArrayGroup, field: str) -> object:
        return group.members[group.fields.index(field)] if field in group.fields else None


@lower_getattr_generic(ArrayGroup)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, group: ArrayGroup, address: Any, field: str) -> Any:
    index = group.fields.index(field)
    place = cgutils.gep_inbounds(builder, address, 0, index)
    return place if isinstance(group.members[index], ArrayGroup) else _read_constant(builder, place)


def _read_constant(builder: Any, address: Any) -> Any:
    """LLVM is told that the value never changes, so that it can keep it in a register.

    It forgets that when it splits the load of an array's record, so we load each part.
    """
    kind = address.type.pointee
    if not isinstance(kind, cgutils.ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(cgutils.ir.Undefined)
    for index in range(len(kind.elements)):
        part = _read_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, part, index)
    return value
