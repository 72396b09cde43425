"""Alerts as Prefect events, which a user's automations can send on."""

from prefect.events import emit_event

from ...forecasting.base.secrets import remove_secrets
from ...forecasting.site import Site


def emit_alert(site: Site, topic: str, message: str) -> None:
    """Emit `fahsai.alert.TOPIC` for the resource `fahsai.site.NAME`."""
    emit_event(
        event=f"fahsai.alert.{topic}",
        resource={
            "prefect.resource.id": f"fahsai.site.{site.name}",
            "prefect.resource.name": site.name,
        },
        payload={"site": site.name, "message": remove_secrets(message)},
    )
