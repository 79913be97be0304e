"""The saved form of an honest tree's search."""

import dataclasses

from rdexplore.engine.search.gate import Gate
from rdexplore.engine.search.outline import Search
from rdexplore.saving.parts import Json
from rdexplore.saving.searches import pack_choice, unpack_choice, unpack_untested
from rdexplore.validation.sample import Sample


def pack_search(search: Search) -> Json:
    return pack_choice(search) | {"gate": search.gate and dataclasses.asdict(search.gate)}


def unpack_search(body: Json, sample: Sample) -> Search:
    gate = body["gate"] and Gate(**body["gate"] | unpack_untested(body["gate"], sample))
    return Search(**unpack_choice(body, sample), gate=gate)
