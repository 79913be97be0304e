"""Widgets that show a value kept elsewhere, which code or another tab can change too.

A browser sends all its widgets' values with every request, polls included, and a list's value is
its label. They may be from before the last redraw. So a widget whose value or options were changed
from outside is replaced by a new one, and the old one is no longer listened to.

A widget's value is always its default too, since that is all a browser has of one whose drawing was
cut short. No widget has None among its values, so None is never an edit.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import streamlit as st

Value = TypeVar("Value")


@dataclass
class _Drawn:
    """What a bound widget showed when it was last drawn."""

    number: int
    context: int
    value: Any


class Binding(Generic[Value]):
    """A tie between one widget and a value that is kept outside it.

    `keep` is given each edit. A change of `context`, such as the options, makes a new widget.
    """

    def __init__(
        self, name: str, value: Value, keep: Callable[[Value], None], context: Hashable = None
    ) -> None:
        self._slot = f"{name} drawn"
        self._keep = keep
        self.value = value
        drawn = st.session_state.get(self._slot)
        if drawn is None or (drawn.context, drawn.value) != (hash(context), value):
            drawn = _Drawn(drawn.number + 1 if drawn else 0, hash(context), value)
            st.session_state[self._slot] = drawn
        self._drawn = drawn
        self.key = f"{name}@{drawn.number}"

    def draw(self, widget: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
        """Return what the widget does. Use `value` for what it stands for."""
        returned = widget(*arguments, key=self.key, on_change=self._take_edit, **settings)
        self._take_edit()  # the next request can cut a callback short
        return returned

    def _take_edit(self) -> None:
        if st.session_state[self._slot] is not self._drawn:
            return
        value = st.session_state[self.key]
        if value != self._drawn.value:
            self._drawn.value = value  # a blank widget is then replaced, since it differs
            if value is not None:
                self.value = value
                self._keep(value)


def select(
    name: str,
    label: str,
    labels: Mapping[Value, str],
    value: Value,
    keep: Callable[[Value], None],
    context: Hashable = None,
    **settings: Any,
) -> Value:
    binding = Binding(name, value, keep, (context, *labels.items()))
    box = partial(st.selectbox, label, list(labels), list(labels).index(value), labels.__getitem__)
    binding.draw(box, **settings)
    return binding.value
