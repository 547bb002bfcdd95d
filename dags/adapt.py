"""### Adapt to slides, notes or keywords

Finds text like the seed, mixes it into the base, and checks the result on a held-out part of the seed.
Copy the files into the workspace first, or type the seed into the form.

- **Where is the model?** The log, and the XCom `message`, of `build` give the gain and the folder.
- **No better than the base:** the message says so, and the folder holds the base.
- **A search failed:** clear `search`. The searches and pages so far are kept.
- **A published image** stays in every release until `nightgram withdraw NAME`.
"""

from airflow.sdk import Asset
from nightgram_common import for_each_workspace
from nightgram_event import form, road

FORM = form("PDF, PPTX, DOCX, Markdown or text.", "Keywords, one a line, or any text about the event.")


def adapt(releases: Asset) -> None:
    road("adapt", releases)


for_each_workspace(adapt, __doc__, "Adapt the model to slides, notes or keywords", FORM)
