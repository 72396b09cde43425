"""The alert log as Prefect events, which a user's automations can send on."""

from prefect.events import emit_event

from ...forecasting.site import Site
from ...forecasting.storage.alerts import Alert, AlertLog
from ...forecasting.storage.workspace import Workspace


def send_alerts(site: Site, workspace: Workspace) -> None:
    """Emit `fahsai.alert.TOPIC` for each new alert, and `fahsai.cleared.TOPIC` for its end."""

    def emit(alert: Alert) -> object:
        times = alert.model_dump(mode="json", include={"began", "cleared"})
        return emit_event(
            event=f"fahsai.{'cleared' if alert.cleared else 'alert'}.{alert.topic}",
            resource={
                "prefect.resource.id": f"fahsai.site.{site.name}",
                "prefect.resource.name": site.name,
            },
            payload={"site": site.name, "message": alert.text, **times},
        )

    AlertLog(workspace.folder(site)).send("prefect", emit)
