"""An attribute that is worked out when first read."""

import functools
from typing import TYPE_CHECKING, Any


class _Unlocked(functools.cached_property[Any]):
    """A cached property that takes no lock.

    Python 3.11 locks all instances at once, so one visitor's fit would hold up the others'.
    """

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


if TYPE_CHECKING:
    lazy = functools.cached_property
else:
    lazy = _Unlocked
