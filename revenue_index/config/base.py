"""What all settings share: they are immutable, and a wrong one gets a plain message."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_serializer

from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.notices import Notice

LOWEST_EFFICIENCY = 0.1

_LONGEST_NAME = 60
_LONGEST_COMPARED_KEY = 100  # comparing longer text would be slow
_NEAR_MISS = 0.9  # how alike two keys must be for one to count as a misspelling of the other
_SMALLEST_PERCENTAGE = 5  # a smaller number in place of a fraction is unlikely to be meant as a percentage


class SettingError(InputError):
    """A wrong setting, with the path of keys that leads to it."""

    code = "bad_setting"

    def __init__(self, problem: str | Notice, path: tuple[str, ...] = ()) -> None:
        # The notice without the path is kept, so that the enclosing table can give it a longer one.
        self.fault = problem if isinstance(problem, Notice) else Notice(self.code, problem)
        self.path = path
        super().__init__(self.fault.within(".".join(path)) if path else self.fault)


class Model(BaseModel):
    """A table of settings. It raises `SettingError` in place of pydantic's own errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # Fields that a later release added. A dump leaves each out while it has its default, so that what an earlier
    # release stored stays equal to what this one would store.
    ADDED_LATER: ClassVar[tuple[str, ...]] = ()

    def __init__(self, /, **values: Any) -> None:
        known_keys = self.setting_keys()
        for key in values:
            if key not in known_keys and key not in type(self).model_fields:
                raise SettingError(Notice("unknown_setting", _describe_unknown_key(type(self), key)))
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _to_setting_error(error) from None

    @classmethod
    def setting_keys(cls) -> list[str]:
        """List the keys as users write them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    def _fields_to_omit(self) -> list[str]:
        """List the fields that a dump leaves out."""
        fields = type(self).model_fields
        return [name for name in self.ADDED_LATER if getattr(self, name) == fields[name].default]

    @model_serializer(mode="wrap")
    def _dump_as_written(self, dump: Any) -> dict[str, Any]:
        """Dump the fields under the keys that users write."""
        key_of = dict(zip(type(self).model_fields, self.setting_keys(), strict=True))
        omitted = self._fields_to_omit()
        return {key_of.get(name, name): value for name, value in dump(self).items() if name not in omitted}


def _describe_unknown_key(model: type[Model], key: str) -> str:
    """Say that a key is unknown, and where it belongs or what may have been meant."""
    if "ramp" in key and "max_ramp_mw_per_minute" not in model.model_fields:
        return f"unknown setting {shown(key)}. Only a portfolio's storages and links have a max_ramp_mw_per_minute."
    if key in ("zone", "ageing"):
        return f"unknown setting {shown(key)} here. In a settings file, it belongs above the first table."

    is_misspelt = bool(get_close_matches(key[:_LONGEST_COMPARED_KEY], model.setting_keys(), cutoff=_NEAR_MISS))
    tables = list(_tables_with(key, model))
    if len(tables) == 1 and not is_misspelt:
        return f"unknown setting {shown(key)} here. It belongs under {tables[0]}."
    return unknown_name("setting", key, model.setting_keys())


def _tables_with(key: str, model: type[Model], path: tuple[str, ...] = ()) -> Iterator[str]:
    """Find the outermost tables within `model` that have the key."""
    if key in model.setting_keys():
        yield ".".join(path)
        return

    for name, field in model.model_fields.items():
        has_named_tables = get_origin(field.annotation) is dict
        inner_path = (*path, name, "NAME") if has_named_tables else (*path, name)
        for inner_type in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner_type, type) and issubclass(inner_type, Model):
                yield from _tables_with(key, inner_type, inner_path)


def _to_setting_error(error: ValidationError) -> SettingError:
    """Translate the first of pydantic's complaints into a plain message."""
    complaint = error.errors()[0]
    kind = complaint["type"]
    path = tuple(str(key) for key in complaint["loc"] if key != "[key]")

    # If one of our validators raised the error, pydantic passes it on.
    cause = complaint.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError(cause.fault, path + cause.path)
    if isinstance(cause, InputError):
        return SettingError(cause.notice, path)
    if cause is not None and kind == "value_error":
        return SettingError(str(cause), path)

    if kind == "missing":
        return SettingError(Notice("missing_setting", "this setting is needed. Add it."), path)
    if kind.startswith("date_"):
        expectation = "should be a day like 2025-01-31"
    elif kind in ("model_type", "dict_type"):
        expectation = "should be a table of settings"
    else:
        expectation = complaint["msg"].removeprefix("Input ")  # pydantic writes "Input should be ..."
    return SettingError(f"is {shown(complaint['input'])}, but {expectation}.", path)


def _refuse_text(value: object) -> object:
    if isinstance(value, str | bool):
        raise ValueError(f"is {shown(value)}, but should be a number, written without quotes.")
    return value


def _check_fraction(value: float) -> float:
    if 0 <= value <= 1:
        return value
    problem = f"is {value:g}, but should be between 0 and 1."
    if _SMALLEST_PERCENTAGE <= value <= 100:
        raise InputError(problem, f"For {value:g} %, write {value / 100:g}.", code=SettingError.code)
    raise ValueError(problem)


def _check_name(name: str) -> str:
    is_readable = name.isprintable() and "\N{REPLACEMENT CHARACTER}" not in name
    if not (is_readable and 0 < len(name) <= _LONGEST_NAME and name == name.strip()):
        raise ValueError(f"a name has 1 to {_LONGEST_NAME} printable characters and no space at either end. Rename it.")
    return name


def _check_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {shown(name)}. Use a name such as Europe/Berlin, UTC, or Etc/GMT-1 for UTC+1 all year."
        ) from None
    return name


def _check_format_version(version: int) -> int:
    if version != 1:
        raise ValueError(f"is {version}, but this release reads version 1. Correct it, or upgrade revenue-index.")
    return version


# The version of a file that users write. It is 1 if they leave it out.
FormatVersion = Annotated[int, AfterValidator(_check_format_version)]
Number = Annotated[float, BeforeValidator(_refuse_text)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, AfterValidator(_check_fraction)]
Efficiency = Annotated[Fraction, Field(ge=LOWEST_EFFICIENCY)]
Name = Annotated[str, AfterValidator(_check_name)]
ZoneName = Annotated[str, AfterValidator(_check_time_zone)]


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Put nested settings under dotted keys, such as `cross.da.power_share`."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Describe each setting that differs, in one phrase."""
    before = flatten(old)
    after = flatten(new)
    changed_keys = [key for key in before | after if before.get(key) != after.get(key)]
    return [f"{key} was {before.get(key, 'unset')} and is {after.get(key, 'unset')}" for key in changed_keys]
