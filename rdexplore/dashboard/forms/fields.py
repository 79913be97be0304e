"""Inputs whose values live in the workspace, so that they survive page switches and new files."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from rdexplore.dashboard.state.workspace import Workspace


class Fields:
    """`name` is a key of `workspace.choices`, after the `prefix`."""

    def __init__(self, workspace: Workspace, prefix: str = "") -> None:
        self.workspace, self.prefix = workspace, prefix

    def saved(self, name: str, default: Any = None) -> Any:
        return self.workspace.choices.get(self.prefix + name, default)

    def _bind(
        self, name: str, start: Any, widget: Callable[..., Any], *arguments: Any, **settings: Any
    ) -> Any:
        key = f"{self.prefix}{name}@{self.workspace.form_version}"
        value = widget(*arguments, key=key, **start, **settings)
        self.workspace.choices[self.prefix + name] = value
        return value

    def select(
        self, name: str, label: str, options: Sequence[Any] | Mapping[Any, str], **settings: Any
    ) -> Any:
        """With a `placeholder` nothing need be chosen. A mapping gives the options' labels."""
        values, saved = list(options), self.saved(name)
        if isinstance(options, Mapping):
            settings["format_func"] = options.get
        optional = "placeholder" in settings
        index = values.index(saved) if saved in values else None if optional else 0
        if optional and index is not None:
            # Streamlit lets a box be cleared only if it starts empty, so the choice is set apart.
            st.session_state.setdefault(f"{self.prefix}{name}@{self.workspace.form_version}", saved)
            index = None
        return self._bind(name, {"index": index}, st.selectbox, label, values, **settings)

    def several(
        self,
        name: str,
        label: str,
        options: Mapping[Any, str],
        default: Sequence[Any] = (),
        **settings: Any,
    ) -> list[Any]:
        start = {"default": [each for each in self.saved(name, default) if each in options]}
        return list(
            self._bind(
                name,
                start,
                st.multiselect,
                label,
                list(options),
                format_func=options.get,
                **settings,
            )
        )

    def number(
        self,
        name: str,
        label: str,
        default: Any,
        low: Any = None,
        high: Any = None,
        **settings: Any,
    ) -> Any:
        """With a `placeholder` the field may stay empty."""
        value = self.saved(name, default)
        if "placeholder" in settings and value is not None:
            st.session_state.setdefault(f"{self.prefix}{name}@{self.workspace.form_version}", value)
            value = None
        return self._bind(name, {"value": value}, st.number_input, label, low, high, **settings)

    def text(self, name: str, label: str, default: str = "", **settings: Any) -> str:
        return str(
            self._bind(name, {"value": self.saved(name, default)}, st.text_input, label, **settings)
        ).strip()

    def toggle(self, name: str, label: str, **settings: Any) -> bool:
        return bool(
            self._bind(name, {"value": bool(self.saved(name))}, st.toggle, label, **settings)
        )
