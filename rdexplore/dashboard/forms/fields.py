"""Inputs whose values live in the workspace. Drawing one never changes its value."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import streamlit as st

from rdexplore.dashboard import visitor
from rdexplore.dashboard.forms.binding import Binding
from rdexplore.dashboard.state.workspace import Workspace

_NOTHING = ""  # stands for None among a list's options


class Fields:
    """Widgets for choices that change only what a page shows.

    `name` is a key of `store` after the `prefix`. By default, that is the current file's choices.
    """

    def __init__(
        self, workspace: Workspace, prefix: str = "", store: dict[str, Any] | None = None
    ) -> None:
        self.workspace = workspace
        self.prefix = prefix
        self._store = store

    def _values(self) -> Any:
        return self.workspace.choices if self._store is None else self._store

    def _save(self, key: str, value: Any) -> None:
        self._values()[key] = value

    def _offered(self, labels: Mapping[Any, str], _chosen: Sequence[Any]) -> Mapping[Any, str]:
        return labels

    def saved(self, name: str, default: Any = None) -> Any:
        return self._values().get(self.prefix + name, default)

    def _bind(
        self,
        name: str,
        value: Any,
        options: Hashable = None,
        stored: Callable[[Any], Any] = lambda shown: shown,
    ) -> Binding[Any]:
        version = self.workspace.form_version

        def keep(edited: Any) -> None:
            if self.workspace.form_version == version:
                self._save(self.prefix + name, stored(edited))

        return Binding(self.prefix + name, value, keep, (version, options))

    def select(
        self,
        name: str,
        label: str,
        options: Sequence[Any] | Mapping[Any, str],
        nothing: str | None = None,
        default: Any = None,
        **settings: Any,
    ) -> Any:
        """`nothing` labels the choice of None. With a `placeholder` it starts with no choice."""
        labels = (
            options if isinstance(options, Mapping) else {option: str(option) for option in options}
        )
        value = self.saved(name, default)
        labels = dict(self._offered(labels, [] if value is None else [value]))
        labels = {_NOTHING: nothing} | labels if nothing else labels
        if value not in labels:
            value = None if "placeholder" in settings else next(iter(labels), None)
        values = list(labels)
        binding = self._bind(name, value, tuple(labels.items()), _as_stored)
        index = None if value is None else values.index(value)
        binding.draw(st.selectbox, label, values, index, labels.get, **settings)
        return _as_stored(binding.value)

    def switch(self, name: str, label: str, options: Mapping[Any, str]) -> Any:
        """A few options side by side, of which one is always on."""
        binding = self._bind(name, self.saved(name, next(iter(options))))
        binding.draw(
            st.segmented_control,
            label,
            list(options),
            default=binding.value,
            format_func=options.get,
            required=True,
            label_visibility="collapsed",
        )
        return binding.value

    def several(
        self,
        name: str,
        label: str,
        options: Mapping[Any, str],
        default: Sequence[Any] = (),
        **settings: Any,
    ) -> list[Any]:
        saved = self.saved(name, default)
        labels = self._offered(options, saved)
        chosen = [choice for choice in saved if choice in labels]
        binding = self._bind(name, chosen, tuple(labels.items()), tuple)
        binding.draw(st.multiselect, label, list(labels), chosen, labels.get, **settings)
        return list(binding.value)

    def stepper(
        self, name: str, label: str, default: Any, low: Any, high: Any, **settings: Any
    ) -> Any:
        """Use it for counts and lessons. Other numbers are typed as the file writes them."""
        binding = self._bind(name, self.saved(name, default))
        binding.draw(st.number_input, label, low, high, binding.value, **settings)
        return binding.value

    def text(self, name: str, label: str, default: str = "", **settings: Any) -> str:
        binding = self._bind(name, self.saved(name, default))
        binding.draw(st.text_input, label, binding.value, **settings)
        return str(binding.value).strip()

    def fold(self, name: str, label: str, icon: str, at_first: bool = False) -> Any:
        """An expander, whose contents need be worked out only if it is `open`."""
        is_open = bool(self.saved(name, at_first))
        binding = self._bind(name, is_open)
        st.session_state[binding.key] = is_open  # a key alone does not keep an expander's state
        return binding.draw(st.expander, label, icon=f":material/{icon}:")

    def toggle(self, name: str, label: str, default: bool = False, **settings: Any) -> bool:
        binding = self._bind(name, bool(self.saved(name, default)))
        binding.draw(st.toggle, label, binding.value, **settings)
        return bool(binding.value)


class RequestFields(Fields):
    """Widgets that say which groups, slopes or forest a button is to fit."""

    def _save(self, key: str, value: Any) -> None:
        visitor.tab().do(self.workspace.edit_request, {key: value})


class DesignFields(Fields):
    """The design form's widgets. A choice that the file lacks stays, and is marked."""

    def _values(self) -> Any:
        assert self.workspace.setup is not None
        return self.workspace.setup.form

    def _save(self, key: str, value: Any) -> None:
        visitor.tab().do(self.workspace.edit, {key: value})

    def _offered(self, labels: Mapping[Any, str], chosen: Sequence[Any]) -> Mapping[Any, str]:
        absent = {
            choice: f"{choice} (not in this file)" for choice in chosen if choice not in labels
        }
        return absent | dict(labels)


def _as_stored(choice: Any) -> Any:
    return None if choice == _NOTHING else choice
