from nightgram.night import steps
from nightgram.night.night import Night
from nightgram.night.rebuilding import try_rebuild


def planned(workspace, date):
    """The night of that date, run as far as its vocabulary."""
    draft = steps.dedup(workspace, date)
    try_rebuild(workspace, draft)
    name = steps.plan(workspace, draft)
    steps.find_topics(workspace, name)
    steps.choose_vocabulary(workspace, name)
    return Night.open(workspace, name)


def finish(night):
    """Runs a planned night's steps up to its gate."""
    workspace, name = night.workspace, night.plan.key
    steps.train(
        workspace, name, [each for batch in steps.choose_vocabulary(workspace, name) for each in batch]
    )
    steps.mix(workspace, name, [each for batch in steps.tune(workspace, name) for each in batch])
