"""The settings from the environment, or an error that names the variable at fault."""

from typing import TYPE_CHECKING

from trendsmith.errors import TrendsmithError

if TYPE_CHECKING:
    from service.settings import Settings


def read_settings(*, needs_urls: bool = False) -> "Settings":
    from pydantic import ValidationError

    from service.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        faults = [
            f"TRENDSMITH_{str(fault['loc'][0]).upper()}: {fault['msg']}."
            if fault["loc"]
            else f"{fault['msg']}."
            for fault in error.errors()
        ]
        raise TrendsmithError(" ".join(faults)) from None
    if needs_urls and not (settings.database_url and settings.broker_url):
        raise TrendsmithError(
            "Set TRENDSMITH_DATABASE_URL and TRENDSMITH_BROKER_URL, or run `trendsmith serve`, "
            "which brings both servers."
        )
    return settings
