"""The cookie by which a browser finds its work again. No URL ever carries the secret.

A proxy may drop the cookie on its way here, so a script in the page also reports what it holds.
"""

import time
from collections.abc import Iterable

import streamlit as st

_PREFIX = "rdexplore_"
_STREAMLITS = "_streamlit_xsrf"
_SECONDS_TO_REPORT = 60
NOT_KEPT = (
    "This browser does not keep our cookie, so a reload will lose your work. Allow cookies and "
    "scripts for this site, or save your analysis on the Export page."
)
NO_UPLOADS = (
    "This browser's cookies do not reach the server, so uploads will fail with error 403. Allow "
    "cookies for this site; if there is a proxy, it must pass them on."
)

# A browser shares cookies among all apps on one host, so the name has the port and the base path.
# A secret that the server has not seen is reported before it is replaced. Two tabs that open
# together each get a secret, so the script looks again, and reports the one that stayed.
_SCRIPT = r"""export default function ({ data, setStateValue }) {
  const parts = location.pathname.split("/").filter(Boolean);
  if (data.pages.includes(parts.at(-1))) parts.pop();
  const name = ["rdexplore", location.port, ...parts].join("_").replace(/\W/g, "-");
  const held = () => document.cookie.match(`(?:^|; )${name}=([^;]*)`)?.[1] ?? "";
  const report = () => held() === data.reported || setStateValue("held", held());
  if (!held() || data.seen.includes(held())) {
    document.cookie = `${name}=${data.secret}; path=/${parts.join("/")}; max-age=604800; ` +
      "samesite=strict" + (location.protocol == "https:" ? "; secure" : "");
  }
  if (held() && held() != data.secret) return void report();
  const again = setTimeout(report, 1000);
  return () => clearTimeout(again);
}"""


def offered() -> list[str]:
    """The secrets that the browser brought when this tab connected."""
    cookies = st.context.cookies.to_dict().items()
    return [value for name, value in cookies if name.startswith(_PREFIX)]


def reported() -> str | None:
    """The secret that the browser last said it holds: "" for none, and None until it says."""
    held = st.session_state.get("cookie", {}).get("held")
    if isinstance(held, str):
        st.session_state["cookie held"] = held  # the report itself is lost with its page
    last: str | None = st.session_state.get("cookie held")
    return last


def store(secret: str, pages: Iterable[str]) -> None:
    if not _in_a_browser():
        return
    st.session_state.setdefault("cookie sent", time.monotonic())
    known = secret if reported() is None and secret in offered() else reported()
    seen = [secret, *offered(), reported()]
    data = {"secret": secret, "seen": seen, "reported": known, "pages": list(pages)}
    script = st.components.v2.component("rdexplore_cookie", js=_SCRIPT)
    script(key="cookie", data=data, on_held_change=lambda: None)


def trouble() -> str | None:
    if not _in_a_browser():
        return None
    overdue = time.monotonic() - st.session_state["cookie sent"] > _SECONDS_TO_REPORT
    silent = reported() is None and st.session_state["secret"] not in offered() and overdue
    # Streamlit sets a cookie of its own before a tab connects, which uploads need.
    no_uploads = (
        st.get_option("server.enableXsrfProtection") and _STREAMLITS not in st.context.cookies
    )
    found = {NO_UPLOADS: no_uploads, NOT_KEPT: reported() == "" or silent}
    return " ".join(text for text, applies in found.items() if applies) or None


def _in_a_browser() -> bool:
    return "Mozilla" in st.context.headers.get("User-Agent", "")
