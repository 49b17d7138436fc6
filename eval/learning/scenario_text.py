"""A learned scenario as YAML that a person can read, with one line for each flow."""

import json
from collections.abc import Sequence
from textwrap import wrap
from typing import Any

from sim.formats.yaml_files import plain_yaml


def scenario_text(keys: dict[str, Any], notes: Sequence[str]) -> str:
    """The `notes` open it as comments. Flows from one entrance share their profile through an anchor."""
    crowd, anchors, flows = dict(keys["crowd"]), dict[str, int](), []
    for flow in crowd.pop("flows"):
        parts = [f"{key}: {json.dumps(value)}" for key, value in flow.items() if key != "profile"]
        if "profile" in flow:
            is_new, number = flow["from"] not in anchors, anchors.setdefault(flow["from"], len(anchors) + 1)
            parts.append(
                f"profile: &from_{number} {flow['profile']}" if is_new else f"profile: *from_{number} "
            )
        flows.append(f"  - {{{', '.join(parts)}}}\n")
    comments = "".join(f"# {line}\n" for note in notes for line in wrap(" ".join(note.split()), 108))
    others = {key: value for key, value in keys.items() if key != "crowd"}
    return comments + plain_yaml(others | {"crowd": crowd}) + "  flows:\n" + "".join(flows)
