"""The base of every group of settings."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from sim.common.errors import SettingError, no_such


class Settings(BaseModel):
    """Frozen, finite and without unknown keys. Each field states its unit and meaning once."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        validate_by_name=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in given.items():
            field = fields.get(key) or cls.model_fields.get(key)
            if field is None:
                raise SettingError((key,), no_such("setting", key, fields))
            # pydantic would read `true` as the number 1.
            if isinstance(value, bool) and field.annotation is not bool:
                raise SettingError((key,), f"true or false does not fit here. {field.description or ''}")
        return given


def by_type(kinds: Mapping[str, type[Settings]], usual: type[Settings]) -> BeforeValidator:
    """Read a group of settings as the kind that its `type` names, so that errors are that kind's alone."""

    def read(given: Any) -> Any:
        if isinstance(given, Settings):
            return given
        name = given.get("type") if isinstance(given, dict) else None
        if name is not None and (not isinstance(name, str) or name not in kinds):
            raise SettingError(("type",), no_such("type", name, kinds))
        return kinds.get(name or "", usual).model_validate(given)

    return BeforeValidator(read)
