"""Post to a chat's webhook when a night fails, is held back or cut short, or changes the plan materially.

python deployments/notify.py https://hooks.example.com/planning

It talks to the server of PREFECT_API_URL. Running it again replaces the address and the automation.
"""

import sys
from contextlib import suppress

from prefect.automations import Automation
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import EventTrigger
from prefect.exceptions import ObjectNotFound

NAME = "fibreplan-nights"
BODY = """\
{% if event.payload.error %}{{ event.payload.status }}: {{ event.payload.error }}
{% else %}{{ event.payload.changes.reasons | join("; ") }}. See {{ event.payload.report_url or event.payload.run_dir }}
{% endif %}"""


def main(url: str) -> None:
    chat = CustomWebhookNotificationBlock(
        name=NAME, url="{{url}}", secrets={"url": url}, json_data={"text": "{{subject}}\n{{body}}"}
    )
    notification = SendNotification(
        block_document_id=chat.save(NAME, overwrite=True),
        subject="{{ event.resource.name }}: {{ event.event }}",
        body=BODY,
    )
    with suppress(ValueError, ObjectNotFound):
        Automation.read(name=NAME).delete()
    trigger = EventTrigger(expect={"fibreplan.run.failed", "fibreplan.run.changed-materially"})
    Automation(name=NAME, trigger=trigger, actions=[notification]).create()


if __name__ == "__main__":
    main(sys.argv[1])
