"""The cookie by which a browser finds its work again. No URL ever carries the secret."""

import json
from collections.abc import Iterable

import streamlit as st

_PREFIX, _STREAMLITS = "rdexplore_", "_streamlit_xsrf"
MISSING = (
    "This browser's cookies do not reach the server, so uploads will fail with error 403 and a "
    "reload will lose your work. Allow cookies for this site; if there is a proxy, it must pass "
    "them on."
)

# A browser shares cookies among all apps on one host, so the name has the port and the base path.
# Two tabs that open together each get a secret. The one whose secret did not stay reloads, once.
_SCRIPT = """<script>(() => {
  const [secret, known, pages] = %s;
  const parts = location.pathname.split("/").filter(Boolean);
  if (pages.includes(parts.at(-1))) parts.pop();
  const name = ["rdexplore", location.port, ...parts].join("_").replace(/\\W/g, "-");
  const held = () => document.cookie.match(`(?:^|; )${name}=([^;]*)`)?.[1];
  const anothers = () => held() && held() != secret && !known.includes(held());
  const join = () => {
    if (!anothers() || sessionStorage[name] == held()) return false;
    sessionStorage[name] = held();
    location.reload();
    return true;
  };
  if (join()) return;
  document.cookie = `${name}=${secret}; path=/${parts.join("/")}; max-age=604800; ` +
    "samesite=strict" + (location.protocol == "https:" ? "; secure" : "");
  setTimeout(join, 1000);
})()</script>"""


def offered() -> list[str]:
    """The secrets that the browser brought when this tab connected."""
    cookies = st.context.cookies.to_dict().items()
    return [each for name, each in cookies if name.startswith(_PREFIX)]


def remember(secret: str, pages: Iterable[str]) -> None:
    given = json.dumps([secret, offered(), list(pages)]).replace("<", "\\u003c")
    st.html(_SCRIPT % given, unsafe_allow_javascript=True)


def is_blocked() -> bool:
    """Streamlit sets a cookie of its own before a tab connects, which uploads need."""
    in_a_browser = "Mozilla" in st.context.headers.get("User-Agent", "")
    expected = in_a_browser and st.get_option("server.enableXsrfProtection")
    return bool(expected) and _STREAMLITS not in st.context.cookies
