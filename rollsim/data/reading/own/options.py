"""What the user has said about a table, and what to assume otherwise."""

from dataclasses import dataclass, replace

from rollsim.data.settings import DataSettings


@dataclass(frozen=True)
class Options:
    settings: DataSettings
    local_clock: str
    """That of the zone or the study, whatever `settings.timezone` says."""
    is_alone: bool
    """No other file is read with these settings, which are therefore meant for this one."""

    def with_settings(self, **changes: str | None) -> "Options":
        return replace(self, settings=self.settings.model_copy(update=changes))
