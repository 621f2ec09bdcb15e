import pytest


@pytest.fixture
def no_hand_over(log, caplog):
    """Fails a test in which a solver hands over, since another solver's answer would not test it."""
    yield
    assert not [record.message for record in caplog.get_records("call") if "handed over" in record.message]
