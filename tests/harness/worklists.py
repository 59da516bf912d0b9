"""Worklist servers that do their own matching."""

import copy

from .processes import Server, tool
from .ris import Ris

DATE = "ScheduledProcedureStepStartDate"


class DcmtkWorklist(Server):
    """wlmscpfs. Without `declares`, its replies name no character set, which is its own default."""

    def __init__(self, folder, orders, declares=True):
        super().__init__(folder)
        self.url = f"dicom://RIS@127.0.0.1:{self.port}"
        self.options = ["--keep-char-set"] if declares else []
        (self.folder / "RIS").mkdir()
        (self.folder / "RIS/lockfile").touch()
        for each in orders:
            each.save_as(self.file(each.PatientID), implicit_vr=True, little_endian=True)

    def file(self, patient_id):
        return self.folder / f"RIS/{patient_id}.wl"

    def command(self):
        return [tool("wlmscpfs"), "--single-process", *self.options, "-dfp", self.folder, self.port]


class OneDayRis(Ris):
    """Matches a single start date and no range, as Topcon Harmony does.

    `ranges` is what it does with any other key: "nothing", "refuse", "abort", or match the "first" date.
    `date_in` is where its replies give the date: a keyword, or None for nowhere.
    """

    def __init__(self, folder, orders, ranges="nothing", date_in=DATE):
        super().__init__(folder, orders)
        self.ranges, self.date_in = ranges, date_in

    def _find(self, event):
        self.queries.append(event.identifier)
        key = event.identifier.ScheduledProcedureStepSequence[0][DATE].value or ""
        if len(key) != 8 and self.ranges == "refuse":
            yield 0xC000, None
        if len(key) != 8 and self.ranges == "abort":
            event.assoc.abort()
        for each in copy.deepcopy(self.orders):
            step = each.ScheduledProcedureStepSequence[0]
            date = step.pop(DATE).value
            if date == (key[:8] if self.ranges == "first" else key):
                if self.date_in:
                    step.add_new(self.date_in, "DA", date)
                yield 0xFF00, each
