"""What the methods' reports share: one self-contained page, in which users' text stays text."""

from base64 import b64encode
from collections.abc import Callable
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from service.methods import style
from service.methods.alerts import OPENINGS
from service.methods.words import number_text, percent_text, time_text


def page(method: str, figure: Callable[[], Figure], **values: object) -> str:
    """The method's `report/page.html`. It needs a `group`, and a `summary` with a `headline`."""
    image = b64encode(style.render(figure)).decode()
    template = _environment().get_template(f"{method}/report/page.html")
    return template.render(image=image, openings=OPENINGS, **values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("service.methods", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"share": percent_text, "number": number_text, "when": time_text}
    return environment
