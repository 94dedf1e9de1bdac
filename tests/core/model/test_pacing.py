import threading

from core.model import pacing


def test_a_held_worker_waits_and_the_main_thread_does_not(monkeypatch):
    monkeypatch.setattr(pacing, "LONGEST_PAUSE_S", 600)
    got = []
    worker = threading.Thread(target=lambda: got.extend(pacing.paced(range(1000))))
    pacing.hold_workers()
    try:
        worker.start()
        assert list(pacing.paced(range(1000))) == list(range(1000))
        worker.join(0.05)
        assert got == []
    finally:
        pacing.release_workers()
    worker.join()
    assert got == list(range(1000))
