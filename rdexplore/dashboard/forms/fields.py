"""Inputs whose values live in the workspace, so that they survive page switches and new files."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import streamlit as st

from rdexplore.dashboard.forms.binding import Binding
from rdexplore.dashboard.state.workspace import Workspace


class Fields:
    """Form widgets whose values live in the workspace.

    `name` is a key of `workspace.choices`, after the `prefix`.
    """

    def __init__(self, workspace: Workspace, prefix: str = "") -> None:
        self.workspace, self.prefix = workspace, prefix

    def saved(self, name: str, default: Any = None) -> Any:
        return self.workspace.choices.get(self.prefix + name, default)

    def _save(self, name: str, value: Any) -> None:
        self.workspace.choices[self.prefix + name] = value

    def _bind(self, name: str, value: Any, options: Hashable = None) -> Binding[Any]:
        version = self.workspace.form_version

        def keep(edited: Any) -> None:
            if self.workspace.form_version == version:
                self._save(name, edited)

        return Binding(self.prefix + name, value, keep, (version, options))

    def _start(self, name: str, default: Any) -> Any:
        return self.workspace.choices.setdefault(self.prefix + name, default)

    def select(
        self, name: str, label: str, options: Sequence[Any] | Mapping[Any, str], **settings: Any
    ) -> Any:
        """With a `placeholder` nothing need be chosen. A mapping gives the options' labels."""
        labels = options if isinstance(options, Mapping) else {each: str(each) for each in options}
        values, optional = list(labels), "placeholder" in settings
        first = None if optional else next(iter(values), None)
        if (value := self._start(name, first)) not in (*values, first):
            self._save(name, value := first)
        binding = self._bind(name, value, tuple(labels.items()))
        if optional and value is not None:
            # Streamlit lets a box be cleared only if it starts empty, so the choice is set apart.
            st.session_state.setdefault(binding.key, value)
        index = None if optional or not values else values.index(value)
        return binding.draw(st.selectbox, label, values, index, labels.get, **settings)

    def switch(self, name: str, label: str, options: Mapping[Any, str]) -> Any:
        """A few options side by side, of which one is always on."""
        value = self._start(name, next(iter(options)))
        return self._bind(name, value).draw(
            st.segmented_control,
            label,
            list(options),
            default=value,
            format_func=options.get,
            required=True,
            label_visibility="collapsed",
        )

    def several(
        self,
        name: str,
        label: str,
        options: Mapping[Any, str],
        default: Sequence[Any] = (),
        **settings: Any,
    ) -> list[Any]:
        saved = self._start(name, default)
        if (chosen := [each for each in saved if each in options]) != saved:
            self._save(name, chosen)
        binding = self._bind(name, chosen, tuple(options.items()))
        return list(
            binding.draw(st.multiselect, label, list(options), chosen, options.get, **settings)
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
        value = self._start(name, default)
        binding = self._bind(name, value)
        if "placeholder" in settings and value is not None:
            st.session_state.setdefault(binding.key, value)
            value = None
        return binding.draw(st.number_input, label, low, high, value, **settings)

    def text(self, name: str, label: str, default: str = "", **settings: Any) -> str:
        value = self._start(name, default)
        return str(self._bind(name, value).draw(st.text_input, label, value, **settings)).strip()

    def fold(self, name: str, label: str, icon: str, at_first: bool = False) -> Any:
        """An expander, whose contents need be worked out only if it is `open`."""
        is_open = bool(self.saved(name, at_first))
        binding = self._bind(name, is_open)
        st.session_state[binding.key] = is_open  # a key alone does not keep an expander's state
        return binding.draw(st.expander, label, icon=f":material/{icon}:")

    def toggle(self, name: str, label: str, **settings: Any) -> bool:
        value = bool(self._start(name, False))
        return bool(self._bind(name, value).draw(st.toggle, label, value, **settings))
