from concurrent.futures import ThreadPoolExecutor

from hypothesis import given
from hypothesis import strategies as st
from nightgram.night.turns import Turn, take
from nightgram.storage import open_storage

RUNS = [Turn(dag="nightly", run=str(number)) for number in range(8)]


@given(st.lists(st.tuples(st.sampled_from(RUNS[:3]), st.booleans()), max_size=12))
def test_a_turn_is_kept_until_its_run_ends(tmp_path_factory, steps):
    storage, holder = open_storage(tmp_path_factory.mktemp("turns")), None
    for run, ends in steps:
        running = [holder]
        holder = holder or run
        assert take(storage, run, running.__contains__) == holder
        assert len(storage.keys("turns")) == 1
        holder = None if ends else holder


def test_of_runs_that_ask_at_once_one_gets_the_turn(tmp_path):
    for attempt in range(10):
        storage = open_storage(tmp_path / str(attempt))
        take(storage, Turn(dag="nightly", run="ended"), RUNS.__contains__)
        with ThreadPoolExecutor(len(RUNS)) as threads:
            holders = threads.map(take, [storage] * len(RUNS), RUNS, [RUNS.__contains__] * len(RUNS))
        assert len({holder.run for holder in holders}) == 1


def test_a_run_that_stalls_does_not_win_with_a_number_that_was_removed(tmp_path):
    storage = open_storage(tmp_path)
    take(storage, RUNS[0], lambda _: False)

    def others_go_by(holder):
        if holder == RUNS[0]:
            for run in RUNS[2:4]:
                take(storage, run, lambda _: False)
        return holder == RUNS[3]

    assert take(storage, RUNS[1], others_go_by) == RUNS[3]
