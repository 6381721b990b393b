"""A board that describes itself as firmware from before the tags `mode` and `output` did."""

from loopblocks.runtime.link_requests import Requests
from loopblocks.runtime.tags import Tags

_LOOP_KEYS = ("block", "type", "pv", "sp", "sp_set", "cv", "manual", "outputs")
_NEW_TAGS = ("mode", "output", "tune_to", "tune_by", "command")


def firmware_without_off(monkeypatch):
    """For every board that starts afterwards in this process."""
    describe, add = Requests._describe, Tags.add

    def older_description(self):
        rig = yield from describe(self)
        del rig["limits"]
        return rig | {"loops": [{key: loop[key] for key in _LOOP_KEYS} for loop in rig["loops"]]}

    def add_older_tag(self, tag, owner, attribute):
        if tag.split(".")[-1] not in _NEW_TAGS:
            add(self, tag, owner, attribute)

    monkeypatch.setattr(Requests, "_describe", older_description)
    monkeypatch.setattr(Tags, "add", add_older_tag)
