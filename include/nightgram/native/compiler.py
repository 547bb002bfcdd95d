"""Turns a kernel into an object file, with Numba. Imported only when the cache lacks a kernel."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from nightgram.native import instructions
from nightgram.native.linker import target_machine

OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "boundscheck": False}
C_LIBRARY = {"memcpy", "memmove", "memset"}
BYTE, INT, LONG, WIDE = (ir.IntType(bits) for bits in (8, 32, 64, 128))
_known: set[Callable[..., Any]] = set()


class Span(types.Type):
    """An array as an address and a length. A negative index does not count from the end, which saves a test."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Span({dtype})")


@register_model(Span)
class SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        super().__init__(manager, span, [("data", types.CPointer(span.dtype)), ("size", types.int64)])


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.extract_value(values[0], 0), [index])


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda span: types.int64 if isinstance(span, Span) else None


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    return lambda span, index: span.dtype if isinstance(span, Span) else None


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    return lambda span, index, value: types.none if isinstance(span, Span) else None


@lower_builtin(len, Span)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, Span, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _element(context, builder, signature, values))


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    dtype = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _element(context, builder, signature, values))
    return context.get_dummy_value()


def _instruction(function: Callable[..., Any], result: Any) -> Callable[[Any], None]:
    """Replaces a function of `instructions` with LLVM code, whose operands are addresses, integers and doubles."""

    def define(body: Any) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = [
                builder.extract_value(value, 0)
                if isinstance(kind, Span)
                else context.cast(builder, value, kind, types.float64 if wanted is float else types.int64)
                for value, kind, wanted in zip(
                    values, signature.args, function.__annotations__.values(), strict=False
                )
            ]
            value = body(builder, *operands)
            return context.get_dummy_value() if result is types.none else value

        type_callable(function)(lambda _: lambda first, second=None, third=None: result)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        lower_builtin(function, *[types.Any] * 3)(lower)
        _known.add(function)

    return define


def _pointer(builder: Any, data: Any, at: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


@_instruction(instructions.prefetch, types.none)
def _prefetch(builder: Any, data: Any, at: Any) -> None:
    prototype = ir.FunctionType(ir.VoidType(), [BYTE.as_pointer(), INT, INT, INT])
    function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    builder.call(function, [_pointer(builder, data, at, BYTE), INT(0), INT(3), INT(1)])


@_instruction(instructions.load8, types.int64)
def _load8(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_pointer(builder, data, at, LONG), align=1)


@_instruction(instructions.store8, types.none)
def _store8(builder: Any, data: Any, at: Any, value: Any) -> None:
    builder.store(value, _pointer(builder, data, at, LONG), align=1)


@_instruction(instructions.matches, types.int64)
def _matches(builder: Any, data: Any, at: Any, byte: Any) -> Any:
    vector = ir.VectorType(BYTE, 64)
    first = builder.insert_element(vector(None), builder.trunc(byte, BYTE), INT(0))
    wanted = builder.shuffle_vector(first, first, ir.VectorType(INT, 64)(None))
    loaded = builder.load(_pointer(builder, data, at, vector), align=1)
    return builder.bitcast(builder.icmp_unsigned("==", loaded, wanted), LONG)


@_instruction(instructions.count_ones, types.int64)
def _count_ones(builder: Any, bits: Any) -> Any:
    return builder.ctpop(bits)


@_instruction(instructions.trailing_zeros, types.int64)
def _trailing_zeros(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, ir.IntType(1)(0))


@_instruction(instructions.high_product, types.int64)
def _high_product(builder: Any, left: Any, right: Any) -> Any:
    product = builder.mul(builder.zext(left, WIDE), builder.zext(right, WIDE))
    return builder.trunc(builder.lshr(product, WIDE(64)), LONG)


@_instruction(instructions.shift_right, types.int64)
def _shift_right(builder: Any, value: Any, bits: Any) -> Any:
    return builder.lshr(value, bits)


@_instruction(instructions.double_bits, types.int64)
def _double_bits(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, LONG)


@_instruction(instructions.bits_double, types.float64)
def _bits_double(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.DoubleType())


@_instruction(instructions.single_bits, types.int64)
def _single_bits(builder: Any, value: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fptrunc(value, ir.FloatType()), INT), LONG)


def object_code(
    function: Callable[..., Any],
    parameters: Sequence[Any],
    returns: bool,
    helpers: Sequence[Callable[..., Any]],
    name: str,
) -> bytes:
    """Returns an object file that exports the function as `name`, and needs nothing but the C library."""
    for helper in set(helpers) - _known:
        register_jitable(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)(helper)
        _known.add(helper)
    scalars = {int: types.int64, bool: types.int64, float: types.float64}
    arguments = [scalars.get(kind) or Span(numba.from_dtype(kind)) for kind in parameters]
    compiled = numba.cfunc((types.int64 if returns else types.void)(*arguments), **OPTIONS)(function)
    module = binding.parse_assembly(compiled.inspect_llvm())
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == compiled.native_name:
            symbol.name = name
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    target = target_machine()
    passes = binding.create_new_module_pass_manager()
    passes.add_ipsccp_pass()  # shows that the kernel never fails, so that the code to report it can go
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(target, binding.create_pipeline_tuning_options()))
    needed = {each.name for each in module.functions if each.is_declaration} - C_LIBRARY
    if foreign := [symbol for symbol in needed if not symbol.startswith("llvm.")]:
        raise TypeError(f"{function.__name__} would need {foreign}, but a kernel cannot allocate or raise")
    return target.emit_object(module)
