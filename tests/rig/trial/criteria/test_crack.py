from rig.trial.criteria.crack import Crack
from tests.rig.trial.cracks.test_failure import growing, history, seen


def observed(lengths_mm):
    return Crack(history(seen(lengths_mm))).finding.observed


def test_a_crack_that_grew_past_the_length_is_dated():
    assert observed(growing(23)) == "A crack at weld 1 on the front reached 20 mm at cycle 490,000."


def test_a_crack_that_jumped_past_it_is_not_said_to_have_been_seen_there():
    assert observed([7.0, 8.0, 8.8, 40.6, 42.0]) == (
        "A crack at weld 1 on the front went from 8.8 mm at cycle 50,000 to 40.6 mm at cycle "
        "75,000. It was not seen as it passed 20 mm."
    )
