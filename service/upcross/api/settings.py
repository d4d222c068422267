"""The server's settings, from `UPCROSS_*` variables."""

import difflib
import os
from typing import Annotated, Literal, Self
from urllib.parse import parse_qs, unquote

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from upcross.errors import InputError
from upcross.threads import default_threads

PREFIX = "UPCROSS_"
MB = 1_000_000
MAX_WORKERS = 64  # each takes hundreds of MB, so more is likelier a slip than a wish; past it, run replicas
NEAR_MISS = 0.85  # of difflib's likeness: a chosen margin between a misspelt setting and another variable


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    database_url: SecretStr = SecretStr("sqlite:///upcross.db")
    api_key: SecretStr | None = None
    read_key: SecretStr | None = None
    dask_scheduler: str | None = None
    workers: Annotated[int, Field(ge=1, le=MAX_WORKERS)] = 1
    threads: PositiveInt = Field(default_factory=default_threads)
    log_level: Literal["debug", "info", "warning", "error"] | None = None

    max_upload_mb: PositiveInt = 500
    max_uploads: PositiveInt = 16
    max_streams: PositiveInt = 64
    max_export_mb: PositiveInt = 1200
    max_jobs: PositiveInt = 100
    cache_mb: PositiveInt = 256

    read_seconds: Annotated[float, Field(gt=0, le=86_400)] = 300
    stall_seconds: PositiveFloat = 900
    lease_seconds: Annotated[float, Field(ge=1)] = 15
    drain_seconds: PositiveInt = 25

    @classmethod
    def from_environment(cls) -> Self:
        """Raises `InputError`, which never quotes a value, since it may be a secret."""
        known = [name.upper() for name in cls.model_fields]
        # Other UPCROSS_* variables belong to the client or to an orchestrator. Only a near miss is a mistake.
        for name in (name.removeprefix(PREFIX).upper() for name in os.environ if name.startswith(PREFIX)):
            if name not in known and (close := difflib.get_close_matches(name, known, n=1, cutoff=NEAR_MISS)):
                raise InputError(f"{PREFIX}{name} is not a setting. Rename it to {PREFIX}{close[0]}, or unset it.")
        try:
            settings = cls()
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{PREFIX}{str(first['loc'][0]).upper()} cannot be used. {first['msg']}.") from None
        settings._check_keys()
        return settings

    def _check_keys(self) -> None:
        if self.read_key and (not self.api_key or self.api_key == self.read_key):
            raise InputError("UPCROSS_READ_KEY limits nobody unless UPCROSS_API_KEY is set to another key. Set it.")
        for name, key in (("API_KEY", self.api_key), ("READ_KEY", self.read_key)):
            if key and not all("!" <= letter <= "~" for letter in key.get_secret_value()):
                raise InputError(
                    f"{PREFIX}{name} cannot go in a header. Use printable ASCII, with no space or line end."
                )

    @property
    def secrets(self) -> list[str]:
        """What must never be logged, longest first."""
        url = self.database_url.get_secret_value()
        password = url.partition("://")[2].rpartition("@")[0].partition(":")[2]
        found = {password, unquote(password), *parse_qs(url.partition("?")[2]).get("password", [])}
        found.add(os.environ.get("PGPASSWORD", ""))
        found |= {key.get_secret_value() for key in (self.api_key, self.read_key) if key}
        return sorted(found - {""}, key=len, reverse=True)
