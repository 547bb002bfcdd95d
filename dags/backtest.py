"""### A backtest

Replays a range of nights, and scores the day after each against a flat model of the same text.
It publishes nothing. The task's log has the tables, and its XCom `message` the gains and where the report is:
`backtests/` in the workspace holds an HTML page with plots, and the same figures as JSON.
"""

from datetime import date

from airflow.sdk import Asset, Param, get_current_context, task
from nightgram_common import announce, for_each_workspace, workspace


def date_field(title: str, description: str) -> Param:
    return Param(None, type=["null", "string"], format="date", title=title, description=description)


FORM = {
    "from": date_field("From", "The first night. Leave it empty for six days before the last."),
    "to": date_field("To", "The last night. Leave it empty for the newest day that has text."),
    "compare": Param(
        None,
        type=["null", "array"],
        items={"type": "string", "pattern": "="},
        title="Compare with",
        description="Other settings to replay, one choice a line, such as model.order=4;time.weekday=false",
    ),
    "freeze": date_field("Frozen vocabulary", "Also count unknown words with the vocabulary of this night."),
}


@task
def replay() -> dict[str, float]:
    from nightgram.backtest.keeping import keep_backtest

    form = get_current_context()["params"]
    first, last, freeze = (form[name] and date.fromisoformat(form[name]) for name in ("from", "to", "freeze"))
    with workspace() as ws:
        gain, report = keep_backtest(ws, first, last, form["compare"] or [], freeze)
        announce(f"Perplexity falls by {gain['time']:.2%} by time and {gain['topic']:.2%} by topic: {report}")
        return gain


def backtest(_: Asset) -> None:
    replay()


for_each_workspace(backtest, __doc__, "Replay past nights and measure their gain", FORM)
