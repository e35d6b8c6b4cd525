"""The service's settings, each also an NF2FF_* environment variable."""

from pathlib import Path
from typing import Annotated, Any, Literal

import psutil
from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from nf2ff.errors import InputError

MEGABYTE = 2**20
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _most_memory_mb() -> float:
    """Three quarters of what the machine, or the container, has."""
    total = psutil.virtual_memory().total
    quota = Path("/sys/fs/cgroup/memory.max")
    if quota.is_file() and (text := quota.read_text().strip()).isdigit():
        total = min(total, int(text))
    return 0.75 * total / MEGABYTE


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NF2FF_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] = 8000
    public_url: Annotated[str, Field(pattern=r"^https?://[^/?#@\s]+(/[\w.~-]+)*/?$")] | None = None
    data_dir: Path = Path("nf2ff-data")
    database_url: SecretStr | None = None
    database_timeout_seconds: Annotated[float, Field(ge=1, le=3600)] = 10
    api_key: SecretStr | None = None
    allow_no_key: bool = False
    workers: Annotated[int, Field(ge=0, le=256)] = 2
    max_upload_mb: Positive = 8192
    max_queue: Annotated[int, Field(ge=1)] = 1000
    job_seconds: Positive = 24 * 3600
    read_seconds: Positive = 20
    job_memory_mb: Positive = Field(default_factory=_most_memory_mb)
    worker_timeout_seconds: Annotated[float, Field(ge=2)] = 20
    retention_days: Positive | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"


def load(**flags: Any) -> Settings:
    """Flags that were given win over the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as invalid:
        faults = (f"NF2FF_{str(error['loc'][0]).upper()}: {error['msg']}." for error in invalid.errors())
        raise InputError(" ".join(faults)) from None
