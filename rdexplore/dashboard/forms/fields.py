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

    def _key(self, name: str) -> str:
        """New keys make new widgets, so this tab takes up what another one has edited."""
        state, edits = st.session_state, self.workspace.edits
        if state.setdefault("edits seen", edits) != edits:
            state["edits seen"], state["caught up at"] = edits, edits
        version = f"{self.workspace.form_version}.{state.get('caught up at', 0)}"
        return f"{self.prefix}{name}@{version}"

    def _on_edit(self, name: str, key: str) -> Callable[[], None]:
        workspace, version, state = self.workspace, self.workspace.form_version, st.session_state

        def edited() -> None:
            if workspace.form_version == version:
                workspace.choices[self.prefix + name] = state[key]
                if state["edits seen"] == workspace.edits:
                    state["edits seen"] += 1
                workspace.edits += 1

        return edited

    def _bind(
        self, name: str, start: Any, widget: Callable[..., Any], *arguments: Any, **settings: Any
    ) -> Any:
        key = self._key(name)
        value = widget(*arguments, key=key, on_change=self._on_edit(name, key), **start, **settings)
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
            st.session_state.setdefault(self._key(name), saved)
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
            st.session_state.setdefault(self._key(name), value)
            value = None
        return self._bind(name, {"value": value}, st.number_input, label, low, high, **settings)

    def text(self, name: str, label: str, default: str = "", **settings: Any) -> str:
        return str(
            self._bind(name, {"value": self.saved(name, default)}, st.text_input, label, **settings)
        ).strip()

    def fold(self, name: str, label: str, icon: str, at_first: bool = False) -> Any:
        """An expander, whose contents need be worked out only if it is `open`."""
        key = self._key(name)
        st.session_state[key] = bool(self.saved(name, at_first))
        return st.expander(
            label, key=key, icon=f":material/{icon}:", on_change=self._on_edit(name, key)
        )

    def toggle(self, name: str, label: str, **settings: Any) -> bool:
        return bool(
            self._bind(name, {"value": bool(self.saved(name))}, st.toggle, label, **settings)
        )
