"""What every part of a manifest shares: it is frozen, strict with writers, and lenient with later releases."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationInfo, model_validator

_READING = "reading"


class Stored(BaseModel):
    """A JSON object of manifest.json. Its fields are written in the order in which they are declared."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, protected_namespaces=()
    )

    @classmethod
    def from_json(cls, content: Any) -> Self:
        """Read parsed JSON, passing over the keys that this release does not know."""
        return cls.model_validate(content, context=_READING)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)

    def replace(self, **changes: Any) -> Self:
        """A copy with these fields changed. Unlike `model_copy`, it refuses a wrong name or type."""
        return self.model_validate(dict(self) | changes)

    @model_validator(mode="before")
    @classmethod
    def _drop_unknown_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if info.context != _READING or not isinstance(content, dict):
            return content
        known = {field.serialization_alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in content.items() if key in known}
