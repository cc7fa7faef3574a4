"""The base of every section, its value types, and validation errors in plain words."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from pybalance.errors import InputError, nearest


def _in_joules(value: float) -> float:
    if 0 < value < 200:
        unit, joules = ("eV", 96_485) if value < 2 else ("kJ/mol", 1000)
        raise ValueError(f"is {value:g} J/mol, next to nothing. For {value:g} {unit}, write {joules * value:.0f}.")
    return value


Positive = Annotated[float, Field(gt=0, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Signed = Annotated[float, Field(ge=-1e12, le=1e12)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Celsius = Annotated[float, Field(ge=-80, le=150)]
Activation = Annotated[float, Field(ge=0, le=200_000), AfterValidator(_in_joules)]
CellNumber = Annotated[int, Field(ge=1)]

S = TypeVar("S", bound="Section")


class Section(BaseModel):
    """A table of a scenario. The branches of a union are tagged `<like this>`, which errors leave out."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True, protected_namespaces=()
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key == "faults" and key not in cls.model_fields:
                    raise ValueError("has no key 'faults'. Move it to the top of the file, above the first section.")
                if key not in cls.model_fields:
                    raise ValueError(f"has no key '{key}'. {nearest(str(key), cls.model_fields)}")
        return data

    def table(self) -> dict[str, Any]:
        """The section as TOML would hold it."""
        return self.model_dump(exclude_none=True)


def shape_of(value: Any) -> str:
    """The tag of a value's TOML type."""
    if isinstance(value, dict | BaseModel):
        return "<table>"
    return "<list>" if isinstance(value, list) else "<text>" if isinstance(value, str) else "<number>"


def validate(kind: type[S], data: Any, key: str) -> S:
    """`data` as a section; `key` is where it stands in the scenario."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0], key)) from None


def _explain(error: ErrorDetails, key: str) -> str:
    for part in error["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif not part.startswith("<"):
            key += f".{part}" if key else part
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":
        return f"{key or 'the scenario'} {context['error']}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    shown = repr(value) if len(repr(value)) < 60 else f"{repr(value)[:57]}..."
    if kind == "literal_error" and isinstance(value, str):
        known = [word for word in context["expected"].split("'")[1::2] if word]
        return f"{key} cannot be {shown}. {nearest(value, known)}"
    if kind == "less_than_equal" and context["le"] == 1 and value <= 100:
        return f"{key} is {shown}, but it is a fraction from 0 to 1. For {value:g} %, write {value / 100:g}."
    if kind == "less_than_equal" and context["le"] == 150 and 200 < value < 420:
        return f"{key} is {shown}, but it is in degrees Celsius. For {value:g} K, write {value - 273.15:.4g}."
    if kind.startswith("union_tag"):
        forms = " or a ".join(context.get("expected_tags", "").replace("'", "").split(", "))
        return f"{key} is {shown}, but it should be a {forms.replace('<', '').replace('>', '')}. Correct it."
    wanted = error["msg"].replace("Input should", "it should").replace("a valid ", "a ")
    wanted = wanted.split(" or instance of")[0].replace("dictionary", "table").replace("List should", "it should")
    quoted = isinstance(value, str) and kind in ("float_type", "int_type", "bool_type")
    remedy = "Write it without quotes or a unit, and with a decimal point." if quoted else "Correct the value."
    return f"{key} is {shown}, but {wanted}. {remedy}"
