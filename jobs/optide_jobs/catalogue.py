"""The engine's algorithms and objectives, as the API lists them."""

import functools
from typing import Any

from google.protobuf.struct_pb2 import Struct, Value

from optide.v1.catalogue_pb2 import Algorithm, Objective, Parameter
from optide_engine import algorithms as engine_algorithms
from optide_engine import objectives as engine_objectives
from optide_engine.parameters import Scalar, describe


@functools.cache
def algorithms() -> list[Algorithm]:
    found = {name: engine_algorithms.find(name) for name in engine_algorithms.names()}
    return [
        Algorithm(
            name=name,
            description=algorithm.description,
            source=algorithm.source,
            parameters=_parameters(algorithm.parameters),
            takes_choices=algorithm.takes_choices,
            asynchronous=algorithm.asynchronous is not None,
        )
        for name, algorithm in found.items()
    ]


@functools.cache
def objectives() -> list[Objective]:
    return [
        Objective(
            name=entry.name,
            description=entry.description,
            source=entry.source,
            parameters=_parameters(entry.parameters),
            dimensions=entry.dimensions,
            default_dimension=entry.default_dimension,
            takes_survey=entry.takes_data,
        )
        for entry in engine_objectives.entries()
    ]


def _parameters(declaration: type[Any]) -> list[Parameter]:
    return [
        Parameter(
            name=info.name,
            type=info.kind,
            description=info.description,
            default_value=None if info.default is None else _value(info.default),
            minimum=info.minimum,
            maximum=info.maximum,
            choices=[_value(choice) for choice in info.choices],
        )
        for info in describe(declaration)
    ]


def _value(scalar: Scalar) -> Value:
    holder = Struct()
    holder["value"] = scalar
    return holder.fields["value"]
