"""The public name of the host's interface. The code is in `nightgram.releases`."""
