"""Commands that start quickly and have the usual form of help, whichever Typer is installed."""

from collections.abc import Callable
from typing import Any, get_type_hints

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _adjusted(super().get_params(ctx), self.callback)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Each argument's metavar as it is written, without the braces of a new Typer."""
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        return ["[OPTIONS]", *(one.metavar or str(one.name).upper() for one in arguments)]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _adjusted(super().get_params(ctx), self.callback)


def _adjusted(parameters: list[Any], function: Callable[..., Any] | None) -> list[Any]:
    types = get_type_hints(function)
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""  # a new Typer shows `<bool>`, as if it took a value
        if "process_value" not in vars(parameter):
            _spare_checks(parameter, types.get(parameter.name))
    return parameters


def _spare_checks(parameter: Any, annotation: object) -> None:
    """A default, or text, needs no converting. A new Typer would import Pydantic to find that."""
    process, is_text = parameter.process_value, annotation in (str, str | None, list[str])

    def process_value(context: Any, value: Any) -> Any:
        is_default = value is parameter.default and not parameter.required
        return value if is_default or (is_text and value) else process(context, value)

    parameter.process_value = process_value
