"""A response that the project does not have. It is no square of u_n, and it has a unit."""

from upcross.events.responses import RESPONSES, Examples, Response

CONTACT_SPEED = Response(
    evaluate=lambda waves: waves.u_n[:, 0].astype(float),
    unit="m/s",
    meaning="Normal velocity at the upcrossing",
    caption="speed at contact",
    examples=Examples(common=1.1, rare=6.0),
)


def register():
    RESPONSES["contact"] = CONTACT_SPEED
