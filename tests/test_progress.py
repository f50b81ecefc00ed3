import pytest

from pipelines.progress import rate_and_time_left


@pytest.mark.parametrize(
    ("days_run", "seconds", "days_left", "text"),
    [
        (0, 0, 30, ""),
        (4, 6, 20, "1.5 s a day, about 30 s left"),
        (5, 10, 360, "2.0 s a day, about 12 min left"),
        (5, 100, 360, "20.0 s a day, about 2.0 h left"),
        (3, 30, 0, "10.0 s a day"),
    ],
)
def test_long_work_shows_its_rate_and_the_time_left(days_run, seconds, days_left, text):
    assert rate_and_time_left(days_run, seconds, days_left) == text
