"""Structures, and the forces on them from any `WaveField`.

`crestline.loads` names both this package and the function in `crestline.api.loading`. Python binds
the name to the package once that is imported, so the package can be called as the function, and
`help` shows the function's signature and docstring.
"""

import inspect
import sys
import textwrap
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """The function, under the name by which `inspect.signature` finds it."""
        return import_module("crestline.api.loading").loads

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        summary, _, details = (inspect.getdoc(self.__wrapped__) or "").partition("\n\n")
        arguments = []
        for each in inspect.signature(self.__wrapped__).parameters.values():
            if each.kind is each.KEYWORD_ONLY and "*" not in arguments:
                arguments.append("*")
            arguments.append(str(each.replace(annotation=each.empty)))
        call = textwrap.fill(f"loads({', '.join(arguments)})", 96, subsequent_indent=" " * 6)
        return f"{summary}\n\n{call}\n\n{details}"

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


sys.modules[__name__].__class__ = _CallablePackage
