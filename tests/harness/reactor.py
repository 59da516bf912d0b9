"""Mends a race in pynetdicom 3.0 that loses responses on a loaded machine.

Each `send_*` pauses the association's thread, which would otherwise take the response for a request and
drop it. But when one request follows another, that thread may have been woken and not yet have run. It then
passes for paused, and looks at the queue once more.
"""

from pynetdicom.dimse import DIMSEServiceProvider


def mend():
    get_msg = DIMSEServiceProvider.get_msg

    def unless_paused(self, block=False):
        # Only the association's own thread asks without blocking.
        if not block and not self.assoc._reactor_checkpoint.is_set():
            return None, None
        return get_msg(self, block)

    DIMSEServiceProvider.get_msg = unless_paused
