"""The export page's table: its options, a preview, and its files."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels.downloads import download_button

_DIGITS: dict[str | int, str] = {"auto": "As the errors need"}
_DIGITS |= {digits: str(digits) for digits in range(6)}
_BENEATH = {"se": "Standard errors", "interval": "Intervals"}


def show(fields: Fields, whole: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        digits = fields.select("digits", "Decimals", _DIGITS, width=190)
        beneath = fields.select("beneath", "Beneath the estimates", _BENEATH, width=190)
        stars = fields.toggle("stars", "Stars")
        conventional = fields.toggle("conventional", "Conventional estimates")
    decimals = None if digits == "auto" else digits
    table = rd.paper_table(whole, None, decimals, stars, beneath, conventional)
    with st.container(horizontal=True):
        download_button(
            "This table (LaTeX)", "rdexplore_table.tex", table.to_latex, width="content"
        )
        download_button("This table (Word)", "rdexplore_table.docx", table.to_word, width="content")
    with st.container(border=True):
        st.html(f'<div style="overflow-x:auto">{table._repr_html_()}</div>')
