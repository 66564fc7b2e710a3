"""What all settings share: they are immutable, and a wrong one gets a plain message."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from revenue_index.errors import InputError, shown, unknown_name


class SettingError(InputError):
    """A wrong setting, with the path of keys that leads to it."""

    def __init__(self, problem: str, path: tuple[str, ...] = ()) -> None:
        super().__init__(f"{'.'.join(path)}: {problem}" if path else problem)
        self.problem = problem
        self.path = path


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields if values else {}
        for key in values:
            if key not in fields:
                raise SettingError(_unknown_setting(type(self), key))
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _plain(error) from None


def _unknown_setting(model: type[Model], key: str) -> str:
    if "ramp" in key and "max_ramp_mw_per_minute" not in model.model_fields:
        return f"unknown setting {shown(key)}. Only a portfolio's storages and links have a max_ramp_mw_per_minute."
    if key in ("zone", "ageing"):
        return f"unknown setting {shown(key)} here. In a settings file, it belongs above the first table."
    is_misspelt = get_close_matches(key[:100], model.model_fields, cutoff=0.9)
    if not is_misspelt and len(homes := list(_tables_with(key, model))) == 1:
        return f"unknown setting {shown(key)} here. It belongs under {homes[0]}."
    return unknown_name("setting", key, model.model_fields)


def _tables_with(key: str, model: type[Model], path: tuple[str, ...] = ()) -> Iterator[str]:
    """Return the outermost tables within `model` that have the key."""
    if key in model.model_fields:
        yield ".".join(path)
        return
    for name, field in model.model_fields.items():
        steps = (name, "NAME") if get_origin(field.annotation) is dict else (name,)
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, Model):
                yield from _tables_with(key, inner, path + steps)


def _plain(error: ValidationError) -> SettingError:
    first = error.errors()[0]
    path = tuple(str(key) for key in first["loc"] if key != "[key]")
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError(cause.problem, path + cause.path)
    if cause is not None and first["type"] == "value_error":
        return SettingError(str(cause), path)
    if first["type"] == "missing":
        return SettingError("this setting is needed. Add it.", path)
    if first["type"].startswith("date_"):
        return SettingError(f"is {shown(first['input'])}, but should be a day like 2025-01-31.", path)
    if first["type"] in ("model_type", "dict_type"):
        return SettingError(f"is {shown(first['input'])}, but should be a table of settings.", path)
    return SettingError(f"is {shown(first['input'])}, but {first['msg'].removeprefix('Input ')}.", path)


def _no_text(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError(f"is {shown(value)}, but should be a number, written without quotes.")
    return value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f" For {value:g} %, write {value / 100:g}." if 5 <= value <= 100 else ""
        raise ValueError(f"is {value:g}, but should be between 0 and 1.{hint}")
    return value


def _name(name: str) -> str:
    if not 0 < len(name) <= 60 or name != name.strip() or not name.isprintable() or "\ufffd" in name:
        raise ValueError("a name has 1 to 60 printable characters and no space at either end. Rename it.")
    return name


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {shown(name)}. Use a name such as Europe/Berlin, UTC, or Etc/GMT-1 for UTC+1 all year."
        ) from None
    return name


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"is {version}, but this release reads version 1. Correct it, or upgrade revenue-index.")
    return version


# Of a file that users write. Left out, it is 1.
FormatVersion = Annotated[int, AfterValidator(_known_format)]
Number = Annotated[float, BeforeValidator(_no_text)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, AfterValidator(_fraction)]
Efficiency = Annotated[Fraction, Field(ge=0.1)]
Name = Annotated[str, AfterValidator(_name)]
ZoneName = Annotated[str, AfterValidator(_zone)]


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings under dotted keys, such as `cross.da.power_share`."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Return one phrase for each setting that differs."""
    before, after = flatten(old), flatten(new)
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    return [f"{key} was {before.get(key, 'unset')} and is {after.get(key, 'unset')}" for key in keys]
