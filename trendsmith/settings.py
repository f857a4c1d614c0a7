"""The settings from the environment, or an error that names the variable at fault."""

from typing import TYPE_CHECKING

from trendsmith.errors import TrendsmithError

if TYPE_CHECKING:
    from service.settings import Settings


def read_settings() -> "Settings":
    from pydantic import ValidationError

    from service.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        faults = [
            f"TRENDSMITH_{str(fault['loc'][0]).upper()}: {fault['msg']}."
            if fault["loc"]
            else f"{fault['msg']}."
            for fault in error.errors()
        ]
        raise TrendsmithError(" ".join(faults)) from None
